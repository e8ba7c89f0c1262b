//! The plan that a search found.

use colored::Color;
use serde::Serialize;

use crate::report::{Content, Page, Styled};

#[derive(Serialize)]
pub struct Plan {
    pub plan: String,
    pub procs: Vec<String>,
    pub expected_utility: f64,
    #[serde(flatten)]
    pub partial: Option<Partial>,
    /// The plan in SVG, if the front end shows pictures.
    #[serde(skip)]
    pub picture: Option<String>,
}

/// How far a search came before it was cut short.
#[derive(Serialize)]
pub struct Partial {
    partial: bool,
    horizon: u32,
    #[serde(skip)]
    asked: u32,
}

impl Partial {
    pub fn new(finished: u32, asked: u32) -> Partial {
        Partial { partial: true, horizon: finished, asked }
    }
}

impl Content for Plan {
    fn write(&self, page: &mut Page) {
        page.line(&self.plan);
        for procedure in &self.procs {
            page.line(format!("\n{procedure}"));
        }
        page.line(Styled::plain("expected utility ") + page.value(self.expected_utility));
        if let Some(Partial { horizon, asked, .. }) = self.partial {
            let caution = format!(
                "This is the best plan for horizon {horizon} only: the search stopped short of \
                 {asked}."
            );
            page.line(Styled::strong(Color::Yellow, caution));
        }
        if let Some(svg) = &self.picture {
            page.picture(svg);
        }
    }
}
