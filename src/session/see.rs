//! The commands that show why: the session's side of `inspect`.

use super::ask::with_plan;
use super::{Call, Session, bad_command, files};
use crate::error::{Code, Error, Result};
use crate::inspect::play::Game;
use crate::inspect::{self, Question, picture};
use crate::report::{Body, Reply};
use crate::resolve::{Context, Solver};
use crate::term::{Term, View, sym};
use crate::text::{count, some_of, wrapped};

/// The items of one of the lists that the `explain` of Poole's 1998 interpreter takes.
fn listed(cx: &mut Context, list: Option<&Term>) -> Result<Vec<Term>> {
    let Some(&list) = list else { return Ok(vec![]) };
    cx.terms.items(list).ok_or_else(|| {
        cx.at(bad_command("a list is due here"), list)
            .hint("join goals with &, as in explain(a & b)")
    })
}

pub(super) fn explain(session: &mut Session, call: &mut Call) -> Result<()> {
    let (args, most, digits) = (call.args.clone(), session.settings.explanations, call.digits);
    let groups = session.work(call, |cx, premises, _| {
        let (mut question, mut solver) = (Question::written(cx, args[0]), Solver::default());
        for fact in listed(cx, args.get(1))? {
            if !cx.terms.functor(fact).is_some_and(|functor| cx.theory.is_dynamic(functor)) {
                return Err(cx
                    .at(bad_command(format!("{} is not controllable", cx.terms.show(fact))), fact)
                    .hint("declare it with controllable([…])."));
            }
            solver.given.push(cx.compiler(false).clause(fact, Term::TRUE, None)?);
        }
        let assumed: Vec<Term> =
            question.given.into_iter().chain(listed(cx, args.get(2))?).collect();
        question.given =
            (!assumed.is_empty()).then(|| cx.terms.chain(sym::AND, &assumed, Term::TRUE));
        inspect::explain::explain(cx, premises, solver, &question, most, digits)
    })?;
    groups.into_iter().for_each(|group| session.answer(call, Body::Explanations(group)));
    Ok(())
}

fn tell(session: &mut Session, call: &mut Call, holds: bool) -> Result<()> {
    let goal = call.args[0];
    let lines = session.work(call, |cx, premises, _| {
        inspect::proof::tell(cx, premises, &Question::written(cx, goal), holds)
    })?;
    session.answer(call, Body::Text(lines.join("\n")));
    Ok(())
}

pub(super) fn how(session: &mut Session, call: &mut Call) -> Result<()> {
    tell(session, call, true)
}

pub(super) fn whynot(session: &mut Session, call: &mut Call) -> Result<()> {
    tell(session, call, false)
}

pub(super) fn check(session: &mut Session, call: &mut Call) -> Result<()> {
    let horizon = match call.args.first().map(|&arg| session.terms.view(arg)) {
        None => 3,
        Some(View::Int(n)) if n >= 0 => u32::try_from(n).unwrap_or(u32::MAX),
        Some(_) => {
            return Err(
                bad_command("check takes a number of actions").hint("write check. or check(5).")
            );
        }
    };
    let report = session.work(call, |cx, _, _| inspect::check::check(cx, horizon))?;
    let summary = match (report.problems.len(), report.actions) {
        (0, None) => "No problems found.".into(),
        (0, Some(0)) => {
            "No problems found. The utility was checked at the start only, since primitive/1 gives no actions.".into()
        }
        (0, Some(_)) => {
            format!("No problems found. Every world has one utility after up to {}.", count(horizon as usize, "action"))
        }
        (found, Some(0)) => format!(
            "{} found. The utility was checked at the start only: declare the actions with primitive/1.",
            count(found, "problem")
        ),
        (found, _) => format!("{} found.", count(found, "problem")),
    };
    call.say(Body::Problems(report.problems, summary));
    Ok(())
}

