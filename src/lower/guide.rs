//! What search needs to know of the model, in the engine's terms.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::orders::Order;
use super::{Lowering, ObjectiveSum};
use crate::engine::{self, View};
use crate::lp::{Expression, Program};
use crate::model::{Map, Restarts, ValueChoice, Var, VarChoice, roles};
use crate::propagators::Matching;

/// A stage of the modeller's search.
pub struct Stage {
    /// Each variable, with the number of constraints on it.
    pub vars: Vec<(engine::Var, u32)>,
    pub views: Vec<View>,
    pub var_choice: VarChoice,
    pub value_choice: ValueChoice,
}

#[derive(Default)]
pub struct Guide {
    pub stages: Vec<Stage>,
    pub restarts: Option<Restarts>,
    /// Minimised.
    pub objective: Option<View>,
    /// The sum that the objective's variable equals.
    pub objective_sum: ObjectiveSum,
    /// Under enumeration, what tells solutions apart.
    pub outputs: Vec<engine::Var>,
    /// The model's own variables, each with the number of constraints on it.
    pub variables: Vec<(engine::Var, u32)>,
    /// The decision variables, some of which each neighbourhood of LNS fixes.
    pub decisions: Vec<View>,
    /// The model's variable for each of `decisions`.
    pub decision_roots: Vec<Var>,
    /// How many of them, from the start, are in the model's first array or stage. The rest often follow
    /// from those, and keeping their values would leave no room to move.
    pub leading: Option<usize>,
    /// For each decision, whether it is the start of a task.
    pub is_start: Vec<bool>,
    /// For each decision, whether it is a quantity, whose value is free while the orders are kept.
    pub is_quantity: Vec<bool>,
    pub orders: Vec<Order>,
    /// The percentage of decisions that the modeller wants kept.
    pub keep: Option<u8>,
    /// The constraint graph: for each constraint, the roots under it by [`engine::Var::id`].
    pub scopes: Vec<Box<[u32]>>,
    pub relaxation: Option<Arc<Program>>,
    /// If floats are to join the relaxation, what stands there for the views of the exposed variables.
    pub forms: FxHashMap<View, Expression>,
    /// Redundant, stronger filtering, for a search that does not learn.
    pub matchings: Vec<Matching>,
    /// The view of each of the plan's exposed variables.
    pub exposed: FxHashMap<Var, View>,
    /// The ids of the variables that stand for floats. They are decided once every integer is.
    pub continuous: Range<usize>,
}

impl Lowering<'_> {
    pub(super) fn guide(&mut self, enumerate: bool) -> Guide {
        let model = self.model;
        let mut degrees = vec![0; model.domains.len()];
        let (mut scopes, mut scope) = (Vec::new(), Vec::new());
        for constraint in &model.constraints {
            scope.clear();
            constraint.for_each_var(|var| {
                if model.value(var).is_none() {
                    degrees[model.root(var)] += 1;
                    scope.extend(self.views[model.root(var)].map(|view| view.var.id() as u32));
                }
            });
            if model.objective.is_some() && (2..=self.parameters.lns_scope).contains(&scope.len()) {
                scopes.push(scope[..].into());
            }
        }
        let stages = model.plan.stages.iter().map(|stage| {
            let open = stage.vars.iter().copied().filter(|&var| model.value(var).is_none());
            let views = open.clone().map(|var| self.exact_view(var)).collect_vec();
            let vars =
                views.iter().zip(open).map(|(view, var)| (view.var, degrees[model.root(var)])).collect();
            Stage { vars, views, var_choice: stage.var_choice, value_choice: stage.value_choice }
        });
        let stages = stages.collect();
        let objective = model.objective.map(|objective| {
            let view = self.view(objective.var);
            if objective.maximize { -view } else { view }
        });
        let outputs = model
            .outputs
            .iter()
            .filter(|_| enumerate)
            .map(|&var| self.view(var).var.unsigned())
            .unique()
            .collect();
        let decisions = self.decisions();
        let mut is_start = vec![false; model.domains.len()];
        model.vars().for_each(|var| {
            is_start[model.root(var)] |=
                self.starts[var] && matches!(model.map(var), Map::Affine { scale: 1.., .. })
        });
        let named = self.open_roots(model.outputs.iter().copied().chain(model.plan.vars()));
        Guide {
            stages,
            restarts: model.plan.restarts,
            objective_sum: objective.map(|view| self.unfold(view.var)).unwrap_or_default(),
            objective,
            outputs,
            variables: named
                .into_iter()
                .map(|root| (self.view(root).var.unsigned(), degrees[root]))
                .collect(),
            is_start: decisions.iter().map(|&root| is_start[root]).collect(),
            is_quantity: decisions.iter().map(|&root| self.is_quantity(root)).collect(),
            orders: self.finish_orders(&decisions, &scopes),
            leading: self.leading(&decisions),
            decisions: self.views(&decisions),
            decision_roots: decisions,
            keep: model.plan.relaxation.as_ref().map(|relaxation| relaxation.1),
            scopes,
            relaxation: None,
            forms: FxHashMap::default(),
            exposed: model.plan.exposed.iter().map(|&var| (var, self.view(var))).collect(),
            continuous: 0..0,
            matchings: self.matchings.clone(),
        }
    }

    /// The roots under `vars` that are neither fixed nor the objective.
    fn open_roots(&self, vars: impl Iterator<Item = Var>) -> Vec<Var> {
        let model = self.model;
        let objective = model
            .objective
            .map(|objective| objective.var)
            .filter(|&var| matches!(model.map(var), Map::Affine { .. }));
        let objective = objective.map(|var| model.root(var));
        vars.map(|var| model.root(var))
            .filter(|&root| model.value(root).is_none() && Some(root) != objective)
            .unique()
            .collect()
    }

    fn leading(&self, decisions: &[Var]) -> Option<usize> {
        let plan = &self.model.plan;
        let first = plan.stages.first().map_or(&plan.first_array, |stage| &stage.vars);
        let roots: FxHashSet<_> = first.iter().map(|&var| self.model.root(var)).collect();
        Some(decisions.iter().take_while(|root| roots.contains(root)).count())
            .filter(|count| (self.parameters.lns_leading..decisions.len() * 3 / 4).contains(count))
    }

    /// The first that has two open roots of: the LNS annotation, the declared decisions, the search annotation, the
    /// outputs.
    fn decisions(&self) -> Vec<Var> {
        let plan = &self.model.plan;
        let searched = plan.stages.iter().flat_map(|stage| stage.vars.iter().copied()).collect_vec();
        let relaxed = plan.relaxation.as_ref().map_or(&[][..], |relaxation| &relaxation.0);
        let candidates = [relaxed, &plan.decisions, &searched, &self.model.outputs];
        let mut roots = candidates.into_iter().map(|vars| self.open_roots(vars.iter().copied()));
        let roots = roots.find(|roots| roots.len() > 1).unwrap_or_default();
        if !relaxed.is_empty() || self.model.objective.is_none() {
            return roots;
        }
        // Fixing a computed variable, such as a total, would also pin down the variables that LNS means to free.
        let computed = roles::computed(self.model);
        Some(roots.iter().copied().filter(|&root| !computed[root]).collect_vec())
            .filter(|free| free.len() > 1)
            .unwrap_or(roots)
    }
}
