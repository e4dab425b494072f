//! Cumulative and disjunctive constraints as the relaxation's cuts need them.

use super::Relaxing;
use crate::engine::View;
use crate::lp::{Expression, Resource, Task};
use crate::model::{self, Shape, Var};

/// Times and demands stay within this, so that energies are multipliers that cuts can take.
const MAX_VALUE: i64 = 1 << 22;

/// A task before its numbers are checked, with its energy.
type Draft = ([View; 3], Expression);

impl Relaxing<'_, '_> {
    /// The energy is the lower face of McCormick's envelope, which is exact if either factor is fixed.
    pub(super) fn cumulative(&mut self, tasks: &[model::Task], capacity: Var) -> Option<()> {
        let domains = &self.lowering.model.domains;
        let draft = |&model::Task { start, duration, demand }: &model::Task| {
            let (length, height) = (domains[duration].min(), domains[demand].min());
            let energy = Expression::constant(-i128::from(length) * i128::from(height));
            let energy = energy.plus(length, &self.value(demand)).plus(height, &self.value(duration));
            ([start, duration, demand].map(|var| self.lowering.view(var)), energy)
        };
        let drafts = tasks.iter().map(draft).collect();
        let capacity = self.lowering.view(capacity);
        self.resource(drafts, capacity)
    }

    pub(super) fn machine(&mut self, shapes: &[Shape]) -> Option<()> {
        let model = self.lowering.model;
        let draft = |shape: &Shape| {
            let &[(start, duration)] = &shape.sides[..] else { return None };
            let is_present = model.holds(shape.present) == Some(true);
            let present = self.literal(shape.present);
            let energy = if is_present {
                self.value(duration)
            } else {
                self.sum([(model.domains[duration].min(), present)])
            };
            Some((
                [self.lowering.view(start), self.lowering.view(duration), View::constant(is_present.into())],
                energy,
            ))
        };
        let drafts = shapes.iter().map(draft).collect::<Option<_>>()?;
        self.resource(drafts, View::constant(1))
    }

    fn resource(&mut self, drafts: Vec<Draft>, capacity: View) -> Option<()> {
        let is_within =
            |view: View, least: i64| self.store().min(view) >= least && self.store().max(view) <= MAX_VALUE;
        let fits = |&([start, duration, demand], _): &Draft| {
            is_within(start, -MAX_VALUE) && is_within(duration, 0) && is_within(demand, 0)
        };
        if drafts.len() <= 2 || !drafts.iter().all(fits) || !is_within(capacity, 0) {
            return None;
        }
        let mut tasks = Vec::new();
        for ([start, duration, demand], energy) in drafts {
            let before_end = self.tails().get(&start.var).copied().filter(|_| start.scale == 1);
            let tail = before_end
                .map(|lag| lag - start.offset - self.store().max(duration))
                .filter(|tail| tail.abs() <= MAX_VALUE);
            let start = (start, self.form(&Expression::view(start))?);
            tasks.push(Task { start, duration, demand, energy: self.form(&energy)?, tail });
        }
        let makespan = self.objective.filter(|_| tasks.iter().any(|task| task.tail.is_some()));
        let makespan = makespan.and_then(|var| self.form(&Expression::view(var.into())));
        let capacity = (capacity, self.form(&Expression::view(capacity))?);
        self.program.resources.push(Resource { tasks, capacity, makespan });
        Some(())
    }
}
