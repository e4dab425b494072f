//! Search on floats. Once every integer is fixed, the relaxation's point is a solution if it is within the tolerances.
//! If not, an interval of a constraint that it violates is halved.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::constants::simplest;
use super::interval::Interval;
use super::lower::{self, Lowered};
use super::operand::Operand;
use super::relaxation::{Answer, MAX_RADIUS, Relaxation};
use crate::engine::{Atom, Conflict, Engine, Store};
use crate::model::{
    Constraint, Double, FloatConstraint, FloatStage, Model, Real, ValueChoice, Var, VarChoice,
};
use crate::search::{Brancher, Polarity, Search};

/// An interval is not halved once it is narrower than this part of its values, or of 1.
const LEAST_WIDTH: f64 = 1e-12;
/// A value is shown with fewer digits if that changes it by less than this part.
const TIDINESS: f64 = 1e-12;
/// The work that one call of the simplex may take at first. It doubles whenever that is too little at a leaf.
const FIRST_ALLOWANCE: u64 = 2_000_000;

/// What the conflicts so far may have excluded wrongly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    #[default]
    None,
    /// Points that differ from a contradiction by less than the tolerances. An optimum still holds within those.
    Tolerance,
    /// A box that could be neither refuted nor accepted.
    Undecided,
}

pub struct FloatSearch<'a> {
    model: &'a Model,
    pub operands: FxHashMap<Var, Operand>,
    pub doubt: Doubt,
    /// The code of each of the model's floats in the last solution.
    pub solution: FxHashMap<Var, i64>,
    relaxation: Relaxation,
    /// Whether the relaxation has a point for the current node.
    has_point: bool,
    allowance: u64,
    tolerance: f64,
}

/// Adds the floats to another brancher.
pub struct FloatBrancher<'s, 'a> {
    floats: &'s mut FloatSearch<'a>,
    inner: &'s mut dyn Brancher,
    /// Whether the relaxation is solved at every node, and the integers follow it. Otherwise only leaves have it.
    is_led_by_lp: bool,
    stages: &'s [FloatStage],
}

impl<'a> FloatSearch<'a> {
    /// Adds the model's floats to an engine that has its integer part. Also gives the ids of their variables.
    pub fn new(
        engine: &mut Engine,
        model: &'a Model,
        integers: FxHashMap<Var, Operand>,
        tolerance: f64,
    ) -> (Self, std::ops::Range<usize>) {
        let Lowered { operands, continuous, rows, envelopes } = lower::lower(engine, model, integers);
        let objective =
            model.objective.map(|own| if own.maximize { -operands[&own.var] } else { operands[&own.var] });
        let needed = model.floats.iter().copied().chain(lower::integers(model)).map(|var| operands[&var]);
        let relaxation = Relaxation::new(
            &engine.store,
            needed.chain(objective),
            (rows, envelopes),
            objective,
            tolerance.max(2e-8),
        );
        let (doubt, solution) = Default::default();
        let search = Self {
            model,
            operands,
            doubt,
            solution,
            relaxation,
            has_point: false,
            allowance: FIRST_ALLOWANCE,
            tolerance,
        };
        (search, continuous)
    }

