//! The prompt, on a real pseudo-terminal.

use std::path::Path;
use std::process::Command;

use rexpect::session::{PtySession, spawn_command};

use crate::support::{ICL, folder, project};

struct Terminal(PtySession);

impl Terminal {
    fn open(home: &Path, colour: bool) -> Terminal {
        let mut command = Command::new(ICL);
        command
            .current_dir(home)
            .env("HOME", home)
            .env_remove("XDG_DATA_HOME")
            .env("TERM", "xterm")
            .env("NO_COLOR", if colour { "" } else { "1" });
        let mut terminal = Terminal(spawn_command(command, Some(60_000)).unwrap());
        terminal.see("icl> ");
        terminal
    }

    fn keys(&mut self, keys: &str) -> &mut Terminal {
        self.0.send(keys).and_then(|_| self.0.flush()).unwrap();
        self
    }

    fn see(&mut self, text: &str) -> &mut Terminal {
        self.0.exp_string(text).unwrap();
        self
    }

    /// Waits for an answer, and then for the next prompt.
    fn answer(&mut self, text: &str) -> &mut Terminal {
        self.see(text).see("\r\n").see("icl> ")
    }

    fn leave(&mut self) {
        self.keys("\x04").0.exp_eof().unwrap();
    }
}

#[test]
fn a_statement_may_span_lines() {
    let home = folder(&[]);
    let mut terminal = Terminal::open(home.path(), false);
    terminal
        .keys("?- X is 6 % a comment.\r")
        .see("...> ")
        .keys("* 7\r")
        .see("...> ")
        .keys(".\r")
        .answer("X = 42")
        .leave();
}

#[test]
fn a_pasted_file_runs_whole_with_or_without_brackets() {
    let file = "% Weather\r\rrandom([rain : 0.25,\r        dry : 0.75]).\rwet <- rain.\r?- wet.\r";
    for pasted in
        [format!("\x1b[200~{}\x1b[201~\r", file.replace("        ", "\t")), file.to_owned()]
    {
        let home = folder(&[]);
        Terminal::open(home.path(), false)
            .keys(&pasted)
            .see("Added a rule for wet/0.")
            .answer("0.25")
            .leave();
    }
}

#[test]
fn tab_completes_commands_files_predicates_and_atoms() {
    let home =
        folder(&[("weather.icl", "temperature(reykjavik, 3)."), ("My notes/extra.icl", "more.")]);
    let mut terminal = Terminal::open(home.path(), false);
    terminal.keys("cons\t(wea\t).\r").answer("Loaded weather.icl");
    terminal.keys("?- temp\t(reyk\t, T).\r").answer("T = 3");
    terminal.keys("consult('My\tex\t).\r").answer("Loaded My notes/extra.icl");
    terminal.keys("consult(rob\t).\r").answer("Loaded robot").leave();
}

#[test]
fn history_outlasts_the_sitting_and_keeps_a_statement_whole() {
    let home = folder(&[]);
    Terminal::open(home.path(), false)
        .keys("?- X is 6 *\r")
        .see("...> ")
        .keys("7.\r")
        .answer("X = 42")
        .leave();
    Terminal::open(home.path(), false).keys("\x1b[A\r").answer("X = 42").leave();
}

#[cfg(target_os = "linux")]
#[test]
fn history_from_the_first_release_opens_whole() {
    let home = folder(&[(
        ".local/share/icl/history",
        &std::fs::read_to_string(project("tests/stored/history")).unwrap(),
    )]);
    Terminal::open(home.path(), false)
        .keys("\x12consult\r")
        .answer("Loaded robot")
        .keys("\x12long\r")
        .answer("100")
        .leave();
}

#[test]
fn a_data_folder_that_cannot_be_made_is_no_error() {
    let home = folder(&[(".local", ""), ("Library", "")]);
    Terminal::open(home.path(), false).keys("?- X is 1 + 1.\r").answer("X = 2").leave();
}

#[test]
fn ctrl_c_abandons_a_line_or_a_query_and_loses_nothing() {
    let home = folder(&[]);
    let mut terminal = Terminal::open(home.path(), false);
    terminal.keys("kept(yes). set(steps, 10 ** 15).\r").answer("Set steps");
    terminal.keys("lost(\r").see("...> ").keys("half\x03").see("icl> ");
    terminal
        .keys("?- between(1, 10 ** 18, _X) & _X < 0.\r")
        .see("Ctrl-C stops it")
        .keys("\x03")
        .answer("interrupted");
    terminal.keys("?- kept(X).\r").answer("X = yes").leave();
}

#[test]
fn ctrl_c_ends_a_search_with_the_deepest_finished_plan() {
    let home = folder(&[]);
    let mut terminal = Terminal::open(home.path(), false);
    terminal
        .keys("[robot]. best_plan(500).\r")
        .see("searching horizon")
        .keys("\x03")
        .answer("the search stopped short of 500");
    terminal.keys("?- eu(best, _U) & _U > 800 & X = good.\r").answer("X = good   1").leave();
}

#[test]
fn input_and_bars_are_coloured_unless_no_color_is_set() {
    for colour in [true, false] {
        let home = folder(&[]);
        let mut terminal = Terminal::open(home.path(), colour);
        let screen =
            terminal.keys("[robot]. ?- at(key, Room, s0).\r").0.exp_string("0.35").unwrap();
        assert_eq!(
            [screen.contains("\x1b[33mRoom"), screen.contains("\x1b[36m")],
            [colour; 2],
            "{screen:?}"
        );
        terminal.see("icl> ").keys("halt\r").0.exp_eof().unwrap();
    }
}
