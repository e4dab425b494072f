//! The schedule in a model, whichever way it is spelt.
//!
//! `reading` takes these steps. `times` finds the roots that are times. `groups` puts those that equations tie together,
//! such as the start and the end of a task and the starts of its alternatives, into one *activity*, with the choices that
//! bear on it alone. `modes` tries those choices. `relations` reads what the other constraints say of one or two
//! activities, and `sequences` what circuits say of them. `machines` finds set-up times and machines in that. The result is a
//! [`Project`] in plain numbers.
//!
//! What is not understood is the [`Remainder`]. The project is a guide to search and no more, since an
//! engine retraces every timetable.

mod accounts;
mod groups;
mod machines;
mod modes;
mod piece;
mod probe;
mod project;
mod reading;
mod relations;
mod sequences;
mod setups;
mod times;

use std::fmt;

use itertools::Itertools;

use super::remainder::Remainder;
pub use project::{Mode, Precedence, Project, Renewable, Setups, Timetable, Use};

use crate::model::{Domain, Var};
use modes::{Activity, Place};

pub struct Schedule {
    pub project: Project,
    pub remainder: Remainder,
    /// How many of its machines have their order stated by a circuit.
    pub circuits: usize,
    activities: Vec<Activity>,
    /// By root, the first activity that has it and its position there.
    homes: Vec<Option<(u32, u32)>>,
    /// By root, whether it is a time that the engine computes, as the least of others.
    is_minimum: Vec<bool>,
}

impl Schedule {
    /// The activity that a root belongs to.
    pub fn activity_of(&self, root: Var) -> Option<usize> {
        self.homes[root].map(|home| home.0 as usize)
    }

    /// What an activity in a mode makes of one of its roots.
    fn place(&self, root: Var, mode: usize) -> Option<Place> {
        self.homes[root]
            .map(|(activity, position)| self.activities[activity as usize].places(mode)[position as usize])
    }

    /// The value that a timetable gives a root, if it matters.
    pub fn value(&self, root: Var, timetable: &Timetable) -> Option<i64> {
        let activity = self.activity_of(root)?;
        match self.place(root, timetable.modes[activity])? {
            Place::Fixed(value) => Some(value),
            Place::Offset(offset) => Some(timetable.times[activity] + offset),
            Place::Loose => None,
        }
    }

    /// The roots that a timetable decides, with their values: the choices, and then the times.
    pub fn assignment(&self, timetable: &Timetable) -> Vec<(Var, i64)> {
        let roots = self
            .activities
            .iter()
            .flat_map(|activity| &activity.roots)
            .filter(|&&root| !self.is_minimum[root]);
        let is_time = |root: Var| {
            matches!(
                self.activity_of(root).and_then(|at| self.place(root, timetable.modes[at])),
                Some(Place::Offset(_))
            )
        };
        let values = roots.filter_map(|&root| Some((root, self.value(root, timetable)?)));
        values.sorted_by_key(|entry| is_time(entry.0)).collect()
    }

    /// The timetable that is nearest to a solution.
    pub fn timetable(&self, values: &[i64]) -> Timetable {
        let read = |(activity, modes): (&Activity, &Vec<Mode>)| {
            let places = |mode: usize| {
                activity.roots.iter().map(|root| values[root.index()]).zip(activity.places(mode))
            };
            let misses = |&mode: &usize| {
                places(mode)
                    .filter(|(value, place)| matches!(place, Place::Fixed(other) if other != value))
                    .count()
            };
            let mode = (0..modes.len()).min_by_key(misses).unwrap_or(0);
            let time = places(mode).find_map(|(value, place)| {
                if let Place::Offset(offset) = place { Some(value - offset) } else { None }
            });
            (modes[mode].starts.nearest(time.unwrap_or(0)), mode)
        };
        let (times, modes) = self.activities.iter().zip(&self.project.modes).map(read).unzip();
        Timetable { times, modes }
    }

    /// The project in which these roots have these values. A mode that they rule out has no start.
    pub fn pinned(&self, pins: &[(Var, i64)]) -> Project {
        let mut project = self.project.clone();
        for &(root, value) in pins {
            let Some(activity) = self.activity_of(root) else { continue };
            let starts = |(number, mode): (usize, &Mode)| match self.place(root, number) {
                Some(Place::Offset(offset)) => mode.starts.intersection(&Domain::single(value - offset)),
                Some(Place::Fixed(other)) if other != value => Domain::default(),
                _ => mode.starts.clone(),
            };
            let left = project.modes[activity].iter().enumerate().map(starts).collect_vec();
            if left.iter().any(|starts| !starts.is_empty()) {
                project.modes[activity].iter_mut().zip(left).for_each(|(mode, starts)| mode.starts = starts);
            }
        }
        project
    }

    /// Whether the objective depends on the timetable, as far as it is understood.
    pub fn has_costs(&self) -> bool {
        let varies =
            |modes: &Vec<Mode>| modes.iter().any(|mode| mode.slope != 0 || mode.cost != modes[0].cost);
        self.remainder.has_costs() || self.project.modes.iter().any(varies)
    }

    /// How many there are of each of its parts.
    pub fn counts(&self) -> [(&'static str, usize); 9] {
        let Project { modes, precedences, maximum_lags, resources, budgets, switches } = &self.project;
        let busy = || modes.iter().filter(|modes| modes.iter().any(|mode| !mode.uses.is_empty()));
        [
            ("activities", busy().count()),
            ("modes", busy().map(Vec::len).sum()),
            ("precedences", precedences.len() + maximum_lags.len()),
            ("resources", resources.len()),
            ("resources with setups", resources.iter().filter(|resource| resource.setups.is_some()).count()),
            ("breaks", resources.iter().map(|resource| resource.fixed.len()).sum()),
            ("budgets", budgets.len()),
            ("shared choices", switches.len()),
            ("side constraints", self.remainder.side_constraints()),
        ]
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let parts = self.counts().into_iter().filter(|part| part.1 > 0);
        write!(formatter, "{}", parts.map(|(name, count)| format!("{name} {count}")).format(", "))
    }
}
