//! Cuts the constraints on times into pieces, and turns those into windows, precedences and conflicts.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::groups::Owner;
use super::modes::{Activity, Place};
use super::piece::{Known, Piece};
use super::project::{MAX_TIME, Mode, NO_LAG, Precedence};
use super::setups::Tenancy;
use super::times::Times;
use crate::model::{Constraint, Domain, INFINITY, Linear, Relation, Var};

/// The most auxiliary Booleans of a piece, and its most constraints.
const MAX_AUXILIARIES: usize = 10;
const MAX_CONSTRAINTS: usize = 32;
/// The pairs of modes that may be read in all. It is some ten seconds' worth.
const MAX_PAIRS: usize = 40_000_000;
/// That allows for a few readings of constraints for each pair. Further ones have a budget in proportion to the model.
const READINGS_PER_PAIR: usize = 8;
const READINGS_PER_CONSTRAINT: usize = 200;

/// An activity and one of its modes.
pub type Choice = (u32, u32);

/// Of two activities in these modes, one is later than the other by the lag after that.
pub struct Conflict {
    pub choices: [Choice; 2],
    pub lags: [i64; 2],
}

pub struct Relations<'a> {
    pub(super) times: &'a Times<'a>,
    pub(super) owners: &'a [Owner],
    pub(super) activities: &'a mut [Activity],
    pub(super) modes: &'a mut [Vec<Mode>],
    /// By root, whether it is two-valued or belongs to no activity, and some mode leaves it open.
    is_auxiliary: Vec<bool>,
    known: Vec<Known>,
    pairs_left: usize,
    readings_left: usize,
    pub precedences: FxHashMap<[usize; 2], Precedence>,
    pub conflicts: Vec<Conflict>,
}

/// What a piece is about.
#[derive(Default)]
struct Scope {
    activities: SmallVec<[usize; 2]>,
    auxiliaries: SmallVec<[Var; 4]>,
    /// Its other open roots.
    roots: SmallVec<[Var; 8]>,
}

impl<'a> Relations<'a> {
    pub fn new(
        times: &'a Times<'a>,
        owners: &'a [Owner],
        activities: &'a mut [Activity],
        modes: &'a mut [Vec<Mode>],
    ) -> Self {
        let model = times.model;
        let mut is_auxiliary = owners.iter().map(|&owner| owner == Owner::None).collect_vec();
        for activity in activities.iter() {
            for (position, &root) in activity.roots.iter().enumerate() {
                let is_bit = model.domains[root].size() == 2 && !times.has(root);
                is_auxiliary[root] |= is_bit && activity.column(position).contains(&Place::Loose);
            }
        }
        Self {
            times,
            owners,
            activities,
            modes,
            is_auxiliary,
            known: vec![Known::Open; owners.len()],
            pairs_left: MAX_PAIRS,
            readings_left: READINGS_PER_CONSTRAINT * (model.constraints.len() + 1000),
            precedences: FxHashMap::default(),
            conflicts: Vec::new(),
        }
    }

    /// Marks the constraints that it has understood.
    pub fn read(&mut self, is_local: &[bool], is_understood: &mut [bool]) {
        let model = self.times.model;
        let members = self.pieces(is_understood, is_local);
        let pieces = || {
            members.chunk_by(|a, b| a.0 == b.0).filter(|piece| piece.iter().any(|member| !is_local[member.1]))
        };
        let mut is_misread = vec![false; model.constraints.len()];
        // Pieces on one activity come first, since they can rule out modes.
        for arity in [1, 2] {
            for piece in pieces().filter(|piece| piece.len() <= MAX_CONSTRAINTS) {
                let constraints: SmallVec<[_; 4]> =
                    piece.iter().map(|member| &model.constraints[member.1]).collect();
                let mut read = |constraints: &[&Constraint]| {
                    let scope = self.scope(constraints);
                    if scope.as_ref().is_none_or(|scope| scope.activities.len() == arity) {
                        is_misread[piece[0].1] |=
                            scope.and_then(|scope| self.relate(constraints, &scope)).is_none();
                    }
                };
                match constraints[..] {
                    // Scheduled as early as it can be, the result is the maximum.
                    [Constraint::Extremum { maximum, vars, result }] => vars.iter().for_each(|&var| {
                        let [low, high] = if *maximum { [var, *result] } else { [*result, var] };
                        read(&[&Linear::difference(low, high, Relation::Le, 0).into()]);
                    }),
                    _ => read(&constraints),
                }
                let is_read = !is_misread[piece[0].1];
                piece.iter().for_each(|member| is_understood[member.1] = is_read);
            }
            for (activity, modes) in
                self.activities.iter_mut().zip(self.modes.iter_mut()).filter(|_| arity == 1)
            {
                activity.retain_possible(modes);
            }
        }
        for (constraint, is_understood) in model.constraints.iter().zip(is_understood) {
            if let Constraint::Setups { tasks, pairs } = constraint {
                let tasks = tasks.iter().map(|slot| Tenancy::of(model, slot)).collect_vec();
                *is_understood = self.read_setups(&tasks, pairs);
            }
        }
    }

