//! Writing a model out.

use super::{Error, ErrorKind, Model};
use crate::support::with_stack;
use crate::tasks::export::{self, Dialect};

/// A format in which a model can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// FlatZinc with this solver's global constraints. It is the closest to the model, so use it for a bug report.
    FlatZinc,
    /// FlatZinc with only the standard builtins, for any solver. Global constraints are decomposed.
    StandardFlatZinc,
    /// XCSP3, which has no floats and no variables without bounds.
    Xcsp3,
}

impl Model {
    /// The text of a model with the same solutions and goals. Its integer variables are one array `x` and its floats
    /// one array `y`, and comments give their names. What the format does not have is decomposed.
    ///
    /// ```
    /// use fzn_fcsp::{Format, Model, Options, Term};
    ///
    /// let mut model = Model::new();
    /// let side = model.variable("side", 0..=9);
    /// model.require((side * side).equals(49))?;
    /// let copy = Model::parse(&model.write(Format::Xcsp3)?)?;
    /// let outcome = copy.run(&Options::default())?;
    /// assert_eq!(outcome.solution().zip(copy.find("x[0]")).map(|(solution, x)| solution.value(x)), Some(7));
    /// # Ok::<(), fzn_fcsp::Error>(())
    /// ```
    pub fn write(&self, format: Format) -> Result<String, Error> {
        let dialect = match format {
            Format::FlatZinc => Dialect::FlatZinc,
            Format::StandardFlatZinc => Dialect::StandardFlatZinc,
            Format::Xcsp3 => Dialect::Xcsp3,
        };
        with_stack(|| export::write(&self.inner, &self.names, dialect))
            .map_err(|error| Error::new(ErrorKind::Unsupported, error.to_string()))
    }
}
