//! The decisions on floats: those of `float_search`, those that the relaxation suggests, and the halving of intervals.

use super::interval::Interval;
use super::operand::{Operand, SMALLEST};
use super::search::FloatSearch;
use crate::engine::{Atom, Conflict, Engine, Store};
use crate::model::{Double, FloatConstraint, FloatStage, Real, ValueChoice, VarChoice};

/// An interval is not halved once it is narrower than this part of its values.
const LEAST_WIDTH: f64 = 1e-13;
/// Nor is one halved beyond this value.
const MAX_RADIUS: f64 = 1e15;

impl FloatSearch<'_> {
    /// At a fixpoint, before a decision. If the search `is_led` by the relaxation, that is solved at every node, and
    /// otherwise only at leaves. Says whether it has inferred anything.
    pub fn infer(&mut self, engine: &mut Engine, is_led: bool) -> Result<bool, Conflict> {
        self.has_point = false;
        if !is_led {
            return Ok(false);
        }
        engine.infer_with("the relaxation of floats", |store| self.solve_relaxation(store))
    }

    /// Every integer is fixed. A decision on a float, or `None` at a solution. The model's `float_search` comes before
    /// any point is tried, if it `follows_stages`.
    pub fn refine(
        &mut self,
        engine: &mut Engine,
        is_led: bool,
        follows_stages: bool,
    ) -> Result<Option<Atom>, Conflict> {
        // The relaxation gives the optimum of a linear model at once, and halving would only delay that.
        let stages = if follows_stages && !(self.rules.is_linear && self.rules.model.objective.is_some()) {
            &self.rules.model.plan.float_stages[..]
        } else {
            &[]
        };
        let mut decision = None;
        let refine = |store: &mut Store| {
            if !is_led {
                self.solve_relaxation(store)?;
            }
            decision = self.follow(store, stages);
            if decision.is_none() {
                decision = self.complete(store)?;
            }
            Ok(())
        };
        engine.infer_with("the relaxation of floats", refine).map(|_| decision)
    }

    /// Halves an argument of a violated function, or else a float of another violated constraint, or else any.
    pub(super) fn split(&self, store: &Store, violated: &[&FloatConstraint]) -> Option<Atom> {
        let args = violated.iter().flat_map(|constraint| match constraint {
            FloatConstraint::Apply { args, .. } => args.clone(),
            _ => Vec::new(),
        });
        let others = violated.iter().flat_map(|constraint| constraint.reals());
        let all = self.rules.model.floats.iter().map(|&var| Real::Float(var));
        self.halve_widest(store, args)
            .or_else(|| self.halve_widest(store, others))
            .or_else(|| self.halve_widest(store, all))
    }

    /// The width is taken as a part of that at the root, so that units do not matter.
    fn halve_widest(&self, store: &Store, reals: impl Iterator<Item = Real>) -> Option<Atom> {
        let free = reals.filter_map(Real::var).filter(|&var| self.rules.computation.is_free(var));
        let halves = free.filter_map(|var| {
            let operand = self.lowered.operands[&var];
            let (range, root) = (operand.interval(store), operand.root_interval(store));
            let part = range.width() / root.width().min(1e3 * range.nearest(0.0).abs().max(1.0));
            Some((part, half(store, operand, self.guess(store, operand), self.rules.unit(var))?))
        });
        halves.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// Leaves out one side of a hole in a float's domain, if its interval has one. Rows know nothing of holes.
    pub(super) fn split_at_hole(&self, store: &Store) -> Option<Atom> {
        self.rules.model.floats.iter().find_map(|&var| {
            let (operand, ranges) = (self.lowered.operands[&var], self.rules.model.domains[var].ranges());
            ranges.windows(2).find_map(|pair| {
                let hole = Interval::new(Double(pair[0].1).get(), Double(pair[1].0).get());
                let below = operand.at_most(hole.middle());
                is_open(store, below)
                    .then(|| if self.guess(store, operand) <= hole.middle() { below } else { !below })
            })
        })
    }

    /// The decision of the first `float_search` that has an interval wider than its precision.
    fn follow(&self, store: &Store, stages: &[FloatStage]) -> Option<Atom> {
        stages.iter().find_map(|stage| {
            let open = stage.vars.iter().map(|var| self.lowered.operands[var]).filter_map(|operand| {
                let range = operand.interval(store);
                let lower = operand.at_most(range.middle());
                (range.width() > stage.precision && range.is_finite() && is_open(store, lower))
                    .then_some((range, lower))
            });
            let cost = |range: Interval| match stage.var_choice {
                VarChoice::FirstFail => range.width(),
                VarChoice::AntiFirstFail => -range.width(),
                VarChoice::Smallest => range.min,
                VarChoice::Largest => -range.max,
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
    pub fn follow_relaxation(&self, store: &Store) -> Option<Atom> {
        if !self.has_point {
            return None;
        }
        let integers = self.rules.integers.iter().map(|var| self.lowered.operands[var]);
        let roundings = integers.filter(|operand| !store.is_fixed(operand.var())).filter_map(|operand| {
            let value = self.guess(store, operand);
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
fn half(store: &Store, operand: Operand, value: f64, unit: f64) -> Option<Atom> {
    let range = operand.interval(store);
    let near = range.intersection(Interval::around(value, 8.0 * value.abs().max(unit)));
    let least_width = LEAST_WIDTH * value.abs().max(LEAST_WIDTH * unit);
    let atom = match near {
        _ if range.width() <= least_width.max(SMALLEST) || value.abs() > MAX_RADIUS => return None,
        _ if near.max < range.max => operand.at_most(near.max),
        _ if near.min > range.min => operand.at_least(near.min),
        _ => {
            // Cutting near the point removes it from the relaxation of both parts.
            let cut = range.middle().midpoint(value);
            if value <= cut { operand.at_most(cut) } else { operand.at_least(cut) }
        }
    };
    is_open(store, atom).then_some(atom)
}
