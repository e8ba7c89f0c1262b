//! Colour, decided for each stream rather than once for the process.

use colored::{Color, Colorize};

#[derive(Clone, Copy, Debug)]
pub struct Paint {
    is_on: bool,
}

impl Paint {
    pub const PLAIN: Paint = Paint { is_on: false };

    pub fn new(is_on: bool) -> Paint {
        if is_on {
            // `colored` would judge by standard output alone.
            colored::control::set_override(true);
        }
        Paint { is_on }
    }

    pub fn is_on(self) -> bool {
        self.is_on
    }

    fn styled(self, text: &str, style: impl FnOnce(&str) -> colored::ColoredString) -> String {
        if self.is_on && !text.is_empty() { style(text).to_string() } else { text.to_owned() }
    }

    pub fn colour(self, text: &str, colour: Color) -> String {
        self.styled(text, |text| text.color(colour))
    }

    pub fn strong(self, text: &str, colour: Color) -> String {
        self.styled(text, |text| text.color(colour).bold())
    }

    pub fn bold(self, text: &str) -> String {
        self.styled(text, |text| text.bold())
    }

    pub fn faint(self, text: &str) -> String {
        self.styled(text, |text| text.dimmed())
    }
}
