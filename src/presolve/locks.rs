//! Variable locks (Achterberg, 2007): whether a rise or a fall of a variable may violate a constraint or worsen the
//! objective. In `x - y <= c`, a rise of `x` is locked, and a fall of `y`.
//!
//! A constraint that only computes a variable locks nothing by itself: it passes the locks of that
//! variable on to its inputs, once all its other uses are known.

use std::ops::BitOr;

use itertools::Itertools;

use crate::model::{
    Constraint, Guard, Interval, Linear, Literal, Map, Model, Operation, Relation, Var, roles,
};

/// The directions in which a move may do harm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lock {
    pub rise: bool,
    pub fall: bool,
}

impl Lock {
    const RISE: Self = Self { rise: true, fall: false };
    const FALL: Self = Self { rise: false, fall: true };
    pub const BOTH: Self = Self { rise: true, fall: true };

    /// The lock that this puts on an input, which moves the same way if `same`, and otherwise the opposite way.
    fn along(self, same: bool) -> Self {
        if same { self } else { Self { rise: self.fall, fall: self.rise } }
    }

    /// The lock that this puts on an input in which the variable is not monotone.
    fn both_ways(self) -> Self {
        self | self.along(false)
    }
}

impl BitOr for Lock {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { rise: self.rise || other.rise, fall: self.fall || other.fall }
    }
}

pub struct Locks<'a> {
    model: &'a Model,
    /// By variable, from the constraints that name it.
    pub direct: Vec<Lock>,
    /// By root, from its whole star.
    pub whole: Vec<Lock>,
    /// By root, whether it follows from others, and so must keep its values.
    pub computed: Vec<bool>,
}

impl<'a> Locks<'a> {
    pub fn of(model: &'a Model) -> Self {
        let count = model.domains.len();
        let none = vec![Lock::default(); count];
        let mut locks = Self { model, direct: none.clone(), whole: none, computed: vec![false; count] };
        if let Some(objective) = model.objective {
            locks.lock(objective.var, Lock::FALL.along(objective.maximize));
        }
        // By root, the number of its uses that are left, and the sum of their positions, which names the last one.
        let mut uses = vec![(0, 0); count];
        for (index, constraint) in model.constraints.iter().enumerate() {
            constraint.for_each_var(|var| {
                let (left, sum) = &mut uses[model.root(var)];
                (*left, *sum) = (*left + 1, *sum + index);
            });
        }
        let outputs = roles::outputs(model).collect_vec();
        let is_ready = |var: Var| model.value(var).is_some() || uses[model.root(var)].0 == 1;
        let mut ready = outputs.iter().positions(|output| output.is_none_or(is_ready)).collect_vec();
        let mut done = vec![false; outputs.len()];
        while let Some(index) = ready.pop() {
            if std::mem::replace(&mut done[index], true) {
                continue;
            }
            let constraint = &model.constraints[index];
            match outputs[index] {
                Some(output) => locks.pass_on(constraint, output),
                None => locks.impose(constraint),
            }
            constraint.for_each_var(|var| {
                let (left, sum) = &mut uses[model.root(var)];
                (*left, *sum) = (*left - 1, *sum - index);
                if *left == 1 && outputs[*sum].is_some_and(|output| model.root(output) == model.root(var)) {
                    ready.push(*sum);
                }
            });
        }
        done.iter().positions(|done| !done).for_each(|index| locks.impose(&model.constraints[index]));
        locks
    }

    fn lock(&mut self, var: Var, lock: Lock) {
        let (model, root) = (self.model, self.model.root(var));
        let lock = self.direct[var] | lock;
        if std::mem::replace(&mut self.direct[var], lock) == lock || self.whole[root] == Lock::BOTH {
            return;
        }
        let (map, domain) = (model.map(var), &model.domains[root]);
        let is_monotone = match map {
            Map::Affine { .. } => true,
            Map::Step { .. } => map.is_threshold(domain),
            Map::Lookup(_) => map.turns(domain) == 0,
        };
        let rises = map.apply(domain.min()) < map.apply(domain.max());
        self.whole[root] = self.whole[root] | if is_monotone { lock.along(rises) } else { lock.both_ways() };
    }

