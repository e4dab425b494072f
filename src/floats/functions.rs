//! What each function does to an interval: its image, and its slope and curvature there.

use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, PI, TAU};

use super::interval::Interval;
use crate::model::Function;

/// The doubles by which a result of `libm` is widened. It documents errors of up to two.
const LIBM_STEPS: usize = 4;
const UNIT: Interval = Interval::new(-1.0, 1.0);
const POSITIVE: Interval = Interval::at_least(0.0);

/// Encloses the values that `function` has on `args`.
pub fn image(function: Function, args: &[Interval]) -> Interval {
    let Some(&x) = args.first().filter(|_| args.iter().all(|arg| !arg.is_empty())) else {
        return Interval::EMPTY;
    };
    let ends = |pick: fn(f64, f64) -> f64| {
        args.iter().fold(x, |all, own| Interval::new(pick(all.min, own.min), pick(all.max, own.max)))
    };
    match function {
        Function::Times => x * args[1],
        Function::Div => x / args[1],
        Function::Pow => power(x, args[1]),
        Function::Min => ends(f64::min),
        Function::Max => ends(f64::max),
        Function::Abs => x.abs(),
        Function::Sqrt => rising(x, POSITIVE, libm::sqrt).intersection(POSITIVE),
        Function::Exp => rising(x, Interval::ALL, libm::exp).intersection(POSITIVE),
        Function::Ln | Function::Log2 | Function::Log10 if x.max <= 0.0 => Interval::EMPTY,
        Function::Ln => rising(x, POSITIVE, libm::log),
        Function::Log2 => rising(x, POSITIVE, libm::log2),
        Function::Log10 => rising(x, POSITIVE, libm::log10),
        Function::Sin => wave(x, FRAC_PI_2, libm::sin),
        Function::Cos => wave(x, 0.0, libm::cos),
        Function::Tan if may_contain(x, FRAC_PI_2, PI) => Interval::ALL,
        Function::Tan => rising(x, Interval::ALL, libm::tan),
        Function::Asin => rising(x, UNIT, libm::asin),
        Function::Acos => rising(-x, UNIT, |x| libm::acos(-x)),
        Function::Atan => rising(x, Interval::ALL, libm::atan),
        Function::Sinh => rising(x, Interval::ALL, libm::sinh),
        Function::Cosh => rising(x.abs(), POSITIVE, libm::cosh).intersection(Interval::at_least(1.0)),
        Function::Tanh => rising(x, Interval::ALL, libm::tanh).intersection(UNIT),
        Function::Asinh => rising(x, Interval::ALL, libm::asinh),
        Function::Acosh => rising(x, Interval::at_least(1.0), libm::acosh),
        Function::Atanh if x.min >= 1.0 || x.max <= -1.0 => Interval::EMPTY,
        Function::Atanh => rising(x, UNIT, libm::atanh),
    }
}

fn rising(x: Interval, domain: Interval, function: fn(f64) -> f64) -> Interval {
    match x.intersection(domain) {
        Interval::EMPTY => Interval::EMPTY,
        x => Interval::new(function(x.min), function(x.max)).widened(LIBM_STEPS),
    }
}

/// Whether `offset` plus some multiple of `period` may be in `x`.
fn may_contain(x: Interval, offset: f64, period: f64) -> bool {
    let turns = (x - Interval::point(offset).widened(2)) / Interval::point(period).widened(1);
    turns.min.ceil() <= turns.max
}

/// A sine that has a maximum at `peak`.
fn wave(x: Interval, peak: f64, function: fn(f64) -> f64) -> Interval {
    if !x.is_finite() {
        return UNIT;
    }
    let [first, last] = [x.min, x.max].map(|end| Interval::point(function(end)));
    let ends = first.hull(last).widened(LIBM_STEPS).intersection(UNIT);
    Interval::new(
        if may_contain(x, peak + PI, TAU) { -1.0 } else { ends.min },
        if may_contain(x, peak, TAU) { 1.0 } else { ends.max },
    )
}

/// A negative base has a power only under a whole exponent.
fn power(base: Interval, exponent: Interval) -> Interval {
    if exponent == Interval::point(2.0) {
        return base.square();
    }
    let of_positive = |base: Interval| {
        let pow = |x: f64, y: f64| Interval::point(libm::pow(x.abs(), y)).widened(LIBM_STEPS);
        match base.max == 0.0 && exponent.max < 0.0 {
            true => Interval::EMPTY,
            false => base.intersection(POSITIVE).corners(exponent, pow).intersection(POSITIVE),
        }
    };
    let mirrored = if base.min < 0.0 { of_positive(-base) } else { Interval::EMPTY };
    of_positive(base).hull(match (exponent.min.ceil(), exponent.max.floor()) {
        (first, last) if first > last => Interval::EMPTY,
        (first, last) if first < last => mirrored.hull(-mirrored),
        (only, _) if only % 2.0 == 0.0 => mirrored,
        _ => -mirrored,
    })
}

/// A function of one variable.
#[derive(Clone, Copy, Debug)]
pub enum Curve {
    Unary(Function),
    /// With its exponent.
    Power(Interval),
    /// With its base, which is positive.
    Exponential(Interval),
}

impl Curve {
    pub fn image(self, x: Interval) -> Interval {
        match self {
            Self::Unary(function) => image(function, &[x]),
            Self::Power(exponent) => power(x, exponent),
            Self::Exponential(base) => power(base, x),
        }
    }

