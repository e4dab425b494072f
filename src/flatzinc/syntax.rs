//! One item, read with the `flatzinc` crate's parsers.
//!
//! The crate reads types, names and literals. Calls and lists are read here: its annotations cannot nest
//! freely, and it tries each list as one type after another, which takes most of the time on large files.

use flatzinc::Expr;
use flatzinc::expressions::expr;
use flatzinc::parameters::types::par_type;
use flatzinc::primitive_literals::var_par_identifier;
use flatzinc::variables::types::{VarType, var_type};
use winnow::ModalResult;

use crate::input::MAX_DEPTH;
use crate::model::Domain;

/// An argument, a value or an annotation.
pub enum Term<'a> {
    /// A name, with its arguments if it has any.
    Call(&'a str, Vec<Term<'a>>),
    List(Vec<Term<'a>>),
    Int(i64),
    /// As JSON gives them. One of floats has their codes.
    Set(Domain),
    FloatSet(Domain),
    Literal(Box<Expr>),
    Text(&'a str),
}

pub enum Item<'a> {
    Predicate,
    Parameter {
        name: String,
        value: Term<'a>,
    },
    /// The crate has no type for `var set of int`, so that one is `None`.
    Variable {
        kind: Option<VarType>,
        name: String,
        annotations: Vec<Term<'a>>,
        value: Option<Term<'a>>,
    },
    Constraint {
        name: &'a str,
        args: Vec<Term<'a>>,
        annotations: Vec<Term<'a>>,
    },
    /// The objective comes with whether to maximise it.
    Solve {
        annotations: Vec<Term<'a>>,
        objective: Option<(Term<'a>, bool)>,
    },
}

impl<'a> Term<'a> {
    /// The arguments of the annotation with this name.
    pub fn find<'t>(annotations: &'t [Self], wanted: &str) -> Option<&'t [Self]> {
        annotations.iter().find_map(|term| match term {
            Self::Call(name, args) if *name == wanted => Some(&args[..]),
            _ => None,
        })
    }
}

/// What went wrong, and where in the item.
pub struct SyntaxError {
    pub place: usize,
    pub message: String,
}

struct Parser<'a> {
    item: &'a str,
    rest: &'a str,
    /// The content of the strings that are still to come.
    strings: &'a [&'a str],
}

pub fn parse<'a>(item: &'a str, strings: &'a [&'a str]) -> Result<Item<'a>, SyntaxError> {
    let mut parser = Parser { item, rest: item, strings };
    let parsed = match parser.peek_word() {
        "predicate" => return Ok(Item::Predicate),
        "constraint" => parser.constraint()?,
        "solve" => parser.solve()?,
        _ if item.starts_with("var ") || (item.starts_with("array [") && item.contains(" of var ")) => {
            parser.variable()?
        }
        _ => parser.parameter()?,
    };
    if parser.rest.is_empty() { Ok(parsed) } else { Err(parser.expected("`;`")) }
}

