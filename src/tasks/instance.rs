//! A model together with the way that its format shows solutions.

use itertools::Itertools;

use crate::functional::{self, Scope};
use crate::input::{Format, Places, ReadError};
use crate::model::{Answer, Constraint, Model, Origin, Var};
use crate::{flatzinc, presolve, xcsp3};

pub enum Output {
    FlatZinc(flatzinc::Output),
    Xcsp3(xcsp3::Output),
}

impl Output {
    /// The lines that show a solution of `model`.
    pub fn solution(&self, model: &Model, values: &[i64]) -> String {
        match self {
            Self::FlatZinc(output) => output.solution(values),
            Self::Xcsp3(output) => output.solution(values, cost(model, values)),
        }
    }
}

fn cost(model: &Model, values: &[i64]) -> Option<String> {
    let mut costs = model.goals().map(|goal| model.show(goal.var, values[goal.var.index()]));
    model.objective.map(|_| costs.join(" "))
}

pub struct Instance {
    pub model: Model,
    pub output: Output,
}

impl Instance {
    pub fn read(text: &str) -> Result<Self, ReadError> {
        Self::read_with(text, None)
    }

    /// Also lists the origins of its constraints, if it is given a place for them.
    pub fn read_with(text: &str, origins: Option<&mut Vec<Origin>>) -> Result<Self, ReadError> {
        match Format::of_text(text) {
            Format::FlatZinc => flatzinc::read_with(text, origins)
                .map(|(model, output)| Self { model, output: Output::FlatZinc(output) }),
            Format::Xcsp3 => xcsp3::read_with(text, origins)
                .map(|(model, output)| Self { model, output: Output::Xcsp3(output) }),
        }
    }

    /// A model that was not read, with its outputs as one array.
    pub fn of(model: Model, format: Format) -> Self {
        let output = match format {
            Format::FlatZinc => Output::FlatZinc(flatzinc::Output::of(&model.outputs)),
            Format::Xcsp3 => Output::Xcsp3(xcsp3::Output::of(&model.outputs)),
        };
        Self { model, output }
    }

    /// The names that the file gives to the first `count` variables.
    pub fn names(&self, count: usize) -> Vec<Option<String>> {
        match &self.output {
            Output::FlatZinc(output) => output.names(count),
            Output::Xcsp3(output) => output.names(count),
        }
    }

    /// The model as a file, if the format can say it. With `native`, FlatZinc has this solver's tables.
    pub fn write(&self, native: bool) -> Option<String> {
        self.write_model(&self.model, native)
    }

    fn write_model(&self, model: &Model, native: bool) -> Option<String> {
        match &self.output {
            Output::FlatZinc(output) => flatzinc::write(model, output, native || output.native),
            Output::Xcsp3(output) => xcsp3::write(model, output),
        }
    }

    /// The reduced model as a file, with the same outputs, solutions and optimum.
    pub fn rewrite(&self, scope: Scope) -> Option<String> {
        if self.model.has_floats() || !self.model.plan.hooks.is_empty() {
            return None;
        }
        let reduced = presolve::run_lightly(&self.model, matches!(self.output, Output::FlatZinc(_)))
            .and_then(|mut model| {
                if model.is_bounded() {
                    let (parameters, mut report) = Default::default();
                    functional::eliminate(&mut model, scope, &parameters, &mut report, &false.into())?;
                    if scope == Scope::Full {
                        functional::eliminate_clusters(
                            &mut model,
                            true,
                            &parameters,
                            &mut report,
                            &false.into(),
                        )?;
                    }
                }
                let mut model = functional::make_explicit(model);
                if matches!(self.output, Output::Xcsp3(_)) {
                    self.restore_domains(&mut model);
                }
                Ok(model)
            });
        self.write_model(&reduced.unwrap_or_else(|_| self.model.refuted()), false)
    }

    /// Declares the outputs as the file did, and states what narrowing found as constraints. ACE
    /// rejects some constraints that name a value which is not in the declared domain.
    fn restore_domains(&self, model: &mut Model) {
        for &var in &self.model.outputs {
            let narrowed = std::mem::replace(&mut model.domains[var], self.model.domains[var].clone());
            if narrowed != model.domains[var] {
                model.post(Constraint::member(var, narrowed));
            }
        }
    }

    pub fn format(&self) -> Format {
        match self.output {
            Output::FlatZinc(_) => Format::FlatZinc,
            Output::Xcsp3(_) => Format::Xcsp3,
        }
    }

    pub fn places(&self) -> &Places {
        match &self.output {
            Output::FlatZinc(output) => &output.places,
            Output::Xcsp3(output) => &output.places,
        }
    }

    /// The last solution in a solver's output.
    pub fn read_answer(&self, text: &str) -> Result<Answer, ReadError> {
        match &self.output {
            Output::FlatZinc(output) => output.read_answer(text),
            Output::Xcsp3(output) => output.read_answer(text),
        }
    }

    /// The value of each goal, with spaces between them.
    pub fn cost(&self, values: &[i64]) -> Option<String> {
        cost(&self.model, values)
    }

    /// The Booleans of MiniZinc's `assume`, each with the position of the clause that requires it.
    pub fn assumptions(&self) -> &[(Var, usize)] {
        match &self.output {
            Output::FlatZinc(output) => &output.assumptions,
            Output::Xcsp3(_) => &[],
        }
    }

    /// The name with which FlatZinc declares each variable.
    pub fn identifiers(&self) -> Vec<Option<&str>> {
        match &self.output {
            Output::FlatZinc(output) => output.identifiers(self.model.domains.len()),
            Output::Xcsp3(_) => vec![None; self.model.domains.len()],
        }
    }

    /// The lines that show a solution.
    pub fn show(&self, values: &[i64]) -> String {
        self.output.solution(&self.model, values)
    }
}