    /// The positions of the open constraints, each after the number of its piece, in order.
    fn pieces(&self, is_understood: &[bool], is_local: &[bool]) -> Vec<(u32, usize)> {
        let model = self.times.model;
        let (mut sets, mut first_use) =
            (UnionFind::<u32>::new(model.constraints.len()), vec![None; self.owners.len()]);
        let is_open = |&index: &usize| {
            (!is_understood[index] || is_local[index])
                && !matches!(model.constraints[index], Constraint::Setups { .. })
        };
        let open = || (0..model.constraints.len()).filter(is_open);
        for index in open() {
            model.constraints[index].for_each_var(|var| {
                if self.is_auxiliary[model.root(var)] && model.value(var).is_none() {
                    sets.union(*first_use[model.root(var)].get_or_insert(index as u32), index as u32);
                }
            });
        }
        open().map(|index| (sets.find_mut(index as u32), index)).sorted_unstable().collect()
    }

    /// `None` unless they are about the times of one or two activities.
    fn scope(&self, constraints: &[&Constraint]) -> Option<Scope> {
        let (model, mut scope, mut is_too_wide) = (self.times.model, Scope::default(), false);
        for constraint in constraints {
            constraint.for_each_var(|var| {
                let root = model.root(var);
                if is_too_wide || model.value(var).is_some() {
                    return;
                }
                if let Owner::Group(group) = self.owners[root.index()] {
                    add(&mut scope.activities, group as usize);
                }
                if self.is_auxiliary[root] {
                    add(&mut scope.auxiliaries, root);
                }
                if self.owners[root.index()] != Owner::None {
                    add(&mut scope.roots, root);
                }
                is_too_wide = scope.activities.len() > 2 || scope.auxiliaries.len() > MAX_AUXILIARIES;
            });
        }
        let is_held =
            |&root: &Var| scope.activities.iter().any(|&at| self.activities[at].position(root).is_some());
        let is_readable = !is_too_wide
            && scope.roots.iter().any(|&root| self.times.has(root))
            && scope.roots.iter().all(is_held)
            && scope.auxiliaries.iter().all(|&root| model.domains[root].size() == 2);
        is_readable.then_some(scope)
    }

