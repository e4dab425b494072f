//! What a few constraints say about the times of one or two activities.
//!
//! A *piece* is a set of constraints that auxiliary Booleans hold together, such as two guarded differences and the
//! clause on their guards. For given modes, its meaning is the set of times of its one activity, or of the gaps
//! `time(second) - time(first)` between its two, that some values of those Booleans allow. A precedence, a disjunction
//! with set-up times, a big M and a break all come out as such a set.

use std::cell::Cell;

use smallvec::SmallVec;

use super::modes::Place;
use super::times::Times;
use crate::model::{Constraint, Domain, Guard, Linear, Literal, Map, Model, Relation, Var, check};

/// What a piece knows of a root.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Known {
    Value(i64),
    /// The time of the first or second activity, plus an offset.
    Time(usize, i64),
    Loose,
    /// An auxiliary root that has not been tried yet.
    Open,
}

impl Known {
    pub fn from_place(place: Place, side: usize) -> Self {
        match place {
            Place::Fixed(value) => Self::Value(value),
            Place::Offset(offset) => Self::Time(side, offset),
            Place::Loose => Self::Loose,
        }
    }
}

pub struct Piece<'a> {
    model: &'a Model,
    times: &'a Times<'a>,
    auxiliaries: &'a [Var],
    /// Each with the number of auxiliaries that must have values before it can be read, in order of that.
    constraints: SmallVec<[(usize, &'a Constraint); 4]>,
    /// The least and greatest time of each activity.
    windows: &'a [(i64, i64)],
    /// It is set whenever an answer depends on what the modes make of times, and not on their choices alone.
    pub has_read_times: Cell<bool>,
    /// How often it has read a constraint.
    pub readings: Cell<usize>,
}

impl<'a> Piece<'a> {
    pub fn new(
        times: &'a Times<'a>,
        constraints: &[&'a Constraint],
        auxiliaries: &'a [Var],
        windows: &'a [(i64, i64)],
    ) -> Self {
        let model = times.model;
        let depth = |constraint: &Constraint| {
            let mut depth = 0;
            constraint.for_each_var(|var| {
                depth = depth
                    .max(auxiliaries.iter().position(|&root| root == model.root(var)).map_or(0, |at| at + 1));
            });
            depth
        };
        let mut constraints: SmallVec<[_; 4]> = constraints.iter().map(|&item| (depth(item), item)).collect();
        constraints.sort_by_key(|entry| entry.0);
        Self {
            model,
            times,
            auxiliaries,
            constraints,
            windows,
            has_read_times: false.into(),
            readings: 0.into(),
        }
    }

    /// The times or gaps that it allows, given what is `known` by root. `None` if it says something else.
    pub fn allowed(&self, known: &mut Vec<Known>) -> Option<Domain> {
        let mut union = Domain::default();
        self.gather(0, Domain::all(), known, &mut union)?;
        Some(union)
    }

    fn gather(
        &self,
        depth: usize,
        mut allowed: Domain,
        known: &mut Vec<Known>,
        union: &mut Domain,
    ) -> Option<()> {
        for (_, constraint) in self.constraints.iter().filter(|entry| entry.0 == depth) {
            self.readings.update(|readings| readings + 1);
            allowed = allowed.intersection(&self.read(constraint, known)?);
            if allowed.is_subset(union) {
                return Some(());
            }
        }
        let Some(&root) = self.auxiliaries.get(depth) else {
            *union = union.union(&allowed);
            return Some(());
        };
        if known[root] != Known::Open {
            return self.gather(depth + 1, allowed, known, union);
        }
        for value in self.model.domains[root].values() {
            known[root] = Known::Value(value);
            self.gather(depth + 1, allowed.clone(), known, union)?;
            if allowed.is_subset(union) {
                break;
            }
        }
        known[root] = Known::Open;
        Some(())
    }

    fn known(&self, var: Var, known: &[Known]) -> Known {
        match (self.model.value(var), known[self.model.root(var).index()]) {
            (Some(value), _) => Known::Value(value),
            (None, Known::Value(value)) => Known::Value(self.model.map(var).apply(value)),
            (None, other) => other,
        }
    }

    fn read(&self, constraint: &Constraint, known: &[Known]) -> Option<Domain> {
        let (mut is_loose, mut is_timed) = (false, false);
        let mut has_times = false;
        constraint.for_each_var(|var| {
            has_times |= self.times.has(var);
            match self.known(var, known) {
                Known::Loose | Known::Open => is_loose = true,
                Known::Time(..) => is_timed = true,
                Known::Value(_) => {}
            }
        });
        if is_loose || !is_timed {
            self.has_read_times.update(|has_read| has_read || has_times);
            let value = |var: Var| if let Known::Value(value) = self.known(var, known) { value } else { 0 };
            return Some(all_if(is_loose || check::satisfies(constraint, &value)));
        }
        let any = |literals: &[Literal]| {
            literals
                .iter()
                .try_fold(Domain::default(), |all, &literal| Some(all.union(&self.holds(literal, known)?)))
        };
        match constraint {
            Constraint::Linear(linear) => self.guarded(linear.guard, known, || self.linear(linear, known)),
            Constraint::Member { var, set, guard } => {
                self.guarded(*guard, known, || self.member(*var, set, known))
            }
            Constraint::Clause(literals) => any(literals),
            Constraint::Or { literals, result } => self.guarded(Guard::Iff(*result), known, || any(literals)),
            _ => None,
        }
    }

    fn guarded(
        &self,
        guard: Guard,
        known: &[Known],
        condition: impl FnOnce() -> Option<Domain>,
    ) -> Option<Domain> {
        let Some(literal) = guard.literal() else { return condition() };
        let (on, is_full) = (self.holds(literal, known)?, matches!(guard, Guard::Iff(_)));
        if on.is_empty() && !is_full {
            return Some(Domain::all());
        }
        let condition = condition()?;
        let off = if is_full { on.union(&condition) } else { on.clone() };
        Some(on.intersection(&condition).union(&off.complement()))
    }

    fn holds(&self, literal: Literal, known: &[Known]) -> Option<Domain> {
        self.member(literal.var, &Domain::single(literal.positive.into()), known)
    }

    fn member(&self, var: Var, set: &Domain, known: &[Known]) -> Option<Domain> {
        match self.known(var, known) {
            Known::Value(value) => Some(all_if(set.contains(value))),
            Known::Time(side, offset) => {
                self.has_read_times.set(true);
                let of_root = self.model.map(var).preimage(set, &self.model.domains[self.model.root(var)]);
                let shift = Map::Affine { scale: 1, offset };
                let times = shift.preimage(&of_root, &Domain::all());
                if self.windows.len() == 1 {
                    return Some(times);
                }
                let (min, max) = self.windows[side];
                let possible =
                    shift.preimage(&self.model.domains[self.model.root(var)], &Domain::range(min, max));
                (possible.is_subset(&times) || possible.is_disjoint(&times))
                    .then(|| all_if(possible.is_subset(&times)))
            }
            _ => None,
        }
    }

    fn linear(&self, linear: &Linear, known: &[Known]) -> Option<Domain> {
        self.has_read_times.set(true);
        let (mut slopes, mut rhs, mut has_big_m) = ([0i128; 2], i128::from(linear.rhs), false);
        for &(factor, var) in &linear.terms {
            let value = match (self.known(var, known), self.model.map(var)) {
                (Known::Value(value), _) => value.into(),
                (Known::Time(side, at), &Map::Affine { scale, offset }) => {
                    slopes[side] += i128::from(factor.checked_mul(scale)?);
                    i128::from(scale) * i128::from(at) + i128::from(offset)
                }
                _ => return None,
            };
            rhs = rhs
                .checked_sub(value.checked_mul(factor.into())?)
                .filter(|rhs| rhs.unsigned_abs() < 1 << 126)?;
            has_big_m |= self.auxiliaries.contains(&self.model.root(var));
        }
        let ends = self.windows.iter().zip(slopes).map(|(&(min, max), slope)| {
            let (a, b) = (slope * i128::from(min), slope * i128::from(max));
            (a.min(b), a.max(b))
        });
        let (least, most) = ends.fold((0, 0), |sum, end| (sum.0 + end.0, sum.1 + end.1));
        let is_gap = self.windows.len() == 1 || slopes[0] == -slopes[1];
        let slope = slopes[self.windows.len() - 1];
        match linear.relation {
            relation if is_gap && slope != 0 && !(has_big_m && relation == Relation::Le && most <= rhs) => {
                Some(Linear::solutions(slope, relation, rhs))
            }
            Relation::Le if most <= rhs || least > rhs => Some(all_if(most <= rhs)),
            relation if relation != Relation::Le && least == most => {
                Some(all_if((least == rhs) == (relation == Relation::Eq)))
            }
            _ => None,
        }
    }
}

fn all_if(holds: bool) -> Domain {
    if holds { Domain::all() } else { Domain::default() }
}
