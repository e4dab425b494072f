//! One item, read with the `flatzinc` crate's parsers.
//!
//! The crate reads types, names, expressions, constraints and predicates. Its annotations cannot
//! nest freely, so their brackets are read here, and with them the frame of the items that hold them.

use flatzinc::constraints::constraint_item;
use flatzinc::expressions::expr;
use flatzinc::parameters::types::par_type;
use flatzinc::primitive_literals::var_par_identifier;
use flatzinc::variables::types::{VarType, var_type};
use flatzinc::{ConstraintItem, Expr};
use winnow::ModalResult;

use crate::input::MAX_DEPTH;

pub enum Annotation<'a> {
    /// A name, with its arguments if it has any.
    Call(&'a str, Vec<Annotation<'a>>),
    List(Vec<Annotation<'a>>),
    Literal(Expr),
    Text,
}

pub enum Item<'a> {
    Predicate,
    Parameter {
        name: String,
        value: Expr,
    },
    /// The crate has no type for `var set of int`, so that one is `None`.
    Variable {
        kind: Option<VarType>,
        name: String,
        annotations: Vec<Annotation<'a>>,
        value: Option<Expr>,
    },
    Constraint(ConstraintItem),
    /// The objective comes with whether to maximise it.
    Solve {
        annotations: Vec<Annotation<'a>>,
        objective: Option<(Expr, bool)>,
    },
}

/// What went wrong, and where in the item.
pub struct SyntaxError {
    pub place: usize,
    pub message: String,
}

struct Parser<'a> {
    item: &'a str,
    rest: &'a str,
}

/// `scratch` is a buffer to reuse.
pub fn parse<'a>(item: &'a str, scratch: &mut String) -> Result<Item<'a>, SyntaxError> {
    let mut parser = Parser { item, rest: item };
    let parsed = match parser.peek_word() {
        "predicate" => return Ok(Item::Predicate),
        "constraint" => parser.constraint(scratch)?,
        "solve" => parser.solve()?,
        _ if item.starts_with("var ") || (item.starts_with("array [") && item.contains(" of var ")) => {
            parser.variable()?
        }
        _ => parser.parameter()?,
    };
    if parser.rest.is_empty() { Ok(parsed) } else { Err(parser.expected("`;`")) }
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> SyntaxError {
        SyntaxError {
            place: self.item.len() - self.rest.trim_start().len(),
            message: format!("expected {what}"),
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|rest| self.rest = rest.trim_start()).is_some()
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
        Ok(Item::Parameter { name, value: self.run(expr, "a value")? })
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
        let value = if self.eat("=") { Some(self.run(expr, "a value")?) } else { None };
        Ok(Item::Variable { kind, name, annotations, value })
    }

    fn constraint(&mut self, scratch: &mut String) -> Result<Item<'a>, SyntaxError> {
        let (call, rest) = self.item.split_at(self.item.find(')').map_or(self.item.len(), |end| end + 1));
        scratch.clear();
        scratch.extend([call, ";"]);
        let mut unread = scratch.as_str();
        let Ok(constraint) = constraint_item::<()>(&mut unread) else {
            self.rest = &self.item[(scratch.len() - unread.len()).min(call.len())..];
            return Err(self.expected("a call with flat arguments, such as `int_le(x, 3)`"));
        };
        self.rest = rest;
        self.annotations()?;
        Ok(Item::Constraint(constraint))
    }

    fn solve(&mut self) -> Result<Item<'a>, SyntaxError> {
        self.expect("solve")?;
        let annotations = self.annotations()?;
        let maximize = self.eat("maximize");
        let objective = if maximize || self.eat("minimize") {
            Some((self.run(expr, "an objective")?, maximize))
        } else if self.eat("satisfy") {
            None
        } else {
            return Err(self.expected("`satisfy`, `minimize` or `maximize`"));
        };
        Ok(Item::Solve { annotations, objective })
    }

    fn annotations(&mut self) -> Result<Vec<Annotation<'a>>, SyntaxError> {
        let mut annotations = Vec::new();
        while self.eat("::") {
            annotations.push(self.annotation(0)?);
        }
        Ok(annotations)
    }

    fn annotation(&mut self, depth: usize) -> Result<Annotation<'a>, SyntaxError> {
        if depth > MAX_DEPTH {
            let message = format!("annotations are nested deeper than the limit of {MAX_DEPTH}");
            return Err(SyntaxError { message, ..self.expected("") });
        }
        let word = self.peek_word();
        if word.starts_with(|c: char| !c.is_ascii_digit()) && !matches!(word, "true" | "false") {
            self.rest = &self.rest[word.len()..];
            Ok(Annotation::Call(word, if self.eat("(") { self.sequence(")", depth)? } else { Vec::new() }))
        } else if self.eat("[") {
            self.sequence("]", depth).map(Annotation::List)
        } else if self.eat("\"\"") {
            Ok(Annotation::Text)
        } else {
            self.run(expr, "an annotation").map(Annotation::Literal)
        }
    }

    fn sequence(&mut self, close: &str, depth: usize) -> Result<Vec<Annotation<'a>>, SyntaxError> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(self.annotation(depth + 1)?);
            if !self.rest.starts_with(close) {
                self.expect(",")?;
            }
        }
        Ok(items)
    }
}