    fn lock_literal(&mut self, literal: Literal, lock: Lock) {
        self.lock(literal.var, lock.along(literal.positive));
    }

    fn lock_sum<'t>(&mut self, terms: impl IntoIterator<Item = &'t (i64, Var)>, lock: Lock) {
        terms.into_iter().for_each(|&(factor, var)| self.lock(var, lock.along(factor > 0)));
    }

    /// The locks of a constraint that has to hold as it stands.
    fn impose(&mut self, constraint: &Constraint) {
        match constraint {
            Constraint::Linear(Linear {
                terms,
                relation,
                guard: guard @ (Guard::Always | Guard::If(_)),
                ..
            }) => {
                self.lock_sum(terms, if *relation == Relation::Le { Lock::RISE } else { Lock::BOTH });
                guard.literal().into_iter().for_each(|literal| self.lock_literal(literal, Lock::RISE));
            }
            Constraint::Clause(literals) => {
                literals.iter().for_each(|&literal| self.lock_literal(literal, Lock::FALL));
            }
            _ => constraint.for_each_var(|var| self.lock(var, Lock::BOTH)),
        }
    }

    /// Marks `output` as computed, and gives the lock that its inputs inherit. They can take it anywhere in `reach`,
    /// so an end of its domain within that is a lock too.
    fn output_lock(&mut self, output: Var, reach: Interval) -> Lock {
        let (model, root) = (self.model, self.model.root(output));
        let declared = model.interval(output);
        let lock = match model.map(output) {
            _ if declared.min == declared.max => Lock::default(),
            Map::Affine { scale: scale @ (1 | -1), .. } if model.domains[root].ranges().len() == 1 => {
                self.whole[root].along(*scale > 0)
            }
            _ => Lock::BOTH,
        };
        self.computed[root] = true;
        lock | Lock { rise: declared.max < reach.max, fall: declared.min > reach.min }
    }

    /// The locks of a constraint that computes `output`.
    fn pass_on(&mut self, constraint: &Constraint, output: Var) {
        let (model, truth) = (self.model, Interval::new(0, 1));
        match constraint {
            Constraint::Or { literals, result } => {
                let lock = self.output_lock(output, truth).along(result.positive);
                literals.iter().for_each(|&literal| self.lock_literal(literal, lock));
            }
            Constraint::Linear(Linear { terms, relation, guard: Guard::Iff(literal), .. }) => {
                let lock = self.output_lock(output, truth).along(!literal.positive);
                self.lock_sum(terms, if *relation == Relation::Le { lock } else { lock.both_ways() });
            }
            Constraint::Linear(Linear { terms, rhs, .. }) => {
                let Ok(&(unit @ (1 | -1), _)) = terms.iter().filter(|term| term.1 == output).exactly_one()
                else {
                    return self.impose(constraint);
                };
                let others = terms.iter().filter(|term| term.1 != output);
                let parts =
                    others.clone().map(|&(factor, var)| Interval::point(factor) * -model.interval(var));
                let reach = parts.fold(Interval::point(*rhs), |sum, part| sum + part) * Interval::point(unit);
                let lock = self.output_lock(output, reach).along(unit < 0);
                self.lock_sum(others, lock);
            }
            &Constraint::Arithmetic { operation: Operation::Times, x, y, .. } => {
                let lock = self.output_lock(output, model.interval(x) * model.interval(y));
                for (var, other) in [(x, y), (y, x)] {
                    self.lock(var, if model.interval(other).min >= 0 { lock } else { lock.both_ways() });
                }
            }
            Constraint::Extremum { maximum, vars, .. } => {
                let pick = if *maximum { i128::max } else { i128::min };
                let intervals = vars.iter().map(|&var| model.interval(var));
                let reach = intervals.reduce(|a, b| Interval::new(pick(a.min, b.min), pick(a.max, b.max)));
                let lock = reach.map_or(Lock::BOTH, |reach| self.output_lock(output, reach));
                vars.iter().for_each(|&var| self.lock(var, lock));
            }
            _ => self.impose(constraint),
        }
    }
}
