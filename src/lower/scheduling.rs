//! Cumulative, disjunctive and no-overlap (diffn).
//!
//! Cumulative gets time-tabling, and reasoning on energy. A disjunctive gets a precedence literal for each pair,
//! `before -> start + duration <= other start`, which search branches on and nogoods are stated in, and edge finding on
//! top. Rectangles get such a literal for each side, their `projection` on each axis, and edge finding on their stacks.

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Lowering, TooLarge};
use crate::engine::{Lit, View};
use crate::model::{self, Constraint, Domain, LIMIT, Model, Pair, Shape, Slot, Var};
use crate::parameters::Technique;
use crate::propagators::{
    Cumulative, EdgeFinding, Energy, Job, MAX_ENERGY_FACTOR, Pairwise, SetupTask, Task,
};

/// More rectangles get no stacks, whose sizes can add up to the square of their number.
const MAX_STACKED: usize = 1000;

pub(super) fn machine_pairs(model: &Model) -> usize {
    let pairs = |constraint: &Constraint| match constraint {
        Constraint::NoOverlap { shapes, .. } => shapes.len() * shapes.len() / 2,
        _ => 0,
    };
    model.constraints.iter().map(pairs).sum()
}

impl Lowering<'_> {
    pub(super) fn cumulative(&mut self, tasks: &[model::Task], capacity: Var) -> Result<(), TooLarge> {
        let domains = &self.model.domains;
        let real =
            tasks.iter().filter(|task| domains[task.duration].max() > 0 && domains[task.demand].max() > 0);
        let tasks = real.map(|task| {
            self.starts[task.start] = true;
            Task {
                start: self.view(task.start),
                duration: self.view(task.duration),
                demand: self.view(task.demand),
            }
        });
        let (tasks, capacity) = (tasks.collect_vec(), self.view(capacity));

        // Tasks that each take more than half the capacity form a disjunctive.
        let store = &self.engine.store;
        let is_large =
            |task: &&Task| store.min(task.demand) > store.max(capacity) / 2 && store.min(task.duration) > 0;
        let job = |task: &Task| Job { start: task.start, duration: task.duration, present: Lit::TRUE };
        let large = tasks.iter().filter(is_large).map(job).collect_vec();
        if large.len() > 2 && self.orders_pairs_of(large.len()) && 2 * large.len() > tasks.len() {
            large.iter().tuple_combinations().for_each(|(a, b)| self.separate(&[*a], &[*b]));
            self.edge_finding(large);
        }
        self.energy(&tasks, capacity);
        self.time_table(tasks, capacity)
    }

    /// Whether each pair of that many jobs gets a literal for its order.
    fn orders_pairs_of(&self, jobs: usize) -> bool {
        jobs <= self.parameters.ordered_jobs && self.parameters.allows(Technique::OrderLiterals)
    }

    pub(super) fn energy(&mut self, tasks: &[Task], capacity: View) {
        if !self.parameters.allows(Technique::EnergeticReasoning) {
            return;
        }
        let reach = |view: View| self.engine.store.max(view).max(-self.engine.store.min(view));
        let demand = tasks.iter().map(|task| reach(task.demand)).fold(reach(capacity), i64::saturating_add);
        let time = tasks.iter().map(|task| reach(task.start) + reach(task.duration)).max().unwrap_or(0);
        if (3..=self.parameters.energy_tasks).contains(&tasks.len()) && demand.max(time) <= MAX_ENERGY_FACTOR
        {
            self.engine.add_propagator(Energy::new(tasks.into(), capacity, self.parameters));
        }
    }

    fn time_table(&mut self, tasks: Vec<Task>, capacity: View) -> Result<(), TooLarge> {
        if !self.adds_up(tasks.iter().map(|task| task.demand)) {
            return Err(TooLarge::Values("cumulative"));
        }
        self.engine.add_propagator(Cumulative::new(&self.engine.store, tasks, capacity, self.parameters));
        Ok(())
    }

    /// Whether the sum of the magnitudes is a value that search can handle.
    pub(super) fn adds_up(&self, views: impl Iterator<Item = View>) -> bool {
        let store = &self.engine.store;
        views.map(|view| store.max(view).max(-store.min(view))).fold(0, i64::saturating_add) <= LIMIT
    }

    fn edge_finding(&mut self, jobs: Vec<Job>) {
        if !self.parameters.allows(Technique::EdgeFinding) {
            return;
        }
        if jobs.len() > 2 && self.adds_up(jobs.iter().flat_map(|job| [job.start, job.duration])) {
            let is_long = jobs.len() > self.parameters.ordered_jobs;
            self.engine.add_propagator(EdgeFinding::new(jobs, is_long, self.parameters));
        }
    }

    pub(super) fn no_overlap(&mut self, shapes: &[Shape], strict: bool) -> Result<(), TooLarge> {
        let mut boxes = shapes.iter().map(|shape| self.sides(shape, strict)).collect_vec();
        boxes.retain(|sides| !self.engine.store.is_false(sides[0].present));
        let store = &self.engine.store;
        let positive = boxes.iter().flatten().all(|job| store.min(job.duration) >= i64::from(strict));
        let axes = boxes.first().map_or(0, SmallVec::len);
        let is_too_large = self.machine_pairs > self.parameters.ordered_pairs;
        if axes == 1 && positive && (is_too_large || !self.orders_pairs_of(boxes.len())) {
            let task = |job: Job| Task {
                start: job.start,
                duration: job.duration,
                demand: self.indicator(job.present),
            };
            let tasks = boxes.iter().map(|sides| sides[0]).map(task).collect();
            self.time_table(tasks, View::constant(1))?;
        } else if !self.orders_pairs_of(boxes.len()) {
            self.engine.add_propagator(Pairwise::new(boxes[..].into()));
        } else {
            boxes
                .iter()
                .tuple_combinations()
                .for_each(|(a, b)| self.with_alternatives(|this| this.separate(a, b)));
        }
        if axes == 1 {
            self.edge_finding(boxes.iter().map(|sides| sides[0]).collect());
        } else if axes == 2 && boxes.len() > 2 {
            (0..2).filter(|_| boxes.len() <= MAX_STACKED).for_each(|axis| self.stacks(&boxes, axis));
            self.rectangles.push(boxes.iter().map(|sides| [sides[0], sides[1]]).collect());
        }
        Ok(())
    }

    /// Rectangles that must all cover one point of an axis are a *stack*: a disjunctive on the other axis. Each stack that is
    /// no part of another gets edge finding.
    fn stacks(&mut self, boxes: &[SmallVec<[Job; 2]>], axis: usize) {
        let store = &self.engine.store;
        let part = |sides: &SmallVec<[Job; 2]>| {
            store.max(sides[axis].start)..store.min(sides[axis].start) + store.min(sides[axis].duration)
        };
        let parts = boxes.iter().map(part).collect_vec();
        let points = parts
            .iter()
            .filter(|part| !part.is_empty())
            .map(|part| part.start)
            .sorted()
            .dedup()
            .collect_vec();
        for (position, &point) in points.iter().enumerate() {
            let members = parts.iter().positions(|part| part.contains(&point)).collect_vec();
            let next = points.get(position + 1);
            if next.is_none_or(|next| members.iter().any(|&member| !parts[member].contains(next))) {
                self.edge_finding(members.into_iter().map(|member| boxes[member][1 - axis]).collect());
            }
        }
    }

    pub(super) fn setups(&mut self, slots: &[Slot], pairs: &[Pair]) {
        let task = |&Slot { start, end, present }: &Slot| {
            self.starts[start] = true;
            SetupTask {
                start: self.view(start),
                end: self.view(end),
                present: self.literal(present),
                rivals: Vec::new(),
            }
        };
        let mut tasks = slots.iter().map(task).collect_vec();
        for &Pair { tasks: [a, b], gaps: [ahead, behind] } in pairs {
            tasks[a as usize].rivals.push((b as usize, [ahead, behind]));
            tasks[b as usize].rivals.push((a as usize, [behind, ahead]));
        }
        self.engine.add_propagator(Pairwise::new(tasks.into()));
    }

    /// A shape as one job for each axis, present only if it has to be kept clear of others.
    fn sides(&mut self, shape: &Shape, strict: bool) -> SmallVec<[Job; 2]> {
        let mut conditions = vec![self.literal(shape.present)];
        if !strict {
            conditions.extend(shape.sides.iter().map(|side| !self.member(side.1, &Domain::single(0))));
        }
        conditions.retain(|&lit| !self.engine.store.is_true(lit));
        let present =
            if conditions.len() > 1 { self.engine.new_bool() } else { conditions.pop().unwrap_or(Lit::TRUE) };
        if !conditions.is_empty() {
            conditions.iter().for_each(|&lit| self.engine.add_clause([!present, lit]));
            self.engine.add_clause(conditions.iter().map(|&lit| !lit).chain([present]));
        }
        let job = |&(origin, length): &(Var, Var)| {
            self.starts[origin] |= shape.sides.len() == 1;
            Job { start: self.view(origin), duration: self.view(length), present }
        };
        shape.sides.iter().map(job).collect()
    }

    /// On some axis, one of the two ends before the other starts.
    fn separate(&mut self, a: &[Job], b: &[Job]) {
        let store = &self.engine.store;
        let mut orders: SmallVec<[_; 4]> = a.iter().zip(b).flat_map(|(a, b)| [(a, b), (b, a)]).collect();
        if orders.iter().any(|(a, b)| store.max(a.start) + store.max(a.duration) <= store.min(b.start)) {
            return;
        }
        orders.retain(|(a, b)| store.min(a.start) + store.min(a.duration) <= store.max(b.start));
        let mut clause: SmallVec<[Lit; 6]> =
            [!a[0].present, !b[0].present].into_iter().filter(|&lit| !store.is_false(lit)).collect();
        let key = |(a, b): &(&Job, &Job)| [a.start, a.duration, b.start];
        let is_new = orders.iter().all(|order| !self.order_literals.contains_key(&key(order)));
        let last = orders.len().checked_sub(1).filter(|&last| is_new && last + clause.len() <= 1);
        // Only a literal that can be true whenever its order holds can serve a second resource.
        let is_exclusive = || clause.is_empty() && [a[0], b[0]].iter().all(|job| store.min(job.duration) > 0);
        let is_shareable = a.len() == 1 && (last.is_none() || is_exclusive());
        for (position, order @ (a, b)) in orders.into_iter().enumerate() {
            if let Some(&known) = self.order_literals.get(&key(&order)) {
                clause.push(known);
                continue;
            }
            // Of two alternatives, the second is the negation of the first.
            let chosen = match last {
                Some(last) if last == position => clause.first().map_or(Lit::TRUE, |&lit| !lit),
                _ => self.engine.new_bool(),
            };
            self.views_at_most(chosen, [(1, a.start), (1, a.duration), (-1, b.start)], 0);
            clause.push(chosen);
            self.order_literals.extend(is_shareable.then(|| (key(&order), chosen)));
        }
        self.engine.add_clause(clause);
    }
}