    /// `stages` are followed before any point is tried.
    pub fn over<'s>(
        &'s mut self,
        inner: &'s mut dyn Brancher,
        is_led_by_lp: bool,
        stages: &'s [FloatStage],
    ) -> FloatBrancher<'s, 'a> {
        FloatBrancher { floats: self, inner, is_led_by_lp, stages }
    }

    fn solve_relaxation(&mut self, store: &mut Store) -> Result<(), Conflict> {
        let answer = self.relaxation.solve(store, self.allowance);
        self.has_point = matches!(answer, Answer::Point);
        let Answer::Refuted(refutation) = answer else { return Ok(()) };
        self.doubt = self.doubt.max(if refutation.is_exact { Doubt::None } else { Doubt::Tolerance });
        store.fail(refutation.reason)
    }

    fn guess(&self, store: &Store, operand: Operand) -> f64 {
        if self.has_point { self.relaxation.value(store, operand) } else { operand.interval(store).middle() }
    }

    /// Makes [`Self::solution`] the point that `value` gives, and returns the constraints that it violates.
    fn try_point(
        &mut self,
        store: &Store,
        value: impl Fn(&Self, Operand) -> f64,
    ) -> Vec<&'a FloatConstraint> {
        let code = |&var: &Var| {
            (var, self.model.domains[var].nearest(Double::new(value(self, self.operands[&var])).0))
        };
        self.solution = self.model.floats.iter().map(code).collect();
        let value = |var: Var| match (self.solution.get(&var), self.operands[&var]) {
            (None, Operand::Integer(view)) => store.min(view),
            (code, _) => *code.expect("it is a float"),
        };
        let constraints = self.model.constraints.iter().filter_map(Constraint::as_float);
        constraints.filter(|constraint| !constraint.holds(&value, self.tolerance)).collect()
    }

    /// Every integer is fixed. `None` if there is a solution.
    fn refine(&mut self, store: &mut Store) -> Result<Option<Atom>, Conflict> {
        store.work += 40 * (self.model.floats.len() + self.model.constraints.len()) as u64;
        let violated = self.try_point(store, |own, operand| own.guess(store, operand));
        if violated.is_empty() {
            let found = std::mem::take(&mut self.solution);
            let tidy = |own: &Self, operand: Operand| {
                let value = own.guess(store, operand);
                let reach = TIDINESS * value.abs().max(1e-2);
                simplest(
                    Interval::new(value - reach, value + reach)
                        .intersection(operand.interval(store).widened(64)),
                    value,
                )
            };
            if !self.try_point(store, tidy).is_empty() {
                self.solution = found;
            }
            return Ok(None);
        }
        if !self.has_point {
            self.allowance =
                self.allowance.saturating_mul(2).min(FIRST_ALLOWANCE + self.relaxation.ample_work());
            if self.try_point(store, |_, operand| operand.interval(store).middle()).is_empty() {
                return Ok(None);
            }
        }
        let (curved, straight): (Vec<_>, Vec<_>) =
            violated.into_iter().partition(|own| matches!(own, FloatConstraint::Apply { .. }));
        let inputs = |own: &FloatConstraint| match own {
            FloatConstraint::Apply { args, .. } => args.clone(),
            _ => own.reals(),
        };
        let all = self.model.floats.iter().map(|&var| Real::Float(var)).collect();
        let candidates: [Vec<_>; 3] = [
            curved.into_iter().flat_map(inputs).collect(),
            straight.into_iter().flat_map(inputs).collect(),
            all,
        ];
        if let Some(atom) = candidates.into_iter().find_map(|reals| self.halve_widest(store, reals)) {
            return Ok(Some(atom));
        }
        self.doubt = Doubt::Undecided;
        let reason = store.vars().flat_map(|var| [store.min_atom(var), store.max_atom(var)]).collect_vec();
        store.fail(reason).map(|()| None)
    }

    /// The width is taken as a part of that at the root, so that units do not matter.
    fn halve_widest(&self, store: &Store, reals: Vec<Real>) -> Option<Atom> {
        let operands = reals.into_iter().filter_map(Real::var).map(|var| self.operands[&var]);
        let halves = operands.filter(|own| matches!(own, Operand::Float(_))).filter_map(|operand| {
            let (own, root) = (operand.interval(store), operand.root_interval(store));
            let part = own.width() / root.width().min(1e3 * own.nearest(0.0).abs().max(1.0));
            Some((part, half(store, operand, self.guess(store, operand))?))
        });
        halves.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// The decision of the first `float_search` that has an interval wider than its precision.
    fn follow(&self, store: &Store, stages: &[FloatStage]) -> Option<Atom> {
        stages.iter().find_map(|stage| {
            let open = stage.vars.iter().map(|var| self.operands[var]).filter_map(|operand| {
                let own = operand.interval(store);
                let lower = operand.at_most(own.middle());
                (own.width() > stage.precision && own.is_finite() && is_open(store, lower))
                    .then_some((own, lower))
            });
            let cost = |own: Interval| match stage.var_choice {
                VarChoice::FirstFail => own.width(),
                VarChoice::AntiFirstFail => -own.width(),
                VarChoice::Smallest => own.min,
                VarChoice::Largest => -own.max,
                _ => 0.0,
            };
            let (_, lower) = open.min_by(|a, b| cost(a.0).total_cmp(&cost(b.0)))?;
            Some(if matches!(stage.value_choice, ValueChoice::ReverseSplit | ValueChoice::Max) {
                !lower
            } else {
                lower
            })
        })
    }

    /// Rounds the integer that the relaxation leaves most fractional, or else fixes one to its value there.
    fn follow_relaxation(&self, store: &Store) -> Option<Atom> {
        let open = self.relaxation.columns.iter().filter(|own| matches!(own, Operand::Integer(_)));
        let roundings = open.filter(|own| !store.is_fixed(own.var())).filter_map(|&operand| {
            let value = self.relaxation.value(store, operand);
            let (up, down) = (operand.at_least(value.round()), operand.at_most(value.round()));
            let atoms = if value.round() > value { [up, down] } else { [down, up] };
            Some(((value - value.round()).abs(), atoms.into_iter().find(|&atom| is_open(store, atom))?))
        });
        roundings.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }
}

