//! The files of `library/`, which are part of the binary.

use std::rc::Rc;

use super::{Entry, Theory};
use crate::meter::Meter;
use crate::source::Source;
use crate::syntax::Reader;
use crate::term::Terms;

pub struct File {
    pub name: &'static str,
    pub exercise: bool,
    pub text: &'static str,
}

pub const FILES: &[File] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

/// The file of list helpers, which every theory can call without consulting it.
pub const HELPERS: &str = "lists";

/// The file called `name`, with or without its folder and extension.
pub fn find(name: &str) -> Option<&'static File> {
    let name = name.strip_suffix(".icl").unwrap_or(name);
    let name = name.strip_prefix("exercises/").unwrap_or(name);
    FILES.iter().find(|file| file.name == name)
}

impl File {
    /// The first line of the opening comment.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches(['%', ' '])
    }
}

/// Reads the list helpers. A test holds that the file has no fault, so none is reported here.
pub(super) fn helpers(terms: &mut Terms) -> Theory {
    let source = Source::new("lists.icl", find(HELPERS).map_or("", |file| file.text).to_owned(), 1);
    let (mut reader, meter) = (Reader::new(&source), Meter::default());
    let mut entries: Vec<Rc<Entry>> = vec![];
    while let Some(statement) = reader.next(terms, &meter) {
        entries.extend(
            statement.and_then(|statement| Entry::new(terms, &meter, Rc::new(statement), None)),
        );
    }
    let theory = Theory::from_entries(terms, &meter, entries).unwrap_or_default();
    terms.keep();
    theory
}