/// `name = value`, as in a solution.
pub fn parse_assignment(item: &str) -> Result<(&str, Term<'_>), SyntaxError> {
    let mut parser = Parser { item, rest: item, strings: &[] };
    let name = parser.peek_word();
    parser.expect(name).and_then(|()| parser.expect("="))?;
    let value = parser.term(0)?;
    if parser.rest.is_empty() { Ok((name, value)) } else { Err(parser.expected("`;`")) }
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> SyntaxError {
        SyntaxError {
            place: self.item.len() - self.rest.trim_start().len(),
            message: format!("expected {what}"),
        }
    }

    #[inline]
    fn eat(&mut self, token: &str) -> bool {
        let rest = self.rest.trim_ascii_start().strip_prefix(token);
        rest.map(|rest| self.rest = rest.trim_ascii_start()).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<(), SyntaxError> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn peek_word(&self) -> &'a str {
        let end = self.rest.bytes().position(|byte| !byte.is_ascii_alphanumeric() && byte != b'_');
        &self.rest[..end.unwrap_or(self.rest.len())]
    }

    fn run<T>(
        &mut self,
        parser: impl FnOnce(&mut &'a str) -> ModalResult<T, ()>,
        what: &str,
    ) -> Result<T, SyntaxError> {
        let mut rest = self.rest;
        let parsed = parser(&mut rest).map_err(|_| self.expected(what))?;
        self.rest = rest;
        Ok(parsed)
    }

    fn parameter(&mut self) -> Result<Item<'a>, SyntaxError> {
        self.run(par_type, "a declaration, a constraint or a solve item")?;
        self.expect(":")?;
        let name = self.run(var_par_identifier, "a name")?;
        self.annotations()?;
        self.expect("=")?;
        Ok(Item::Parameter { name, value: self.term(0)? })
    }

    fn variable(&mut self) -> Result<Item<'a>, SyntaxError> {
        let kind = match self.item.find(':').map(|end| self.item.split_at(end)) {
            Some((kind, rest)) if kind.ends_with("var set of int") => {
                self.rest = rest;
                None
            }
            _ => Some(self.run(var_type, "the type of a variable")?),
        };
        self.expect(":")?;
        let name = self.run(var_par_identifier, "a name")?;
        let annotations = self.annotations()?;
        let value = if self.eat("=") { Some(self.term(0)?) } else { None };
        Ok(Item::Variable { kind, name, annotations, value })
    }

    fn constraint(&mut self) -> Result<Item<'a>, SyntaxError> {
        self.expect("constraint")?;
        let start = self.rest;
        match self.term(0)? {
            Term::Call(name, args) if start[name.len()..].starts_with('(') => {
                self.annotations().map(|annotations| Item::Constraint { name, args, annotations })
            }
            _ => Err(Self { rest: start, ..*self }.expected("a call, such as `int_le(x, 3)`")),
        }
    }

    fn solve(&mut self) -> Result<Item<'a>, SyntaxError> {
        self.expect("solve")?;
        let annotations = self.annotations()?;
        let maximize = self.eat("maximize");
        let objective = if maximize || self.eat("minimize") {
            Some((self.term(0)?, maximize))
        } else if self.eat("satisfy") {
            None
        } else {
            return Err(self.expected("`satisfy`, `minimize` or `maximize`"));
        };
        Ok(Item::Solve { annotations, objective })
    }

    fn annotations(&mut self) -> Result<Vec<Term<'a>>, SyntaxError> {
        let mut annotations = Vec::new();
        while self.eat("::") {
            annotations.push(self.term(0)?);
        }
        Ok(annotations)
    }

    fn term(&mut self, depth: usize) -> Result<Term<'a>, SyntaxError> {
        if depth > MAX_DEPTH {
            let message = format!("annotations and lists are nested deeper than the limit of {MAX_DEPTH}");
            return Err(SyntaxError { message, ..self.expected("") });
        }
        let word = self.peek_word();
        if let Some(value) = self.plain_int() {
            Ok(Term::Int(value))
        } else if word.starts_with(|c: char| !c.is_ascii_digit()) && !matches!(word, "true" | "false") {
            self.rest = &self.rest[word.len()..];
            Ok(Term::Call(word, if self.eat("(") { self.sequence(")", depth)? } else { Vec::new() }))
        } else if self.eat("[") {
            self.sequence("]", depth).map(Term::List)
        } else if self.eat("\"\"") {
            Ok(Term::Text(self.strings.split_off_first().unwrap_or(&"")))
        } else {
            self.run(expr, "a value").map(|literal| Term::Literal(Box::new(literal)))
        }
    }

    /// An integer that is not the start of a range or of a float.
    fn plain_int(&mut self) -> Option<i64> {
        let end = self.rest.bytes().position(|byte| !byte.is_ascii_digit() && byte != b'-')?;
        let (digits, rest) = self.rest.split_at(end);
        if !rest.starts_with([',', ']', ')']) {
            return None;
        }
        let value = digits.parse().ok().filter(|&value| value != i64::MIN)?;
        self.rest = rest;
        Some(value)
    }

    fn sequence(&mut self, close: &str, depth: usize) -> Result<Vec<Term<'a>>, SyntaxError> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(self.term(depth + 1)?);
            // Under `--keep-paths`, MiniZinc annotates even a set literal in an argument.
            while self.eat("::") {
                self.term(depth + 1)?;
            }
            if !self.rest.starts_with(close) {
                self.expect(",")?;
            }
        }
        Ok(items)
    }
}
