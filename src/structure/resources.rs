//! Cumulative and disjunctive constraints in one form.

use crate::model::{Constraint, Literal, Model, Shape, Var};

#[derive(Clone, Copy)]
pub struct Task {
    pub start: Var,
    pub duration: Var,
    /// On a machine, this is the literal that says that the task is present.
    pub demand: Var,
    is_negated: bool,
    /// Which of several machines it runs on.
    pub lane: Option<Var>,
}

impl Task {
    /// The variables that say what it uses, how much, and for how long.
    pub fn sizes(&self) -> impl Iterator<Item = Var> + use<> {
        [self.demand, self.duration].into_iter().chain(self.lane)
    }

    /// How much it uses, given the value of its `demand`.
    pub fn height(&self, demand: i64) -> i64 {
        if self.is_negated { 1 - demand } else { demand }
    }
}

/// Tasks that share a capacity, or one machine for each lane.
pub struct Resource {
    /// The position of its constraint.
    pub constraint: usize,
    pub tasks: Vec<Task>,
    /// A machine has none, and its capacity is 1.
    pub capacity: Option<Var>,
}

pub fn of(model: &Model) -> Vec<Resource> {
    let resource = |(index, constraint): (usize, &Constraint)| match constraint {
        Constraint::Cumulative { tasks, capacity } => {
            let tasks = tasks.iter().map(|task| Task {
                start: task.start,
                duration: task.duration,
                demand: task.demand,
                is_negated: false,
                lane: None,
            });
            Some(Resource { constraint: index, tasks: tasks.collect(), capacity: Some(*capacity) })
        }
        Constraint::NoOverlap { shapes, .. } => {
            Some(Resource { constraint: index, tasks: on_machines(model, shapes)?, capacity: None })
        }
        _ => None,
    };
    let resources = model.constraints.iter().enumerate().filter_map(resource);
    resources.filter(|resource| resource.tasks.len() > 1).collect()
}

/// Intervals are tasks on one machine. Rectangles that are all one unit thick are tasks on parallel machines.
fn on_machines(model: &Model, shapes: &[Shape]) -> Option<Vec<Task>> {
    let is_thin = |&axis: &usize| shapes.iter().all(|shape| model.value(shape.sides[axis].1) == Some(1));
    let width = |&axis: &usize| shapes.iter().map(|shape| model.domains[shape.sides[axis].0].size()).max();
    let lanes = match shapes.first()?.sides.len() {
        1 => None,
        2 => Some((0..2).filter(is_thin).min_by_key(width)?),
        _ => return None,
    };
    let task = |shape: &Shape| {
        let ((start, duration), Literal { var, positive }) =
            (shape.sides[lanes.map_or(0, |axis| 1 - axis)], shape.present);
        Task {
            start,
            duration,
            demand: var,
            is_negated: !positive,
            lane: lanes.map(|axis| shape.sides[axis].0),
        }
    };
    Some(shapes.iter().map(task).collect())
}
