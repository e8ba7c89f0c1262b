//! Runs a script that has been checked.

use std::mem::take;
use std::sync::atomic::Ordering;

use super::script::{Item, Script};
use crate::session::call::{Call, Out};
use crate::session::problog;
use crate::session::state::State;

/// Adds the clauses and runs the commands, in order. ProbLog's evidence waits for the last clause,
/// and its queries for the end.
pub fn run(state: &mut State, script: &mut Script, out: Out) {
    let items = take(&mut script.items);
    let last_entry = items.iter().rposition(|item| matches!(item, Item::Entry(_))).unwrap_or(0);
    let mut evidence = vec![];
    let mut is_evidence_sound = true;
    let mut was_interrupted = false;
    for (index, item) in items.into_iter().enumerate() {
        match item {
            Item::Entry(entry) => {
                if let Err(clash) = state.knowledge.add(&mut state.terms, &state.meter, entry) {
                    script.problems.push(clash);
                }
            }
            Item::Evidence(deferred) => evidence.push(*deferred),
            Item::Run(_) if was_interrupted || state.is_halted || !script.problems.is_empty() => {}
            Item::Run(command) => {
                if index > last_entry {
                    is_evidence_sound &= problog::add_evidence(state, take(&mut evidence), out);
                }
                let call = state.call(command.statement, command.args, out);
                state.meter.start();
                state.run(command.handler, &mut Call { folder: command.folder, ..call });
                state.meter.start();
                // Ctrl-C ends the file's queries, but not the loading of its clauses.
                was_interrupted = state.meter.interrupt.swap(false, Ordering::Relaxed);
            }
        }
        if script.is_hopeless() {
            break;
        }
    }
    if was_interrupted {
        state.meter.interrupt.store(true, Ordering::Relaxed);
    } else if script.problems.is_empty() {
        is_evidence_sound &= problog::add_evidence(state, evidence, out);
        if is_evidence_sound {
            run_queries(state, script, out);
        }
    }
}

fn run_queries(state: &mut State, script: &mut Script, out: Out) {
    for query in take(&mut script.queries) {
        if state.is_interrupted() || state.is_halted {
            break;
        }
        state.meter.start();
        state.run(problog::query, &mut state.call(query.statement, query.args, out));
    }
}
