//! No-overlap of many boxes (`diffn`), pair by pair and with no literals for the pairs.
//!
//! Two boxes that are present need an axis on which one ends before the other starts. If the bounds leave one such
//! order, it is enforced. If they leave none, the two are not both present. A change to a box costs O(n).

use std::sync::Arc;

use smallvec::SmallVec;

use super::Job;
use crate::engine::{Atom, Conflict, Cost, Propagator, Status, Store, Subscriptions, Trigger};

#[derive(Clone)]
pub struct Boxes {
    /// Each box is a job on each axis, and all its jobs have one presence.
    boxes: Arc<[SmallVec<[Job; 2]>]>,
    /// The boxes that have changed since their pairs were looked at.
    changed: Vec<usize>,
    has_changed: Vec<bool>,
}

impl Boxes {
    pub fn new(boxes: Arc<[SmallVec<[Job; 2]>]>) -> Self {
        Self { changed: (0..boxes.len()).collect(), has_changed: vec![true; boxes.len()], boxes }
    }
}

fn earliest_end(store: &Store, job: &Job) -> i64 {
    store.min(job.start) + store.min(job.duration)
}

fn separate(store: &mut Store, a: &[Job], b: &[Job]) -> Status {
    let orders = || a.iter().zip(b).flat_map(|(a, b)| [(a, b), (b, a)]);
    let is_possible = |&(first, second): &(&Job, &Job)| earliest_end(store, first) <= store.max(second.start);
    let mut possible = orders().filter(is_possible);
    let (only, None) = (possible.next(), possible.next()) else { return Ok(()) };
    let (present, others) = ([a[0].present, b[0].present], orders().filter(|order| !is_possible(order)));
    let too_late = |(first, second): (&Job, &Job)| {
        [
            store.min_atom(first.start),
            store.min_atom(first.duration),
            second.start.at_most(earliest_end(store, first) - 1),
        ]
    };
    let mut because: SmallVec<[Atom; 16]> = others.flat_map(too_late).collect();
    match only {
        None => {
            let Some(known) = present.iter().position(|&lit| store.is_true(lit)) else { return Ok(()) };
            because.push(store.atom(present[known]));
            store.infer(store.atom(!present[1 - known]), because)
        }
        Some((first, second)) if present.iter().all(|&lit| store.is_true(lit)) => {
            because.extend(present.map(|lit| store.atom(lit)));
            let (start, duration, latest) =
                (store.min(first.start), store.min(first.duration), store.max(second.start));
            let bounds = [
                first.start.at_least(start),
                first.duration.at_least(duration),
                second.start.at_most(latest),
            ];
            // Each of the three is bounded by the other two.
            let consequences = [
                first.start.at_most(latest - duration),
                first.duration.at_most(latest - start),
                second.start.at_least(start + duration),
            ];
            consequences.into_iter().enumerate().try_for_each(|(position, atom)| {
                store.infer(
                    atom,
                    because.iter().copied().chain([bounds[(position + 1) % 3], bounds[(position + 2) % 3]]),
                )
            })
        }
        Some(_) => Ok(()),
    }
}

impl Propagator for Boxes {
    fn name(&self) -> &'static str {
        "boxes"
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (index, sides) in self.boxes.iter().enumerate() {
            subscriptions.advise(Trigger::True(sides[0].present), index);
            for var in sides.iter().flat_map(|job| [job.start.var, job.duration.var]) {
                [var, -var].into_iter().for_each(|side| subscriptions.advise(Trigger::Min(side), index));
            }
        }
    }

    fn advise(&mut self, _: &mut Store, code: usize, _: i64) -> Result<bool, Conflict> {
        if !std::mem::replace(&mut self.has_changed[code], true) {
            self.changed.push(code);
        }
        Ok(true)
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        while let Some(moved) = self.changed.pop() {
            self.has_changed[moved] = false;
            store.work += self.boxes.len() as u64;
            // A box that still waits will meet this one in its own turn.
            for other in (0..self.boxes.len()).filter(|&other| other != moved && !self.has_changed[other]) {
                separate(store, &self.boxes[moved], &self.boxes[other])?;
            }
        }
        Ok(())
    }
}
