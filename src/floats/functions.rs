//! What each function does to an interval: its image, and its slope and curvature there.

use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, PI, TAU};

use super::interval::Interval;
use super::operand::Operand;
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
        args.iter().fold(x, |all, arg| Interval::new(pick(all.min, arg.min), pick(all.max, arg.max)))
    };
    // The image of a function that is monotone on `x`.
    let monotone = |x: Interval, apply: fn(f64) -> f64| {
        let at = |x: f64| {
            let value = apply(x);
            Interval::point(value).widened(if is_exact(function, x, value) { 0 } else { LIBM_STEPS })
        };
        match x.intersection(domain(function)) {
            Interval::EMPTY => Interval::EMPTY,
            x => at(x.min).hull(at(x.max)),
        }
    };
    match function {
        Function::Times => x * args[1],
        Function::Div => x / args[1],
        Function::Pow => power(x, args[1]),
        Function::Min => ends(f64::min),
        Function::Max => ends(f64::max),
        Function::Abs => x.abs(),
        Function::Sqrt => monotone(x, libm::sqrt).intersection(POSITIVE),
        Function::Exp => monotone(x, libm::exp).intersection(POSITIVE),
        Function::Ln | Function::Log2 | Function::Log10 if x.max <= 0.0 => Interval::EMPTY,
        Function::Ln => monotone(x, libm::log),
        Function::Log2 => monotone(x, libm::log2),
        Function::Log10 => monotone(x, libm::log10),
        Function::Sin | Function::Cos if !x.is_finite() => UNIT,
        Function::Sin => wave(x, FRAC_PI_2, monotone(x, libm::sin)),
        Function::Cos => wave(x, 0.0, monotone(x, libm::cos)),
        Function::Tan if may_contain(x, FRAC_PI_2, PI) => Interval::ALL,
        Function::Tan => monotone(x, libm::tan),
        Function::Asin => monotone(x, libm::asin),
        Function::Acos => monotone(x, libm::acos),
        Function::Atan => monotone(x, libm::atan),
        Function::Sinh => monotone(x, libm::sinh),
        Function::Cosh => monotone(x.abs(), libm::cosh).intersection(Interval::at_least(1.0)),
        Function::Tanh => monotone(x, libm::tanh).intersection(UNIT),
        Function::Asinh => monotone(x, libm::asinh),
        Function::Acosh => monotone(x, libm::acosh),
        Function::Atanh if x.min >= 1.0 || x.max <= -1.0 => Interval::EMPTY,
        Function::Atanh => monotone(x, libm::atanh),
    }
}

/// The closure of the set on which a function of one argument has a value.
pub fn domain(function: Function) -> Interval {
    match function {
        Function::Sqrt | Function::Ln | Function::Log2 | Function::Log10 => POSITIVE,
        Function::Asin | Function::Acos | Function::Atanh => UNIT,
        Function::Acosh => Interval::at_least(1.0),
        _ => Interval::ALL,
    }
}

/// Whether a function of one argument is exactly `y` at `x`. Without this, `sqrt(4.0) > 2.0` could not be refuted.
fn is_exact(function: Function, x: f64, y: f64) -> bool {
    use Function::*;
    let point = Interval::point;
    match function {
        Sqrt => point(y).square() == point(x),
        Log2 | Log10 => whole_power(point(if function == Log2 { 2.0 } else { 10.0 }), y) == Some(point(x)),
        Exp | Cos | Cosh => (x, y) == (0.0, 1.0),
        Ln | Acos | Acosh => (x, y) == (1.0, 0.0),
        _ => (x, y) == (0.0, 0.0),
    }
}

/// A small whole power of a positive base, by multiplication, which is exact where it can be.
fn whole_power(base: Interval, exponent: f64) -> Option<Interval> {
    (exponent.fract() == 0.0 && exponent.abs() <= 64.0).then(|| {
        let power = (0..exponent.abs() as u32).fold(Interval::ONE, |power, _| power * base);
        if exponent < 0.0 { Interval::ONE / power } else { power }
    })
}

/// Whether `offset` plus some multiple of `period` may be in `x`.
fn may_contain(x: Interval, offset: f64, period: f64) -> bool {
    let turns = (x - Interval::point(offset).widened(2)) / Interval::point(period).widened(1);
    turns.min.ceil() <= turns.max
}

/// The image of a sine that has a maximum at `peak`. `ends` encloses its values at the ends of `x`.
fn wave(x: Interval, peak: f64, ends: Interval) -> Interval {
    let ends = ends.intersection(UNIT);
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
        let pow = |x: f64, y: f64| {
            let near = Interval::point(libm::pow(x.abs(), y));
            let is_exact = x == 0.0
                || x == 1.0
                || whole_power(Interval::point(x), y) == Some(near)
                || (y == 0.5 && is_exact(Function::Sqrt, x, near.min));
            near.widened(if is_exact && near.is_finite() { 0 } else { LIBM_STEPS })
        };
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
    /// The curve and its variable, if `function` is a smooth function of one variable.
    pub fn of(function: Function, args: &[Operand]) -> Option<(Self, Operand)> {
        match (function, args) {
            (Function::Pow, &[x, Operand::Constant(exponent)]) => Some((Self::Power(exponent), x)),
            (Function::Pow, &[Operand::Constant(base), x]) if base.min > 0.0 => {
                Some((Self::Exponential(base), x))
            }
            (Function::Abs | Function::Min | Function::Max, _) => None,
            (_, &[x]) => Some((Self::Unary(function), x)),
            _ => None,
        }
    }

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
        let sign = Interval::sign;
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
            for (x, middle) in
                (0..5000).map(|_| draw(&mut rng)).filter(|drawn| curve.image(drawn.0).is_finite())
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
