//! For each resource, what must wait for several of its tasks: by the graph of precedences, or by the literals that
//! order the tasks of a machine.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Lowering;
use super::precedences::Paths;
use crate::engine::{Lit, View};
use crate::propagators::{Follower, Job, Precedence, Predecessor};

/// Times and capacities stay within this, so that energies add up in 64 bits.
const MAX_VALUE: i64 = 1 << 24;

pub struct Resource {
    /// Each with its least demand.
    pub jobs: Vec<(Job, i64)>,
    pub capacity: i64,
    /// By two positions in `jobs`, a literal under which the first ends before the second starts.
    pub orders: FxHashMap<(usize, usize), Lit>,
}

impl Lowering<'_> {
    /// With `mirrored`, time runs backwards.
    pub(super) fn add_followers(
        &mut self,
        Resource { jobs, capacity, orders }: &Resource,
        mirrored: bool,
        paths: &mut Paths,
    ) {
        let store = &self.engine.store;
        let is_small = |view: View| store.max(view).max(-store.min(view)) <= MAX_VALUE;
        let fits =
            |(job, demand): &(Job, i64)| is_small(job.start) && is_small(job.duration) && demand <= capacity;
        if !(1..=MAX_VALUE).contains(capacity) || !jobs.iter().all(fits) {
            return;
        }
        let lengths = jobs.iter().map(|job| store.min(job.0.duration).max(0)).collect_vec();
        let tasks =
            jobs.iter().zip(&lengths).map(|(&(Job { start, present, .. }, demand), length)| Predecessor {
                start: if mirrored { -View { offset: start.offset + length, ..start } } else { start },
                energy: length * demand,
                present,
            });
        let tasks = tasks.collect_vec();
        let mut link = |earlier: usize, later: usize| {
            let order = orders.get(&if mirrored { (later, earlier) } else { (earlier, later) });
            let lag = paths.lag(tasks[earlier].start, tasks[later].start).map(|lag| lag - lengths[earlier]);
            match (lag, order) {
                _ if tasks[earlier].energy == 0 => None,
                (Some(lag @ 0..), _) => Some((Lit::TRUE, lag.min(MAX_VALUE))),
                _ => order.map(|&lit| (lit, 0)),
            }
        };
        let follower = |later: usize| Follower {
            time: tasks[later].start,
            links: (0..tasks.len()).map(|earlier| link(earlier, later).unwrap_or((Lit::FALSE, 0))).collect(),
        };
        let has_several = |own: &Follower| own.links.iter().filter(|link| link.0 != Lit::FALSE).count() > 1;
        let followers = (0..tasks.len()).map(follower).filter(has_several).collect_vec();
        if !followers.is_empty() {
            self.engine.add_propagator(Precedence::new(tasks, followers, *capacity, self.parameters));
        }
    }
}
