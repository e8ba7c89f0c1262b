//! The words that Tab completes.

use std::collections::BTreeSet;

use super::{State, help, set};
use crate::theory::library;

const KEYWORDS: &str = "random skip then elseif else endIf while endDo after";

/// The words that start with `prefix`, just inside the bracket of the command `within`, if any.
pub fn completions(state: &State, within: &str, prefix: &str) -> BTreeSet<String> {
    let theory = state.knowledge.theory();
    let words: Vec<&str> = match within {
        "help" => help::topics().iter().map(|topic| topic.name).collect(),
        "set" => set::SETTINGS.iter().map(|setting| setting.name).collect(),
        "consult" | "library" => library::FILES.iter().map(|file| file.name).collect(),
        "listing" | "forget" => theory.functors().map(|found| state.terms.name(found.0)).collect(),
        _ => vocabulary(state),
    };
    let fits = |word: &&str| {
        word.starts_with(prefix)
            && word.starts_with(char::is_alphabetic)
            && word.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    words.into_iter().filter(fits).map(String::from).collect()
}

/// Every name in the theory and in the language.
fn vocabulary(state: &State) -> Vec<&str> {
    let (terms, entries) = (&state.terms, state.knowledge.theory().entries());
    let parts = entries.iter().flat_map(|entry| terms.subterms(entry.statement.term));
    let parts = parts.chain(state.best.named.iter().map(|&(name, _)| name));
    let functors = parts.filter_map(|part| terms.functor(part));
    let mut words: Vec<&str> = functors.map(|functor| terms.name(functor.0)).collect();
    words.extend(KEYWORDS.split(' '));
    if state.game.is_none() {
        words.extend(super::all().map(|command| command.name));
    }
    words
}
