//! The objective, and the order of search.

use fzn_fcsp::globals::all;
use fzn_fcsp::{Error, Goal, Strategy, ValueChoice, VariableChoice};
use itertools::Itertools;

use super::Translator;
use super::proto::{FloatObjective, Linear, Objective};
use crate::model::float_goal;

/// In the order of their numbers in the format.
const VARIABLE_CHOICES: [VariableChoice; 5] = {
    use VariableChoice::*;
    [InputOrder, Smallest, Largest, FirstFail, AntiFirstFail]
};
const VALUE_CHOICES: [ValueChoice; 6] = {
    use ValueChoice::*;
    [Min, Max, Split, ReverseSplit, Median, SplitRandom]
};

/// Up to this, doubles hold every integer.
const MAX_EXACT: f64 = (1u64 << 53) as f64;

impl Translator<'_> {
    pub(super) fn confine_objective(&mut self) -> Result<(), Error> {
        match &self.source.objective {
            Some(Objective { vars, coeffs, domain, .. }) if !domain.is_empty() => {
                let linear = Linear { vars: vars.clone(), coeffs: coeffs.clone(), domain: domain.clone() };
                self.model.require(all(self.linear(&linear)))
            }
            _ => Ok(()),
        }
    }

    /// Returns the factor and the constant that turn the goal into the user's objective, and a bound on the goal. The
    /// first two are 1 and 0 wherever they can be, so that the log and a proof show the user's values.
    pub(super) fn set_goal(&mut self) -> Result<[f64; 3], Error> {
        self.confine_objective()?;
        if let Some(FloatObjective { vars, coeffs, offset, maximize }) = &self.source.float_objective {
            let terms = coeffs.iter().copied().zip(self.items(vars, &[]));
            self.model.optimize([float_goal(terms, *offset, *maximize)])?;
            let best = |(&var, &coeff): (&i32, &f64)| {
                let (least, most) = self.bounds(&[var], &[1], 0);
                coeff * if (coeff > 0.0) == *maximize { most } else { least } as f64
            };
            return Ok([1.0, 0.0, offset + vars.iter().zip(coeffs).map(best).sum::<f64>()]);
        }
        let Some(Objective { vars, coeffs, offset, scale, .. }) = &self.source.objective else {
            return Ok([1.0, 0.0, 0.0]);
        };
        let scale = if *scale == 0.0 { 1.0 } else { *scale };
        let (least, most) = self.bounds(vars, coeffs, 0);
        let fits = offset.fract() == 0.0 && offset.abs() + (least.abs().max(most.abs()) as f64) < MAX_EXACT;
        let (sign, whole) = (scale.signum() as i64, if fits { *offset } else { 0.0 });
        let quantity =
            self.weighted(vars, &coeffs.iter().map(|coeff| sign * coeff).collect_vec(), sign * whole as i64);
        self.model.optimize([if sign < 0 { Goal::maximize(quantity) } else { Goal::minimize(quantity) }])?;
        Ok([scale.abs(), scale * (offset - whole), scale.signum() * (least as f64 + whole)])
    }

    pub(super) fn set_strategy(&mut self) -> Result<(), Error> {
        let mut strategy = Strategy::new();
        for stage in &self.source.strategies {
            let items = self.items(&stage.vars, &stage.sums);
            let variables: Vec<_> = items.into_iter().map(|item| self.model.define(item)).try_collect()?;
            let (by, value) = (
                VARIABLE_CHOICES[stage.variable_choice as usize],
                VALUE_CHOICES[stage.value_choice as usize],
            );
            strategy = strategy.stage(variables, by, value);
        }
        self.model.set_strategy(strategy)
    }
}
