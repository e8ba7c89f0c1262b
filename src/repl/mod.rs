//! The program: its command line, and the ways in which input reaches a session.

mod console;
mod helper;
mod pipe;
mod prompt;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Arg, ArgAction, Command, value_parser};

use crate::report::Tally;
use crate::session::Session;
use console::Console;

const EXAMPLES: &str = "\
Examples:
  icl robot
  icl robot -q 'eu(fetch_key)'
  icl --batch answer.icl marks.icl

At the prompt, type help.";

fn command_line() -> Command {
    let seconds = |text: &str| {
        let timeout =
            text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        timeout.filter(|timeout| !timeout.is_zero()).ok_or("a positive number of seconds is due")
    };
    Command::new("icl")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Exact probabilities, expected utilities and best plans in the Independent Choice Logic")
        .after_help(EXAMPLES)
        .arg(
            Arg::new("FILE")
                .num_args(0..)
                .value_parser(value_parser!(PathBuf))
                .action(ArgAction::Append)
                .help("Files or library domains to consult"),
        )
        .arg(
            Arg::new("query")
                .short('q')
                .long("query")
                .value_name("GOAL")
                .action(ArgAction::Append)
                .allow_hyphen_values(true)
                .help("Answer a goal or run a command, then exit"),
        )
        .arg(
            Arg::new("batch")
                .long("batch")
                .action(ArgAction::SetTrue)
                .requires("FILE")
                .help("Run the files, then exit"),
        )
        .arg(Arg::new("json").long("json").action(ArgAction::SetTrue).help("Print one JSON object on each line"))
        .arg(
            Arg::new("color")
                .long("color")
                .value_name("WHEN")
                .value_parser(["auto", "always", "never"])
                .default_value("auto")
                .help("When to use colour"),
        )
        .arg(
            Arg::new("timeout")
                .long("timeout")
                .value_name("SECONDS")
                .value_parser(seconds)
                .help("Stop each query after this long"),
        )
}

/// Runs `icl` with the process's arguments.
pub fn main() -> ExitCode {
    let arguments = command_line().get_matches();
    let queries: Vec<&String> = arguments.get_many("query").into_iter().flatten().collect();
    let reads_input = queries.is_empty() && !arguments.get_flag("batch");
    let is_interactive = reads_input && std::io::stdin().is_terminal();

    let colour = arguments.get_one::<String>("color").map_or("auto", String::as_str);
    let mut console = Console::new(arguments.get_flag("json"), colour);
    let mut session = console.session();
    session.limits_mut().timeout = arguments.get_one("timeout").copied();
    if is_interactive {
        console.greet();
    }
    let is_over = |session: &Session| session.is_halted() || session.is_interrupted();
    let mut is_loaded = true;
    for path in arguments.get_many::<PathBuf>("FILE").into_iter().flatten() {
        if !is_over(&session) {
            is_loaded &= console.run(|out| session.consult_path(path, is_interactive, out));
        }
    }
    if is_interactive {
        return prompt::run(session, console);
    }
    // An answer from half a theory would be a wrong one.
    for query in queries {
        if is_loaded && !is_over(&session) {
            console.run(|out| session.query(query, out));
        }
    }
    if reads_input && !is_over(&session) {
        pipe::run(&mut session, &mut console);
    }
    let tally = session.expectations();
    if tally.passed + tally.failed > 0 && arguments.get_flag("batch") {
        console.show(Tally::new(tally.passed, tally.failed));
    }
    let failed = console.has_failed || session.is_interrupted();
    // The process is about to end, and freeing a large theory piece by piece takes time.
    std::mem::forget(session);
    ExitCode::from(u8::from(failed))
}
