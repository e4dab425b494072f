//! A model together with the text that it was read from.

use std::path::Path;

use super::explaining::{self, Aim, Explanation};
use super::{Error, ErrorKind, Model, Options, Solution};
use crate::input;
use crate::support::with_stack;
use crate::tasks::explain::Source;
use crate::tasks::instance::{self, Output};

/// FlatZinc or XCSP3 that has been read. Unlike a [`Model`], it can speak in the terms of its text.
///
/// ```
/// use fzn_fcsp::{Aim, Instance, Options};
///
/// let text = "var 1..3: x;\nconstraint int_lt(x, 2);\nconstraint int_ne(x, 2);\nconstraint int_lt(1, x);\nsolve satisfy;";
/// let explanation = Instance::parse("small.fzn", text)?.explain(Aim::Conflict, &Options::default(), |_| {})?;
/// assert_eq!(explanation.labels, ["small.fzn:2: int_lt(x, 2)", "small.fzn:4: int_lt(1, x)"]);
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
pub struct Instance {
    name: String,
    text: String,
    model: Model,
    output: Output,
}

impl Instance {
    /// As [`Model::parse`]. Messages call the text by `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let (model, output) = parse(name, text)?;
        Ok(Self { name: name.into(), text: text.into(), model, output })
    }

    /// As [`Model::read`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        with_text(path.as_ref(), Self::parse)
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text, decompressed.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The model that the text states.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The lines with which the command shows this solution of the model.
    pub fn show(&self, solution: Solution) -> String {
        self.output.solution(&self.model.inner, solution.values)
    }

    /// As [`Model::explain`], for the constraints of the text. The labels are those of `fzn-fcsp explain`.
    pub fn explain(
        &self,
        aim: Aim,
        options: &Options,
        on_better: impl FnMut(&Explanation) + Send,
    ) -> Result<Explanation, Error> {
        explaining::supervise(options, |settings, monitor| {
            let mut origins = Vec::new();
            let read = instance::Instance::read_with(&self.text, Some(&mut origins));
            let read = read.map_err(|error| Error::in_text(&error, &self.name, &self.text))?;
            let source = Source::new(&self.name, &self.text, &origins);
            let parts = source.parts(&read.model);
            let labelled = |found| {
                Explanation::new(found, source.is_flattened(), |group| source.label_of(&parts, group))
            };
            explaining::search(&parts, aim, settings, monitor, labelled, on_better)
        })
    }
}

pub(super) fn with_text<T>(
    path: &Path,
    read: impl FnOnce(&str, &str) -> Result<T, Error>,
) -> Result<T, Error> {
    let name = path.display().to_string();
    let bytes = input::load(path).map_err(|error| Error::new(ErrorKind::Io, format!("{name}: {error}")))?;
    read(&name, &input::decode(&bytes))
}

pub(super) fn parse(name: &str, text: &str) -> Result<(Model, Output), Error> {
    let read =
        with_stack(|| instance::Instance::read(text)).map_err(|error| Error::in_text(&error, name, text))?;
    let names = read.names(read.model.domains.len());
    Ok((Model { names, inner: read.model, ..Model::default() }, read.output))
}