    fn relate(&mut self, constraints: &[&Constraint], scope: &Scope) -> Option<()> {
        let window = |modes: &[Mode]| {
            let open = modes.iter().filter(|mode| !mode.starts.is_empty());
            open.fold((MAX_TIME, -MAX_TIME), |(min, max), mode| {
                (min.min(mode.starts.min()), max.max(mode.starts.max()))
            })
        };
        let windows: SmallVec<[_; 2]> = scope.activities.iter().map(|&at| window(&self.modes[at])).collect();
        let piece = Piece::new(self.times, constraints, &scope.auxiliaries, &windows);
        let classes: SmallVec<[_; 2]> =
            scope.activities.iter().map(|&at| self.classes(at, &scope.roots)).collect();
        let chosen: SmallVec<[Var; 8]> =
            scope.roots.iter().copied().filter(|&root| !self.times.has(root)).collect();
        let choices: SmallVec<[_; 2]> =
            scope.activities.iter().map(|&at| self.classes(at, &chosen)).collect();
        let mut allowed = |modes: &[usize]| {
            scope.roots.iter().chain(&scope.auxiliaries).for_each(|&root| self.known[root] = Known::Open);
            for (side, (&at, &mode)) in scope.activities.iter().zip(modes).enumerate() {
                let activity = &self.activities[at];
                for (root, position) in
                    scope.roots.iter().filter_map(|&root| Some((root, activity.position(root)?)))
                {
                    match (self.known[root], Known::from_place(activity.places(mode)[position], side)) {
                        (_, Known::Loose) if self.is_auxiliary[root] => {}
                        // The two modes differ on a switch, and so never meet.
                        (Known::Value(old), Known::Value(new)) if old != new => return Some(Domain::all()),
                        (_, new) => self.known[root] = new,
                    }
                }
            }
            piece.allowed(&mut self.known)
        };
        match (&scope.activities[..], &classes[..]) {
            (&[at], [classes]) => {
                let sets: Vec<_> =
                    classes.examples.iter().map(|&mode| allowed(&[mode])).collect::<Option<_>>()?;
                // An activity keeps some mode. If the model truly leaves it none, the engine will say so.
                self.modes[at]
                    .iter()
                    .zip(&classes.of_mode)
                    .find(|(mode, class)| !mode.starts.is_disjoint(&sets[**class]))?;
                for (mode, &class) in self.modes[at].iter_mut().zip(&classes.of_mode) {
                    mode.starts = mode.starts.intersection(&sets[class]);
                }
            }
            (&[a, b], [rows, columns]) => {
                self.pairs_left =
                    self.pairs_left.checked_sub(rows.examples.len() * columns.examples.len())?;
                // Most pairs of modes are on different machines, which their choices alone show.
                let mut by_choices: SmallVec<[Option<Domain>; 4]> =
                    smallvec![None; choices[0].examples.len() * choices[1].examples.len()];
                let mut sets = SmallVec::<[Domain; 16]>::new();
                for (&row, &column) in rows.examples.iter().cartesian_product(&columns.examples) {
                    let known = &mut by_choices
                        [choices[0].of_mode[row] * choices[1].examples.len() + choices[1].of_mode[column]];
                    let set =
                        known.clone().or_else(|| allowed(&[row, column])).filter(|set| !set.is_empty())?;
                    let further = piece.readings.take().saturating_sub(READINGS_PER_PAIR);
                    self.readings_left = self.readings_left.checked_sub(further)?;
                    if !piece.has_read_times.take() {
                        *known = Some(set.clone());
                    }
                    sets.push(set);
                }
                let gaps = |row: usize, column: usize| {
                    &sets[rows.of_mode[row] * columns.examples.len() + columns.of_mode[column]]
                };
                if sets.iter().any(|set| set.min() > -INFINITY) {
                    self.add_precedence([a, b], |row, column| lag(gaps(row, column).min()));
                }
                if sets.iter().any(|set| set.max() < INFINITY) {
                    self.add_precedence([b, a], |column, row| lag(-gaps(row, column).max()));
                }
                if sets.iter().any(|set| set.ranges().len() > 1) {
                    for (row, column) in (0..rows.of_mode.len()).cartesian_product(0..columns.of_mode.len()) {
                        if let [(_, before), .., (after, _)] = *gaps(row, column).ranges() {
                            let choices = [(a as u32, row as u32), (b as u32, column as u32)];
                            let lags = [after, -before].map(|lag| lag.clamp(-MAX_TIME, MAX_TIME));
                            self.conflicts.push(Conflict { choices, lags });
                        }
                    }
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// Sorts an activity's modes by what they make of `roots`.
    fn classes(&self, at: usize, roots: &[Var]) -> Classes {
        let (activity, mut classes) = (&self.activities[at], Classes::default());
        let positions: SmallVec<[usize; 8]> =
            roots.iter().filter_map(|&root| activity.position(root)).collect();
        for mode in 0..self.modes[at].len() {
            let agrees = |&other: &usize| {
                positions.iter().all(|&at| activity.places(mode)[at] == activity.places(other)[at])
            };
            let class = classes.examples.iter().position(agrees);
            classes.of_mode.push(class.unwrap_or(classes.examples.len()));
            classes.examples.extend(class.is_none().then_some(mode));
        }
        classes
    }

    fn add_precedence(&mut self, ends: [usize; 2], lag: impl Fn(usize, usize) -> i64) {
        let (counts, old) = (ends.map(|at| self.modes[at].len()), self.precedences.get(&ends));
        let new =
            Precedence::new(ends, counts, |a, b| lag(a, b).max(old.map_or(NO_LAG, |old| old.lag(a, b))));
        self.precedences.insert(ends, new);
    }
}

#[derive(Default)]
struct Classes {
    /// One mode of each class.
    examples: SmallVec<[usize; 4]>,
    of_mode: SmallVec<[usize; 4]>,
}

fn lag(least_gap: i64) -> i64 {
    if least_gap < -2 * MAX_TIME { NO_LAG } else { least_gap.min(MAX_TIME) }
}

fn add<A: smallvec::Array<Item: PartialEq>>(set: &mut SmallVec<A>, item: A::Item) {
    if !set.contains(&item) {
        set.push(item);
    }
}
