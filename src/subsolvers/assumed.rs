//! The problem under the assumptions of one query, as all workers see it.

use std::sync::OnceLock;

use crate::compile::Problem;
use crate::engine::Store;
use crate::floats::{FloatSearch, Rules};
use crate::model::{Condition, Model, Tolerances};
use crate::structure::Structure;

pub struct Assumed<'a> {
    pub problem: &'a Problem,
    /// On the problem's roots. `None` if the problem was compiled for this query alone, and so has them in it.
    pub conditions: Option<&'a [Condition]>,
    /// Present if the problem has floats.
    pub rules: Option<Rules<'a>>,
    model: OnceLock<Model>,
    structure: OnceLock<Structure>,
}

impl<'a> Assumed<'a> {
    pub fn new(problem: &'a Problem, conditions: Option<&'a [Condition]>, tolerances: Tolerances) -> Self {
        let rules = problem.floats.as_ref().map(|floats| Rules::new(&floats.model, tolerances));
        Self { problem, conditions, rules, model: OnceLock::new(), structure: OnceLock::new() }
    }

    pub fn float_search(&self, store: &Store) -> Option<FloatSearch<'_>> {
        let (floats, rules) = self.problem.floats.as_ref().zip(self.rules.as_ref())?;
        Some(FloatSearch::new(store, rules, &floats.lowered, floats.model.objective))
    }

    /// The problem's model with the conditions as domains, for the subsolvers that read it and not an engine.
    pub fn model(&self) -> &Model {
        let Some(conditions @ [_, ..]) = self.conditions else { return &self.problem.model };
        self.model.get_or_init(|| {
            let mut model = self.problem.model.clone();
            model.impose(conditions).expect("an engine has propagated the conditions");
            model
        })
    }

    /// The structure of that model.
    pub fn structure(&self) -> &Structure {
        let Some([_, ..]) = self.conditions else { return self.problem.structure() };
        self.structure.get_or_init(|| Structure::of(self.model()))
    }
}
