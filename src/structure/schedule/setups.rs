//! Reads machines that are given as pairs of tasks with gaps: those that presolve has gathered, and sequences.

use itertools::Itertools;

use super::groups::Owner;
use super::modes::Place;
use super::project::MAX_TIME;
use super::relations::{Conflict, Relations};
use crate::model::{Condition, Map, Model, Pair, Slot, Var};

/// The time for which a task holds a machine.
pub struct Tenancy {
    pub start: Var,
    pub end: Var,
    /// On a root. Without one the task is always present.
    pub present: Option<Condition>,
}

impl Tenancy {
    pub fn of(model: &Model, &Slot { start, end, present }: &Slot) -> Self {
        let is_sure = model.holds(present) == Some(true);
        Self { start, end, present: (!is_sure).then(|| Condition::of(present).on_root(model)) }
    }
}

/// An activity, and the modes in which a task of it is present, each with the offsets of the task's start and end.
type Stays = (u32, Vec<(u32, [i64; 2])>);

impl Relations<'_> {
    /// Turns the pairs into conflicts, and says whether it could read them all.
    pub(super) fn read_setups(&mut self, tasks: &[Tenancy], pairs: &[Pair]) -> bool {
        let (stays, mut is_whole) = (tasks.iter().map(|task| self.stays(task)).collect_vec(), true);
        for Pair { tasks, gaps } in pairs {
            let [Some((a, firsts)), Some((b, seconds))] = tasks.map(|task| stays[task as usize].as_ref())
            else {
                is_whole = false;
                continue;
            };
            for (first, second) in firsts.iter().cartesian_product(seconds).filter(|_| a != b) {
                let lags = [first.1[1] + gaps[0] - second.1[0], second.1[1] + gaps[1] - first.1[0]];
                let lags = lags.map(|lag| lag.clamp(-MAX_TIME, MAX_TIME));
                let choices = [(*a, first.0), (*b, second.0)];
                self.conflicts.extend((lags[0] + lags[1] > 1).then_some(Conflict { choices, lags }));
            }
        }
        is_whole
    }

    fn stays(&self, task: &Tenancy) -> Option<Stays> {
        let model = self.times.model;
        let Owner::Group(number) = self.owners[model.root(task.start).index()] else { return None };
        let (activity, mut stays) = (&self.activities[number as usize], Vec::new());
        for mode in 0..self.modes[number as usize].len() {
            let place = |var: Var| Some(activity.places(mode)[activity.position(model.root(var))?]);
            let offset = |var: Var| match (place(var)?, model.map(var)) {
                (Place::Offset(at), &Map::Affine { scale: 1, offset }) if offset.abs() <= MAX_TIME => {
                    Some(at + offset)
                }
                _ => None,
            };
            let is_present = match &task.present {
                None => true,
                Some(Condition { set, .. }) if set.is_empty() => false,
                Some(Condition { var, set }) => match place(*var)? {
                    Place::Fixed(value) => set.contains(value),
                    _ => return None,
                },
            };
            if is_present {
                stays.push((mode as u32, [offset(task.start)?, offset(task.end)?]));
            }
        }
        Some((number, stays))
    }
}
