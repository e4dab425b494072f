//! Reads the machines that presolve has gathered from pairs.

use itertools::Itertools;

use super::groups::Owner;
use super::modes::Place;
use super::project::MAX_TIME;
use super::relations::{Conflict, Relations};
use crate::model::{Map, Pair, Slot, Var};

/// An activity, and the modes in which a task of it is present, each with the offsets of the task's start and end.
type Stays = (u32, Vec<(u32, [i64; 2])>);

impl Relations<'_> {
    /// Turns the pairs into conflicts, and says whether it could read them all.
    pub(super) fn read_setups(&mut self, tasks: &[Slot], pairs: &[Pair]) -> bool {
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

    fn stays(&self, task: &Slot) -> Option<Stays> {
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
            let is_present = match (model.holds(task.present), place(task.present.var)) {
                (Some(holds), _) => holds,
                (None, Some(Place::Fixed(value))) => {
                    (model.map(task.present.var).apply(value) != 0) == task.present.positive
                }
                _ => return None,
            };
            if is_present {
                stays.push((mode as u32, [offset(task.start)?, offset(task.end)?]));
            }
        }
        Some((number, stays))
    }
}
