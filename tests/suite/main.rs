//! The integration tests, in one binary so that they link once.

mod aggregates;
mod cases;
mod command_line;
mod dialects;
mod domains;
mod files;
mod library;
mod limits;
mod marking;
mod messages;
mod oracle;
mod pictures;
mod plan_language;
mod processes;
mod saving;
mod sitting;
mod support;
#[cfg(unix)]
mod terminal;
mod theories;