fn is_open(store: &Store, atom: Atom) -> bool {
    !store.holds(atom) && !store.holds(!atom)
}

/// The part of an operand's interval that holds `value`. A long interval is cut a few times `value` away from that.
fn half(store: &Store, operand: Operand, value: f64) -> Option<Atom> {
    let (own, size) = (operand.interval(store), value.abs().max(1.0));
    let near = own.intersection(Interval::new(value - 8.0 * size, value + 8.0 * size));
    let atom = match near {
        _ if own.width() <= LEAST_WIDTH * size || size > MAX_RADIUS => return None,
        _ if near.max < own.max => operand.at_most(near.max),
        _ if near.min > own.min => operand.at_least(near.min),
        _ => {
            // Cutting near the point removes it from the relaxation of both parts.
            let cut = own.middle().midpoint(value);
            if value <= cut { operand.at_most(cut) } else { operand.at_least(cut) }
        }
    };
    is_open(store, atom).then_some(atom)
}

impl Brancher for FloatBrancher<'_, '_> {
    fn decide(&mut self, search: &mut Search) -> Option<Atom> {
        let rounding = self.floats.has_point.then(|| self.floats.follow_relaxation(&search.engine.store));
        rounding.flatten().or_else(|| self.inner.decide(search))
    }

    fn polarity(&self) -> Polarity {
        self.inner.polarity()
    }

    fn infer(&mut self, engine: &mut Engine, _: u64) -> Result<bool, Conflict> {
        self.floats.has_point = false;
        if !self.is_led_by_lp {
            return Ok(false);
        }
        engine.infer_with("the relaxation of floats", |store| self.floats.solve_relaxation(store))
    }

    fn refine(&mut self, engine: &mut Engine) -> Result<Option<Atom>, Conflict> {
        let mut decision = None;
        let refine = |store: &mut Store| {
            if !self.is_led_by_lp {
                self.floats.solve_relaxation(store)?;
            }
            decision = self.floats.follow(store, self.stages);
            if decision.is_none() {
                decision = self.floats.refine(store)?;
            }
            Ok(())
        };
        engine.infer_with("the relaxation of floats", refine).map(|_| decision)
    }

    fn note_conflict(&mut self, store: &Store) {
        self.inner.note_conflict(store);
    }

    fn note_restart(&mut self) {
        self.inner.note_restart();
    }
}
