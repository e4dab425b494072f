//! Building and reading models.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::posting::Interned;
use super::{Error, instance};
use crate::model::{self, Domain, Var};

/// An integer variable of one [`Model`]. A Boolean is one with the values 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable(pub(super) Var);

/// Variables, constraints, and perhaps goals. Solving leaves it as it is, so it can be added to and solved again.
///
/// # Panics
///
/// A method that returns no `Result` panics if it is given the number `i64::MIN`, and may if it is given a variable
/// of another model.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub(super) inner: model::Model,
    pub(super) names: Vec<Option<String>>,
    pub(super) interned: Interned,
    pub(super) identity: Identity,
}

/// A number that no other model has, not even a clone. A model only grows while it keeps its number, so what a solver
/// has learnt under that number still holds.
#[derive(Debug)]
pub(super) struct Identity(pub u64);

impl Default for Identity {
    fn default() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

impl Clone for Identity {
    fn clone(&self) -> Self {
        Self::default()
    }
}

fn checked(number: i64) -> i64 {
    assert!(number != i64::MIN, "i64::MIN cannot be negated, so no model may hold it");
    number
}

impl Model {
    /// A model with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads FlatZinc, as text or JSON, or XCSP3.
    ///
    /// ```
    /// let model = fzn_fcsp::Model::parse("var 1..3: x :: output_var; solve satisfy;")?;
    /// assert!(model.find("x").is_some());
    ///
    /// let error = fzn_fcsp::Model::parse("var 1..3: x; solve minimize y;").unwrap_err();
    /// assert!(error.to_string().contains("1:29: `y` is not declared"));
    /// # Ok::<(), fzn_fcsp::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        instance::parse("<text>", text).map(|(model, _)| model)
    }

    /// Reads a file as the command line does, so it may be compressed.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        instance::with_text(path.as_ref(), instance::parse).map(|(model, _)| model)
    }

    /// Each integer variable that has a name, with that name, such as `x` or `x[2]`.
    pub fn variables(&self) -> impl Iterator<Item = (&str, Variable)> {
        self.names
            .iter()
            .zip(self.inner.vars())
            .filter(|&(_, var)| !self.inner.is_float(var))
            .filter_map(|(name, var)| Some((name.as_deref()?, Variable(var))))
    }

    /// The first variable with this name. It looks at every variable.
    pub fn find(&self, name: &str) -> Option<Variable> {
        self.variables().find(|&(other, _)| other == name).map(|(_, variable)| variable)
    }

    /// Adds a variable.
    pub fn variable(&mut self, name: &str, values: RangeInclusive<i64>) -> Variable {
        let var = self.inner.new_var(Domain::range(checked(*values.start()), checked(*values.end())));
        Variable(self.declare(name, var))
    }
}
