//! Clauses that carry a probability: ProbLog's `P::Head`, cplint's `Head:P` and AILog's `prob Atom
//! : P`.

use super::compile::open_vars;
use super::entry::Translator;
use super::{Alternative, Form};
use crate::error::{Code, Error, Result};
use crate::term::{Term, Terms, View, sym};

/// The `[atom, weight]` of one annotated head.
fn annotation(terms: &Terms, head: Term) -> Option<[Term; 2]> {
    terms
        .args_of(head, sym::CAUSES)
        .map(|[weight, atom]| [atom, weight])
        .or_else(|| terms.args_of(head, sym::COLON))
}

/// Whether any part of a head carries a weight.
pub fn is_annotated(terms: &Terms, head: Term) -> bool {
    let mut parts =
        terms.operands(head, sym::SEMICOLON).flat_map(|part| terms.operands(part, sym::AND));
    parts.any(|part| annotation(terms, part).is_some())
}

impl Translator<'_> {
    /// The `[atom, weight]` of each part, or the reason why one has none.
    fn annotations(&mut self, parts: Vec<Term>) -> Result<Vec<[Term; 2]>> {
        let mut pairs = vec![];
        for part in parts {
            let number = self
                .terms
                .operands(part, sym::AND)
                .find(|&piece| self.terms.number(piece).is_some());
            let Some(pair @ [atom, weight]) = annotation(self.terms, part) else {
                let error = Error::new(
                    Code::BadChoice,
                    format!("{} is not one atom with one weight", self.show(part)),
                );
                let error = self.at(error, part).hint("write 0.3::cold; 0.5::mild.");
                return Err(number.map_or(error, |number| self.decimal_comma(number)));
            };
            let feature = match self.terms.view(weight) {
                View::App(name, [_, ..]) if self.terms.name(name) == "t" => {
                    Some("learning a weight, t(_),")
                }
                _ if self.terms.args_of::<1>(atom, sym::NOT).is_some() => Some("a negated head"),
                View::App(_, [_, ..]) if !self.terms.is_arithmetic(weight) => {
                    Some("a distribution in place of a weight")
                }
                _ => None,
            };
            if let Some(feature) = feature {
                return Err(self.at(
                    Error::new(Code::Unsupported, format!("{feature} is not supported")),
                    part,
                ));
            }
            pairs.push(pair);
        }
        Ok(pairs)
    }

    /// Each grounding of the clause is an independent cause, which picks one of the heads or none.
    pub(super) fn annotated(&mut self, heads: Term, body: Term) -> Result<()> {
        let pairs = self.annotations(self.terms.operands(heads, sym::SEMICOLON).collect())?;
        self.cause(&pairs, body)
    }

    fn cause(&mut self, pairs: &[[Term; 2]], body: Term) -> Result<()> {
        let (atoms, weights): (Vec<Term>, Vec<Term>) =
            pairs.iter().map(|&[atom, weight]| (atom, weight)).unzip();
        let mut vars = open_vars(self.terms, body);
        for &atom in &atoms {
            self.check_head(atom, Code::BadChoice)?;
            vars.extend(self.terms.vars(atom));
        }
        // The situation goes last, as in any other choice that is made afresh at each step.
        let situation =
            self.terms.last_arg(atoms[0]).and_then(|last| self.terms.origin_of(last).as_var());
        vars.sort_unstable_by_key(|&var| (Some(var) == situation, var));
        vars.dedup();
        let args: Vec<Term> =
            [self.terms.unique()].into_iter().chain(vars.into_iter().map(Term::var)).collect();
        let key = self.terms.app(sym::CAUSE, &args);
        let statement = self.entry.statement.clone();
        self.choices(
            Alternative { key, atoms, weights, values: None, form: Form::Cause, statement },
            body,
        )
    }

    /// `prob a : p` is a choice between `a` and its absence; `prob a1 : p1, …` is an alternative.
    pub(super) fn ailog(&mut self, weighted: Term) -> Result<()> {
        let pairs = self.annotations(self.terms.operands(weighted, sym::AND).collect())?;
        if pairs.len() > 1 {
            return self.alternative(&pairs);
        }
        let [atom, weight] = pairs[0];
        self.check_head(atom, Code::BadChoice)?;
        let statement = self.entry.statement.clone();
        let alternative = Alternative {
            key: atom,
            atoms: vec![atom],
            weights: vec![weight],
            values: None,
            form: Form::Single,
            statement,
        };
        self.choices(alternative, Term::TRUE)
    }
}
