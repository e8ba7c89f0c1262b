//! Turns one statement, in any dialect, into clauses of the core language.

use std::path::Path;
use std::rc::Rc;

use smallvec::SmallVec;

use super::causes::is_annotated;
use super::clause::{Clause, Pick};
use super::compile::Compiler;
use super::{Alternative, Declaration, builtin};
use crate::error::{Code, Error, Result};
use crate::meter::Meter;
use crate::syntax::{Printer, Statement};
use crate::term::{Functor, Term, Terms, View, sym};

/// What identifies a consulted file.
pub type FileId = Rc<Path>;

/// A statement that belongs to the theory, with all that it gives. It is added and removed whole.
#[derive(Clone, Debug)]
pub struct Entry {
    pub statement: Rc<Statement>,
    /// `None` if it was typed.
    pub file: Option<FileId>,
    pub clauses: SmallVec<[Rc<Clause>; 1]>,
    /// Predicates that may go without clauses.
    pub dynamic: Vec<Functor>,
    /// Whether the statement has negated heads. `dynamic` then lists the predicates that they deny.
    pub denies: bool,
    /// Whether `listing` should show the clauses as well as the statement.
    pub is_translated: bool,
    pub declaration: Option<Declaration>,
}

impl Entry {
    pub fn new(
        terms: &mut Terms,
        meter: &Meter,
        statement: Rc<Statement>,
        file: Option<FileId>,
    ) -> Result<Rc<Entry>> {
        let entry = Entry {
            statement,
            file,
            clauses: SmallVec::new(),
            dynamic: vec![],
            denies: false,
            is_translated: false,
            declaration: None,
        };
        let mut translator = Translator { terms, meter, entry };
        meter.restart_steps();
        translator.statement().map_err(|error| error.or_at(&translator.entry.statement.place))?;
        Ok(Rc::new(translator.entry))
    }

    /// Whether the statement gives or declares clauses of a predicate that `wanted` accepts.
    pub fn concerns(&self, terms: &Terms, wanted: impl Fn(Functor) -> bool) -> bool {
        let heads = self.clauses.iter().filter_map(|clause| terms.functor(clause.head));
        heads.chain(self.dynamic.iter().copied()).any(wanted)
    }
}

pub(super) struct Translator<'a> {
    pub terms: &'a mut Terms,
    pub meter: &'a Meter,
    pub entry: Entry,
}

