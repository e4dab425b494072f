//! Linear equations over the integers, solved by changes of variable.
//!
//! If `a` is the smallest coefficient of an equation and `t` its parameter, then replacing `t` by
//! `t - Σ (aⱼ div a) tⱼ` maps integer points one to one, and leaves the other coefficients below `|a|`.
//! As in Euclid's algorithm one term remains in the end, which fixes its parameter or shows that there
//! is no solution. See Knuth, *The Art of Computer Programming*, volume 2, section 4.5.2.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::Zero;

use crate::model::Infeasible;

/// `min <= constant + Σ terms <= max`, over numbered parameters that may be any integers.
#[derive(Clone, Debug)]
pub struct Form {
    /// No coefficient is zero.
    pub terms: BTreeMap<usize, BigInt>,
    pub constant: BigInt,
    pub min: Option<BigInt>,
    pub max: Option<BigInt>,
}

impl Form {
    /// Moves the bounds inwards to values that the form can take: those congruent to the constant
    /// modulo the coefficients' greatest common divisor.
    pub fn round(&mut self) -> Result<(), Infeasible> {
        let Self { terms, constant, min, max } = self;
        let step = terms.values().fold(BigInt::ZERO, |step, factor| step.gcd(factor));
        if step.is_zero() {
            *min = min.take().max(Some(constant.clone()));
            *max = max.iter().chain([&*constant]).min().cloned();
        } else {
            min.iter_mut().for_each(|min| *min += (&*constant - &*min).mod_floor(&step));
            max.iter_mut().for_each(|max| *max -= (&*max - &*constant).mod_floor(&step));
        }
        if max.is_some() && min > max { Err(Infeasible) } else { Ok(()) }
    }

    /// The parameter with the smallest coefficient, if this is an equation that has one.
    fn pivot(&self) -> Option<(usize, &BigInt)> {
        let (&parameter, factor) = self.terms.iter().min_by_key(|term| term.1.magnitude())?;
        (self.min.is_some() && self.min == self.max).then_some((parameter, factor))
    }
}

/// Changes the parameters until no equation has any, or the budget is spent. The values that the forms
/// can take together stay the same.
pub fn solve_equations(forms: &mut [Form], budget: &mut i64) -> Result<(), Infeasible> {
    forms.iter_mut().try_for_each(Form::round)?;
    while let Some(index) = forms.iter().position(|form| form.pivot().is_some()).filter(|_| *budget > 0) {
        let equation = &forms[index];
        let (parameter, factor) = equation.pivot().expect("it was just found");
        let shift = (&equation.constant - equation.min.as_ref().expect("it is an equation")) / factor;
        // With no other term, the parameter is `-shift`: rounding has shown that the division is exact.
        let is_last = equation.terms.len() == 1;
        let quotients: Vec<_> = equation
            .terms
            .iter()
            .filter(|term| is_last || *term.0 != parameter)
            .map(|(&other, coefficient)| (other, coefficient / factor))
            .collect();
        *budget -= forms.len() as i64 / 8;
        for form in &mut *forms {
            let Some(scale) = form.terms.get(&parameter).cloned() else { continue };
            form.constant -= &scale * &shift;
            quotients
                .iter()
                .for_each(|(other, quotient)| *form.terms.entry(*other).or_default() -= &scale * quotient);
            form.terms.retain(|_, factor| !factor.is_zero());
            *budget -= (1 + form.terms.len() as i64) * (1 + scale.bits() as i64 / 64);
            form.round()?;
        }
    }
    Ok(())
}
