//! The critical path method: earliest and latest times for given modes, resources aside.

use itertools::Itertools;

use crate::structure::schedule::{Precedence, Project};

pub struct Paths {
    /// Each comes after those that enter its first activity.
    arcs: Vec<Precedence>,
    pub earliest: Vec<i64>,
    pub latest: Vec<i64>,
}

impl Paths {
    pub fn new(project: &Project) -> Self {
        let mut ranks = vec![0; project.len()];
        project
            .topological_order()
            .into_iter()
            .enumerate()
            .for_each(|(rank, activity)| ranks[activity] = rank);
        let arcs = project.precedences.iter().sorted_by_key(|arc| ranks[arc.from]).cloned().collect();
        Self { arcs, earliest: vec![0; project.len()], latest: vec![0; project.len()] }
    }

    /// `due` gives a latest time from an activity and its earliest. Returns the work.
    pub fn update(&mut self, project: &Project, modes: &[usize], due: impl Fn(usize, i64) -> i64) -> u64 {
        let Self { arcs, earliest, latest } = self;
        for (activity, &mode) in modes.iter().enumerate() {
            let starts = &project.modes[activity][mode].starts;
            (earliest[activity], latest[activity]) = (starts.min(), starts.max());
        }
        let lag = |arc: &Precedence| arc.lag(modes[arc.from], modes[arc.to]);
        arcs.iter().for_each(|arc| earliest[arc.to] = earliest[arc.to].max(earliest[arc.from] + lag(arc)));
        latest.iter_mut().enumerate().for_each(|(at, latest)| *latest = due(at, earliest[at]).min(*latest));
        arcs.iter().rev().for_each(|arc| latest[arc.from] = latest[arc.from].min(latest[arc.to] - lag(arc)));
        (modes.len() + arcs.len()) as u64
    }
}