impl Translator<'_> {
    pub fn show(&self, term: Term) -> String {
        Printer::new(self.terms).named(&self.entry.statement.names).brief(term)
    }

    pub fn at(&mut self, error: Error, part: Term) -> Error {
        error.label(self.entry.statement.locate(self.terms, part), "")
    }

    fn statement(&mut self) -> Result<()> {
        self.entry.declaration = self.declaration()?;
        if self.entry.declaration.is_some() {
            return Ok(());
        }
        let term = self.entry.statement.term;
        let term = self
            .terms
            .args_of(term, sym::RULE)
            .or(self.terms.args_of(term, sym::QUERY))
            .map_or(term, |[directive]| directive);
        let [head, body] = self.terms.args_of(term, sym::RULE).unwrap_or([term, Term::TRUE]);
        let is_ailog_only = ["askable ", "assumable "]
            .iter()
            .any(|word| self.entry.statement.place.text().starts_with(word));
        match (self.terms.view(head), body) {
            (View::App(sym::RANDOM, &[list]), Term::TRUE) => self.random(list),
            (View::App(sym::RANDOM, &[variable, atom, list]), Term::TRUE) => {
                self.random_variable(variable, atom, list)
            }
            (View::App(sym::RANDOM, args), Term::TRUE)
                if args.iter().any(|&arg| self.terms.args_of::<2>(arg, sym::COLON).is_some()) =>
            {
                Err(Error::new(Code::BadChoice, "random takes one list")
                    .hint("add square brackets: random([heads : 0.5, tails : 0.5])."))
            }
            (View::App(sym::RANDOM, [_]), _) => Err(Error::new(
                Code::BadChoice,
                "random/1 is a declaration, so it cannot have a body",
            )
            .hint(
                "declare the choice for all values, and put the condition in the rules that use it",
            )),
            (View::App(sym::DYNAMIC, &[predicates]), Term::TRUE) => self.dynamic(predicates),
            (View::App(sym::CONTROLLABLE, &[list]), Term::TRUE)
                if self.terms.items(list).is_some() =>
            {
                self.controllable(list)
            }
            (View::App(sym::PROB, &[weighted]), Term::TRUE) => self.ailog(weighted),
            (View::App(name, [_]), Term::TRUE) if is_ailog_only => Err(Error::new(
                Code::Unsupported,
                format!("AILog's {} declarations are not supported", self.terms.name(name)),
            )
            .hint("declare the atom as a choice, and observe it")),
            (View::App(sym::STRIPS, &[action, cases]), Term::TRUE) => self.strips(action, cases),
            (View::App(sym::INITIALLY, &[list]), Term::TRUE)
                if self.terms.items(list).is_some() =>
            {
                self.initially(list)
            }
            _ if is_annotated(self.terms, head) => self.annotated(head, body),
            _ => self.rule(head, body),
        }
    }

    pub fn rule(&mut self, head: Term, body: Term) -> Result<()> {
        self.check_head(head, Code::BadClause)?;
        self.compile(head, body, None)
    }

    /// Adds a clause for each atom of the alternative.
    pub fn choices(&mut self, alternative: Alternative, body: Term) -> Result<()> {
        let alternative = alternative.checked(self.terms, self.meter)?;
        for (value, &atom) in (0..).zip(&alternative.atoms) {
            self.compile(atom, body, Some(Pick { alternative: alternative.clone(), value }))?;
        }
        Ok(())
    }

    fn compile(&mut self, head: Term, body: Term, pick: Option<Pick>) -> Result<()> {
        let compiler = Compiler {
            terms: self.terms,
            meter: self.meter,
            statement: &self.entry.statement,
            theory: None,
            in_query: false,
        };
        let clause = compiler.clause(head, body, pick)?;
        self.entry.clauses.push(clause);
        Ok(())
    }

    pub fn check_head(&mut self, head: Term, code: Code) -> Result<()> {
        let error = |message: String, hint: &str| Error::new(code, message).hint(hint);
        let error = match self.terms.functor(head) {
            None if head.is_var() => {
                let name = self.show(head);
                let hint =
                    format!("a name starts with a lower-case letter: {}, or in quotes '{name}'", name.to_lowercase());
                error(format!("{name} starts with a capital, so it is a variable, and an atom is due here"), &hint)
            }
            None => error("a number cannot be a fact or a head".into(), "name it, as in cost(5)."),
            Some(Functor(sym::NOT, 1)) => Error::new(Code::Unsupported, "a negated head is not supported").hint(
                "what no rule gives is false already; put the exception, negated, in the bodies of the other rules",
            ),
            Some(Functor(sym::AND | sym::SEMICOLON, 2)) => {
                error("a clause has one head".into(), "write a clause for each")
            }
            Some(Functor(sym::IMPLIES, 2)) => error("a rule's arrow points to its head".into(), "write Head <- Body"),
            Some(Functor(
                sym::RULE | sym::QUERY | sym::GIVEN | sym::AFTER | sym::OR | sym::ASSIGN | sym::CONS | sym::NIL,
                _,
            ))
            | Some(Functor(sym::IF, 3) | Functor(sym::WHILE, 2)) => error(
                format!("{} cannot be a fact or a head", self.show(head)),
                "to ask, start with ?-; to name a plan, write proc(Name, Plan).",
            ),
            Some(functor) if builtin::is_built_in(functor) => error(
                format!("{} is built in, so a theory cannot define it", self.terms.show_functor(functor)),
                "choose another name; or to ask, start with ?-",
            ),
            Some(_) => return Ok(()),
        };
        Err(self.at(error, head))
    }

    fn dynamic(&mut self, predicates: Term) -> Result<()> {
        for item in self
            .terms
            .items(predicates)
            .unwrap_or_else(|| self.terms.operands(predicates, sym::AND).collect())
        {
            let Some(functor) = indicated(self.terms, item) else {
                let error = Error::new(
                    Code::BadClause,
                    format!("{} does not name a predicate", self.show(item)),
                );
                return Err(self
                    .at(error, item)
                    .hint("give its name and arity, as in :- dynamic broken/1."));
            };
            self.entry.dynamic.push(functor);
        }
        Ok(())
    }

    /// Controllable atoms are false unless `explain` is given them.
    fn controllable(&mut self, list: Term) -> Result<()> {
        for atom in self.terms.items(list).unwrap_or_default() {
            self.check_head(atom, Code::BadClause)?;
            self.entry.dynamic.extend(self.terms.functor(atom));
        }
        Ok(())
    }
}

/// The predicate that `name/arity` stands for.
pub fn indicated(terms: &Terms, term: Term) -> Option<Functor> {
    let [name, arity] = terms.args_of(term, sym::DIVIDE)?;
    let View::Int(arity) = terms.view(arity) else { return None };
    Some(Functor(name.as_atom()?, arity.try_into().ok()?))
}
