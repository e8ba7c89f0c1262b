//! The one table of commands, which drives dispatch, help and completion.

use std::ops::RangeInclusive;

use super::{Call, Session, ask, edit, evidence, help, listing, load, save, see, settings, undo};
use crate::error::Result;

pub(super) type Handler = fn(&mut Session, &mut Call) -> Result<()>;

pub struct Command {
    pub name: &'static str,
    pub arities: RangeInclusive<usize>,
    /// A reserved command needs no `?-` in a file, and no theory can take its name.
    pub is_reserved: bool,
    pub usage: &'static str,
    pub summary: &'static str,
    pub(super) handler: Handler,
}

const fn command(
    name: &'static str,
    arities: RangeInclusive<usize>,
    handler: Handler,
    usage: &'static str,
    summary: &'static str,
) -> Command {
    Command { name, arities, is_reserved: false, usage, summary, handler }
}

const fn reserved(command: Command) -> Command {
    Command { is_reserved: true, ..command }
}

#[rustfmt::skip]
pub const GROUPS: &[(&str, &[Command])] = &[
    ("Ask", &[
        reserved(command("prob", 1..=2, ask::prob, "prob(Goal | Evidence)", "the probability of each answer")),
        reserved(command("eu", 1..=2, ask::eu, "eu(Plan)", "a plan's expected utility")),
        reserved(command("outcomes", 1..=1, ask::outcomes, "outcomes(Plan)", "the distribution of its utility")),
        reserved(command("best_plan", 1..=1, ask::best_plan, "best_plan(N)", "the best plan of at most N actions")),
        command("observe", 1..=1, evidence::observe, "observe(Goal)", "add evidence for every later command"),
        command("unobserve", 0..=0, evidence::unobserve, "unobserve", "drop all evidence"),
    ]),
    ("See why", &[
        reserved(command("explain", 1..=3, see::explain, "explain(Goal)", "the sets of choices that make it true")),
        command("how", 1..=1, see::how, "how(Goal)", "its proof, in the likeliest world"),
        command("whynot", 1..=1, see::whynot, "whynot(Goal)", "where each of its rules gives out"),
        command("check", 0..=1, see::check, "check", "look for problems in the theory"),
        command("state", 1..=1, see::state, "state(Plan)", "every fluent where the plan ends"),
        command("simulate", 1..=1, see::simulate, "simulate(Plan)", "one sampled run, step by step"),
        command("play", 0..=0, see::play, "play", "be the agent in one sampled world"),
        command("draw", 1..=2, see::draw, "draw(Plan)", "the plan as a tree, here or in a file"),
        reserved(command("expect", 2..=3, ask::expect, "expect(Query, Value)", "check a number, for exercises")),
    ]),
    ("Keep a theory", &[
        reserved(command("consult", 1..=1, load::consult, "consult(File)", "load a file or a library domain")),
        command("reload", 0..=0, load::reload, "reload", "load the same files again"),
        command("library", 0..=2, help::library, "library", "list, show or copy the built-in files"),
        command("listing", 0..=1, listing::listing, "listing", "show the clauses"),
        command("undo", 0..=0, undo::undo, "undo", "take back the last change"),
        command("forget", 1..=1, edit::forget, "forget(Name/Arity)", "drop a predicate"),
        command("clear", 0..=0, edit::clear, "clear", "drop everything"),
        command("save", 1..=2, save::save, "save(File)", "write the theory to a file"),
        command("set", 0..=2, settings::set, "set(Name, Value)", "change the digits, the seed or a limit"),
        command("help", 0..=1, help::help, "help(Topic)", "more on a command or a concept"),
        command("halt", 0..=0, halt, "halt", "leave (Ctrl-D does too)"),
    ]),
];

pub fn all() -> impl Iterator<Item = &'static Command> {
    GROUPS.iter().flat_map(|(_, commands)| *commands)
}

pub fn named(name: &str) -> Option<&'static Command> {
    all().find(|command| command.name == name)
}

fn halt(session: &mut Session, _: &mut Call) -> Result<()> {
    session.is_halted = true;
    Ok(())
}
