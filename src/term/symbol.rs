//! Interned names.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub(super) u32);

macro_rules! known_symbols {
    ($($constant:ident $text:literal)*) => {
        const NAMES: &[&str] = &[$($text),*];

        /// The names that the code refers to. Those that start with `$` are internal.
        pub mod sym {
            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Index { $($constant),* }
            $(pub const $constant: super::Symbol = super::Symbol(Index::$constant as u32);)*
        }
    };
}

known_symbols! {
    NIL "[]" CONS "[|]" STRING "$string" ANONYMOUS "_"
    RULE "<-" QUERY "?-" AFTER "after" GIVEN "|" SEMICOLON ";" OR "or" IMPLIES "->" AND "&" NOT "~" ASSIGN ":="
    UNIFY "=" DIFFER "\\=" SAME "==" NOT_SAME "\\==" IS "is" UNIV "=.."
    LESS "<" AT_MOST "=<" GREATER ">" AT_LEAST ">=" EQUAL "=:=" UNEQUAL "=\\="
    BEFORE "@<" NOT_BEHIND "@=<" BEHIND "@>" NOT_BEFORE "@>="
    COLON ":" CAUSES "::" PLUS "+" MINUS "-" TIMES "*" DIVIDE "/" QUOTIENT "//" MOD "mod" REM "rem" DIV "div"
    POWER "**" CARET "^" MIN "min" MAX "max" ABS "abs" SIGN "sign" FLOOR "floor" CEILING "ceiling" ROUND "round"
    TRUNCATE "truncate" SQRT "sqrt" EXP "exp" LOG "log" SIN "sin" COS "cos" TAN "tan" ATAN "atan" PI "pi" E "e"
    TRUE "true" FAIL "fail" FALSE "false" CUT "!" NOT_WORD "not" CALL "call" FINDALL "findall" FORALL "forall"
    BETWEEN "between" NUMBER "number" INTEGER "integer" FLOAT "float" ATOM "atom" ATOMIC "atomic" COMPOUND "compound"
    IF "if" WHILE "while" SKIP "skip" ANY "any" PROC "proc" BEST "best"
    S0 "s0" DO "do" SENSE "sense" UTILITY "utility" PRIMITIVE "primitive" OBSERVABLE "observable"
    RANDOM "random" DYNAMIC "dynamic" CONTROLLABLE "controllable" STRIPS "strips" INITIALLY "initially" WHEN "when"
    PROB "prob" EU "eu" QUERY_WORD "query" EVIDENCE "evidence" LIBRARY "library" DIALECT "dialect"
    DISCOUNT "discount" ONGOING "ongoing" PRECONDITIONS "preconditions" POSS "poss"
    FULLY_OBSERVABLE "fully_observable"
    TUPLE "$tuple" LOCAL "$local" ASKED "$asked" CAUSE "$cause" EARLIER "$earlier" BOUND "$bound"
    EITHER "$either" KNOWN "$known" UNKNOWN "$unknown"
}

pub struct Symbols {
    text: String,
    ends: Vec<usize>,
    table: HashTable<Symbol>,
}

fn slice<'a>(text: &'a str, ends: &[usize], symbol: Symbol) -> &'a str {
    &text[ends[symbol.0 as usize]..ends[symbol.0 as usize + 1]]
}

impl Default for Symbols {
    fn default() -> Symbols {
        let mut symbols =
            Symbols { text: String::new(), ends: vec![0], table: HashTable::with_capacity(256) };
        for name in NAMES {
            symbols.intern(name);
        }
        symbols
    }
}

impl Symbols {
    pub fn intern(&mut self, name: &str) -> Symbol {
        let Symbols { text, ends, table } = self;
        let hash = FxBuildHasher.hash_one(name);
        if let Some(&symbol) = table.find(hash, |&symbol| slice(text, ends, symbol) == name) {
            return symbol;
        }
        let symbol = Symbol(ends.len() as u32 - 1);
        text.push_str(name);
        ends.push(text.len());
        table.insert_unique(hash, symbol, |&symbol| {
            FxBuildHasher.hash_one(slice(text, ends, symbol))
        });
        symbol
    }

    pub fn has_read(&self, name: &str) -> bool {
        let found =
            self.table.find(FxBuildHasher.hash_one(name), |&symbol| self.name(symbol) == name);
        found.is_some_and(|symbol| symbol.0 as usize >= NAMES.len())
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        slice(&self.text, &self.ends, symbol)
    }
}
