//! The two output streams, the progress line and Ctrl-C.

use std::cell::RefCell;
use std::io::{ErrorKind, IsTerminal, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressStyle};

use crate::report::{Body, Paint, Reply};
use crate::session::{Out, Session};

pub struct Console {
    is_json: bool,
    pub paint: Paint,
    error_paint: Paint,
    progress: Rc<RefCell<Option<ProgressBar>>>,
    /// While this is set, Ctrl-C ends the process, since there is no query to stop.
    is_idle: Arc<AtomicBool>,
    pub has_failed: bool,
}

/// One line, cut to the terminal's width.
fn spinner() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {wide_msg}")
        .unwrap_or(ProgressStyle::default_spinner());
    ProgressBar::new_spinner().with_style(style)
}

impl Console {
    pub fn new(session: &mut Session, is_json: bool, colour: &str) -> Console {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        let is_wanted =
            !is_dumb && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let paint = |is_terminal: bool| {
            Paint::new(colour == "always" || (colour == "auto" && is_wanted && is_terminal))
        };
        let (progress, is_idle) =
            (Rc::<RefCell<Option<ProgressBar>>>::default(), Arc::new(AtomicBool::new(false)));
        let errors_to_terminal = std::io::stderr().is_terminal();
        if errors_to_terminal && !is_dumb {
            let progress = progress.clone();
            session.meter.watcher = Some(Box::new(move |activity| {
                let message =
                    format!("{}  (Ctrl-C stops it)", crate::text::escaped(activity.trim_end()));
                progress.borrow_mut().get_or_insert_with(spinner).set_message(message);
            }));
        }
        // Without the handlers Ctrl-C still ends the process, so a failure to install them is no
        // error.
        let _ = signal_hook::flag::register_conditional_default(
            signal_hook::consts::SIGINT,
            is_idle.clone(),
        );
        let _ = signal_hook::flag::register(signal_hook::consts::SIGINT, session.interrupt_flag());
        Console {
            is_json,
            paint: paint(std::io::stdout().is_terminal()),
            error_paint: paint(errors_to_terminal),
            progress,
            is_idle,
            has_failed: false,
        }
    }

    pub fn greet(&mut self) {
        let greeting = format!(
            "icl {}. Type help. for the commands, or consult(robot). to begin.",
            env!("CARGO_PKG_VERSION")
        );
        if !self.is_json {
            self.show(Body::Text(greeting).into());
        }
    }

    /// Runs something that waits for input, during which Ctrl-C has its usual effect.
    pub fn idle<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.is_idle.store(true, Ordering::Relaxed);
        let result = wait();
        self.is_idle.store(false, Ordering::Relaxed);
        result
    }

    pub fn run(&mut self, work: impl FnOnce(Out)) {
        work(&mut |reply| self.show(reply));
        self.clear_progress();
    }

    fn clear_progress(&self) {
        if let Some(progress) = self.progress.take() {
            progress.finish_and_clear();
        }
    }

    pub fn show(&mut self, reply: Reply) {
        self.clear_progress();
        self.has_failed |= reply.error_code().is_some();
        if reply.is_diagnostic() && !self.is_json {
            // There is nowhere left to report that errors cannot be reported.
            let _ =
                std::io::stderr().write_all((reply.painted(self.error_paint) + "\n").as_bytes());
            return;
        }
        let text = if self.is_json { reply.json() } else { reply.painted(self.paint) };
        if let Err(error) = std::io::stdout().write_all((text + "\n").as_bytes()) {
            let is_closed = error.kind() == ErrorKind::BrokenPipe;
            if !is_closed {
                let _ = writeln!(std::io::stderr(), "error: cannot write the output: {error}");
            }
            std::process::exit(i32::from(self.has_failed || !is_closed));
        }
    }
}
