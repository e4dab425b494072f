//! Assumed bounds: a box that closes each open end of a domain, and leaves the other ends as they are.

use std::collections::BTreeMap;

use crate::model::{
    Constraint, Domain, Guard, INFINITY, Infeasible, LIMIT, Model, Stage, Tally, ValueChoice, Var, VarChoice,
};
use crate::presolve;

/// The bounds assumed for one variable. The lower is negative and the upper positive.
#[derive(Clone, Copy)]
pub struct Ends {
    pub low: Option<i64>,
    pub high: Option<i64>,
}

impl Ends {
    /// Each lies `radius` beyond the value nearest to zero on its side.
    fn new(domain: &Domain, radius: i64) -> Self {
        let reach =
            |side: Domain| domain.intersection(&side).nearest(0).abs().saturating_add(radius).min(LIMIT);
        Self {
            low: (domain.min() < -LIMIT).then(|| -reach(Domain::at_most(0))),
            high: (domain.max() > LIMIT).then(|| reach(Domain::at_least(0))),
        }
    }

    fn range(self) -> (i64, i64) {
        (self.low.unwrap_or(-INFINITY), self.high.unwrap_or(INFINITY))
    }

    fn inside(self) -> Domain {
        Domain::from_ranges([self.range()])
    }

    /// The image of `set` when each value beyond an end is moved to that end.
    pub fn clamp(self, set: &Domain) -> Domain {
        let (low, high) = self.range();
        Domain::from_ranges(
            set.ranges().iter().map(|&(min, max)| (min.clamp(low, high), max.clamp(low, high))),
        )
    }
}

pub struct Window(pub BTreeMap<Var, Ends>);

impl Window {
    pub fn new(model: &Model, radius: i64) -> Self {
        let open = model.vars().filter(|&var| !model.domains[var].is_bounded());
        Self(open.map(|var| (var, Ends::new(&model.domains[var], radius))).collect())
    }

    /// The number of variables with an assumed bound.
    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn is_end(&self, var: Var, value: i64) -> bool {
        self.0.get(&var).is_some_and(|ends| [ends.low, ends.high].contains(&Some(value)))
    }

    /// The model with only the solutions inside.
    pub fn confine(&self, mut model: Model) -> Result<Model, Infeasible> {
        for (&var, ends) in &self.0 {
            model.restrict(var, &ends.inside())?;
        }
        presolve::narrow(&mut model, &mut Tally::default()).map(|()| model)
    }

    /// Search starts from the least value, but an assumed bound is a poor first guess. This adds
    /// better ones to a confined model: after its annotation, if that is to be followed exactly.
    pub fn guide(&self, model: &mut Model, free: bool) {
        let objective = model.objective.map(|objective| objective.var);
        let open_below = self.0.iter().filter(|&(&var, ends)| ends.low.is_some() && Some(var) != objective);
        let vars = open_below.map(|(&var, _)| var);
        if free {
            model.plan.warm_start.splice(..0, vars.map(|var| (var, model.domains[var].nearest(0))));
        } else {
            model.plan.stages.push(Stage {
                vars: vars.collect(),
                var_choice: VarChoice::InputOrder,
                value_choice: ValueChoice::Middle,
            });
        }
    }

    /// Leaves the model only the solutions in which some variable is outside.
    pub fn cut_out(&self, model: &mut Model) {
        let escapes = self.0.iter().map(|(&var, ends)| {
            let is_inside = model.new_bool().is_true();
            model.post(Constraint::Member { var, set: ends.inside(), guard: Guard::Iff(is_inside) });
            !is_inside
        });
        let clause = Constraint::Clause(escapes.collect());
        model.post(clause);
    }
}