    /// Encloses its derivative on `x`, where its image must be finite.
    pub fn slope(self, x: Interval) -> Interval {
        use Function::*;
        let (of, one) = (|function, x| image(function, &[x]), Interval::ONE);
        match self {
            Self::Power(exponent) => exponent * power(x, exponent - one),
            Self::Exponential(base) => of(Ln, base) * power(base, x),
            Self::Unary(Sqrt) => Interval::point(0.5) / of(Sqrt, x),
            Self::Unary(Exp) => of(Exp, x),
            Self::Unary(Ln) => one / x,
            Self::Unary(Log2) => one / (x * Interval::point(LN_2).widened(1)),
            Self::Unary(Log10) => one / (x * Interval::point(LN_10).widened(1)),
            Self::Unary(Sin) => of(Cos, x),
            Self::Unary(Cos) => -of(Sin, x),
            Self::Unary(Tan) => one + of(Tan, x).square(),
            Self::Unary(Asin) => one / of(Sqrt, one - x.square()),
            Self::Unary(Acos) => -one / of(Sqrt, one - x.square()),
            Self::Unary(Atan) => one / (one + x.square()),
            Self::Unary(Sinh) => of(Cosh, x),
            Self::Unary(Cosh) => of(Sinh, x),
            Self::Unary(Tanh) => one - of(Tanh, x).square(),
            Self::Unary(Asinh) => one / of(Sqrt, x.square() + one),
            Self::Unary(Acosh) => one / of(Sqrt, x.square() - one),
            Self::Unary(Atanh) => one / (one - x.square()),
            Self::Unary(Times | Div | Pow | Min | Max | Abs) => Interval::ALL,
        }
    }

    /// 1 if it is known to be convex wherever it has a value on `x`, and -1 if concave.
    pub fn curvature(self, x: Interval) -> Option<f64> {
        use Function::*;
        let sign = |own: Interval| (own.min >= 0.0).then_some(1.0).or((own.max <= 0.0).then_some(-1.0));
        match self {
            Self::Exponential(_) | Self::Unary(Exp | Cosh) => Some(1.0),
            Self::Unary(Sqrt | Ln | Log2 | Log10 | Acosh) => Some(-1.0),
            Self::Power(p) if p.min == p.max && p.min > 0.0 && p.min % 2.0 == 0.0 => Some(1.0),
            Self::Power(p) if x.min >= 0.0 => sign(p * (p - Interval::ONE)),
            Self::Unary(Sinh | Asin | Atanh) => sign(x),
            Self::Unary(Tanh | Atan | Asinh | Acos) => sign(-x),
            Self::Unary(Sin | Cos) => sign(-self.image(x)),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn draw(rng: &mut Rng) -> (Interval, f64) {
        let scale = [0.25, 1.0, 8.0][rng.usize(..3)];
        let mut end = || scale * if rng.bool() { f64::from(rng.i8(-4..5)) } else { 8.0 * rng.f64() - 4.0 };
        let mut ends = [end(), end(), end()];
        ends.sort_by(f64::total_cmp);
        (if rng.u8(..4) == 0 { Interval::point(ends[1]) } else { Interval::new(ends[0], ends[2]) }, ends[1])
    }

    /// The checker's own functions are less exact than those that are tested.
    fn is_within(value: f64, interval: Interval) -> bool {
        (interval.nearest(value) - value).abs() <= 1e-13 * value.abs()
    }

    #[test]
    fn an_image_holds_every_value() {
        let (mut rng, binary) =
            (Rng::with_seed(0), [Function::Times, Function::Div, Function::Pow, Function::Min]);
        for function in Function::UNARY.map(|entry| entry.1).into_iter().chain(binary) {
            for [(a, x), (b, y)] in (0..5000).map(|_| [draw(&mut rng), draw(&mut rng)]) {
                let (value, found) = (function.apply(&[x, y]), image(function, &[a, b]));
                assert!(!value.is_finite() || is_within(value, found), "{function:?} {a:?} {b:?} {x} {y}");
            }
        }
    }

    #[test]
    fn slope_and_curvature_agree_with_each_chord() {
        let others = [-2.0, -1.0, 0.5, 2.0, 2.5, 3.0].map(Interval::point).map(Curve::Power);
        let curves = Function::UNARY.map(|entry| Curve::Unary(entry.1)).into_iter().chain(others);
        let mut rng = Rng::with_seed(1);
        for curve in curves.chain([Curve::Exponential(Interval::point(0.5))]) {
            for (x, middle) in (0..5000).map(|_| draw(&mut rng)).filter(|own| curve.image(own.0).is_finite())
            {
                let chord = |a: f64, b: f64| {
                    let [a, b] = [a, b].map(Interval::point);
                    (curve.image(b) - curve.image(a)) / (b - a)
                };
                let (left, right) = (chord(x.min, middle), chord(middle, x.max));
                if !left.is_empty() && !right.is_empty() {
                    assert!(!left.intersection(curve.slope(x)).is_empty(), "{curve:?} {x:?}");
                    let bend = Interval::point(curve.curvature(x).unwrap_or(0.0)) * (right - left);
                    assert!(bend.max >= 0.0, "{curve:?} {x:?}");
                }
            }
        }
    }
}
