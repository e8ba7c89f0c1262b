//! The `icl>` prompt.

use std::cell::RefCell;
use std::path::PathBuf;
use std::process::ExitCode;
use std::rc::Rc;

use colored::Color;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, ColorMode, CompletionType, Config, Editor};

use super::console::Console;
use super::helper::Helper;
use crate::error::{Code, Error};
use crate::report::Diagnostic;
use crate::session::{Origin, Session};
use crate::syntax::decode::clean;
use crate::syntax::lexer::Gatherer;

type Terminal = Editor<Helper, FileHistory>;

/// A session without a place for its history is still a session.
fn history_path() -> Option<PathBuf> {
    let folder = dirs::data_dir()?.join("icl");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

fn terminal(helper: Helper) -> rustyline::Result<Terminal> {
    use std::io::IsTerminal;
    let colour = if helper.paint.is_on() { ColorMode::Forced } else { ColorMode::Disabled };
    // With the answers sent elsewhere, the prompt still belongs on the terminal.
    let behavior =
        if std::io::stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm };
    let config = Config::builder()
        .max_history_size(5000)?
        .completion_type(CompletionType::List)
        .color_mode(colour)
        .behavior(behavior);
    let mut terminal = Editor::with_config(config.build())?;
    terminal.set_helper(Some(helper));
    Ok(terminal)
}

pub fn run(session: Session, mut console: Console) -> ExitCode {
    let session = Rc::new(RefCell::new(session));
    match terminal(Helper::new(session.clone(), console.paint))
        .and_then(|terminal| converse(terminal, &session, &mut console))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console.show(Diagnostic::Error(Error::new(
                Code::File,
                format!("cannot read the terminal: {error}"),
            )));
            ExitCode::FAILURE
        }
    }
}

fn converse(
    mut terminal: Terminal,
    session: &RefCell<Session>,
    console: &mut Console,
) -> rustyline::Result<()> {
    let history = history_path();
    history.iter().for_each(|path| drop(terminal.load_history(path)));
    let mut gatherer = Gatherer::default();
    while !session.borrow().is_halted() {
        let is_playing = session.borrow().is_playing();
        let prompt = match gatherer.is_open() {
            _ if is_playing => "play> ",
            true => "...> ",
            false => "icl> ",
        };
        terminal
            .helper_mut()
            .into_iter()
            .for_each(|helper| helper.is_continuing = gatherer.is_open());
        let whole = match terminal.readline(&(prompt, console.paint.strong(prompt, Color::Blue))) {
            // Someone who wants help or the way out should not have to know about the full stop.
            Ok(line) if !gatherer.is_open() && matches!(line.trim(), "help" | "halt") => {
                Some(format!("{}.\n", line.trim()))
            }
            Ok(line)
                if !gatherer.is_open() && !is_playing && matches!(line.trim(), "exit" | "quit") =>
            {
                break;
            }
            Ok(line) if is_playing => Some(gatherer.take() + &line + "\n"),
            Ok(line) => gatherer.push(&clean(&(line + "\n"))),
            Err(ReadlineError::Interrupted) => {
                let abandoned = gatherer.take();
                terminal.add_history_entry(abandoned.trim())?;
                session.borrow_mut().skip_lines(&abandoned);
                None
            }
            Err(ReadlineError::Eof) if is_playing => Some("halt.\n".into()),
            Err(ReadlineError::Eof) if gatherer.is_open() => Some(gatherer.take()),
            Err(ReadlineError::Eof) => break,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                console.show(Diagnostic::Error(
                    Error::new(Code::Syntax, "that line is not in UTF-8")
                        .hint("set the terminal to UTF-8"),
                ));
                None
            }
            Err(error) => return Err(error),
        };
        let Some(whole) = whole else { continue };
        if terminal.add_history_entry(whole.trim())? {
            history.iter().for_each(|path| drop(terminal.append_history(path)));
        }
        let mut session = session.borrow_mut();
        session.clear_interrupt();
        console.run(|out| session.typed(&whole, Origin::Block, out));
    }
    Ok(())
}