pub(super) fn state(session: &mut Session, call: &mut Call) -> Result<()> {
    let plan = call.args[0];
    let state =
        session.work(call, |cx, premises, _| with_plan(cx, premises, plan, inspect::state))?;
    if !state.unlisted.is_empty() {
        let warning = Error::new(
            Code::Unbound,
            format!("left out {}, whose instances cannot be listed", state.unlisted.join(", ")),
        );
        call.say(Body::Warning(
            warning.hint("ask about one instance with prob(Fluent after Plan)"),
        ));
    }
    session
        .answer(call, Reply { unfinished: state.unfinished, ..Body::State(state.fluents).into() });
    Ok(())
}

pub(super) fn simulate(session: &mut Session, call: &mut Call) -> Result<()> {
    let (plan, seed) = (call.args[0], session.settings.next_seed());
    let run = session.work(call, |cx, premises, _| {
        with_plan(cx, premises, plan, |cx, premises, plan| {
            inspect::simulate::simulate(cx, premises, plan, seed)
        })
    })?;
    session.answer(call, Body::Run(run));
    Ok(())
}

pub(super) fn draw(session: &mut Session, call: &mut Call) -> Result<()> {
    let plan = call.args[0];
    let path = call
        .args
        .get(1)
        .map(|&file| files::path_to_write(&session.terms, file, call))
        .transpose()?;
    let render =
        match path.as_ref().map(|path| path.extension().unwrap_or_default().to_ascii_lowercase()) {
            None => inspect::draw::Tree::text,
            Some(extension) if extension == "svg" => inspect::draw::Tree::svg,
            Some(extension) if extension == "dot" => inspect::draw::Tree::dot,
            Some(_) => {
                return Err(Error::new(Code::File, "a drawing goes to a .svg or a .dot file")
                    .hint("write draw(Plan, 'plan.svg')."));
            }
        };
    let drawing = render(
        &session
            .work(call, |cx, premises, _| with_plan(cx, premises, plan, inspect::draw::tree))?,
    );
    let Some(path) = path else {
        session.answer(call, Body::Text(drawing));
        return Ok(());
    };
    let is_ours = std::fs::read_to_string(&path)
        .is_ok_and(|old| old.is_empty() || old.contains(picture::SIGNATURE));
    files::write(
        &path,
        &drawing,
        is_ours,
        "only an earlier drawing is replaced: choose another name",
    )?;
    call.say(Body::Done(format!("Drew the plan in {}.", path.display())));
    Ok(())
}

pub(super) fn play(session: &mut Session, call: &mut Call) -> Result<()> {
    let seed = session.settings.next_seed();
    let (game, view) = session
        .work(call, |cx, premises, _| Game::new(cx, premises, seed).inspect(|_| cx.terms.keep()))?;
    session.game = Some(game);
    call.say(Body::Text(
        "You are the agent. Type an action; help lists them, and stop ends the game.".into(),
    ));
    call.say(Body::View(view));
    Ok(())
}

/// One input during a game.
pub(super) fn play_turn(session: &mut Session, call: &mut Call) -> Result<()> {
    let (term, mut game) = (call.statement.term, session.game.take());
    let body = session.work(call, |cx, premises, _| {
        let word = cx.terms.show(term);
        let is_word = |words: &[&str], actions: &[String]| {
            words.contains(&word.as_str()) && !actions.contains(&word)
        };
        let actions = Game::actions(cx)?;
        let body = match game.take_if(|_| is_word(&["stop", "halt", "quit", "exit"], &actions)) {
            Some(ended) => ended.reveal(cx).map(|(choices, run)| Body::Revealed(choices, run)),
            None if is_word(&["help"], &actions) && actions.is_empty() => {
                Ok(Body::Text("Any term is an action here. stop ends the game.".into()))
            }
            None if is_word(&["help"], &actions) => Ok(Body::Text(wrapped(
                &format!(
                    "The actions are {}. stop ends the game.",
                    some_of(&actions[..actions.len().min(60)], actions.len())
                ),
                0,
            ))),
            None if cx.terms.args_of::<1>(term, sym::QUERY).is_some() => {
                Err(bad_command("a game takes only actions").hint("stop ends it"))
            }
            None => game.as_mut().map_or(Ok(Body::Text(String::new())), |game| {
                game.act(cx, premises, term).map(Body::View)
            }),
        };
        cx.terms.keep();
        body
    });
    session.game = game;
    call.say(body?);
    Ok(())
}
