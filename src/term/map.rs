//! A map from terms to numbers for the resolver's inner loop.

use rustc_hash::FxHashMap;

use super::Term;

/// The vector grows by this many places at least, so that it is not resized for each key.
const GROWTH: usize = 64;

/// Most keys are made just before they are looked up, so their ids are recent and close together.
/// Those index a vector, which stays in the processor's cache where a large hash table would not.
/// Older keys go in a hash table.
#[derive(Clone, Default)]
pub struct TermMap {
    /// The id of the first compound key.
    base: Option<u32>,
    /// Each value plus one, or 0.
    recent: Vec<u32>,
    older: FxHashMap<Term, u32>,
}

impl TermMap {
    #[inline]
    fn place(&self, term: Term) -> Option<usize> {
        Some(term.stored()?.checked_sub(self.base?)? as usize)
    }

    #[inline]
    pub fn get(&self, term: Term) -> Option<u32> {
        match self.place(term) {
            Some(place) => self.recent.get(place)?.checked_sub(1),
            None => self.older.get(&term).copied(),
        }
    }

    #[inline]
    pub fn insert(&mut self, term: Term, value: u32) {
        self.base = self.base.or(term.stored());
        match self.place(term) {
            Some(place) => {
                if place >= self.recent.len() {
                    self.recent.resize(place + GROWTH, 0);
                }
                self.recent[place] = value + 1;
            }
            None => drop(self.older.insert(term, value)),
        }
    }

    pub fn remove(&mut self, term: Term) {
        match self.place(term) {
            Some(place) if place < self.recent.len() => self.recent[place] = 0,
            Some(_) => {}
            None => drop(self.older.remove(&term)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::term::Terms;

    #[test]
    fn keys_older_and_newer_than_the_first_are_both_found() {
        let (mut terms, mut map) = (Terms::default(), TermMap::default());
        let [old, first, new] = [1, 2, 3].map(|length| terms.list(&vec![Term::S0; length]));
        for (value, key) in (0..).zip([first, old, new, Term::S0]) {
            map.insert(key, value);
        }
        map.remove(new);
        let found = [first, old, new, Term::S0].map(|key| map.get(key));
        assert_eq!(found, [Some(0), Some(1), None, Some(3)]);
    }
}
