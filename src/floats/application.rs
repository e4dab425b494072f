//! `result = function(args)` on reals, by box consistency (Benhamou, McAllester and Van Hentenryck, 1994).
//!
//! The result stays within the image of the arguments. An argument loses the longest piece at each end whose image
//! misses the result, which bisection finds. So no function needs an inverse.

use itertools::Itertools;

use super::functions::{Curve, image};
use super::interval::Interval;
use super::operand::Operand;
use crate::engine::{Atom, Bound, Cost, Propagator, Status, Store, Subscriptions};
use crate::model::{Double, Function};

/// What is left of `args[position]` if the function is to have a value in `result`.
pub fn supported(function: Function, args: &[Interval], position: usize, result: Interval) -> Interval {
    match (function, position) {
        (Function::Times, _) if !args[1 - position].contains(0.0) => return result / args[1 - position],
        (Function::Div, 0) => return result * args[1],
        (Function::Min, _) => return Interval::at_least(result.min),
        (Function::Max, _) => return Interval::at_most(result.max),
        _ => {}
    }
    let mut args = args.to_vec();
    let whole = args[position];
    let mut shave = |range: Interval, orient: fn(Interval) -> Interval| {
        let mut misses = |end: i64| {
            args[position] = orient(Interval::new(range.min, Double(end).get()));
            image(function, &args).intersection(result).is_empty()
        };
        let (mut low, mut high) =
            (Double::new(range.min.max(f64::MIN)).0, Double::new(range.max.min(f64::MAX)).0);
        if !misses(low) {
            return range.min;
        }
        while high.abs_diff(low) > 1 {
            let middle = low.midpoint(high);
            if misses(middle) { low = middle } else { high = middle }
        }
        Double(low).get()
    };
    Interval::new(shave(whole, |piece| piece), -shave(-whole, |piece| -piece))
}

#[derive(Clone, Debug)]
pub struct Application {
    pub function: Function,
    pub args: Vec<Operand>,
    pub result: Operand,
}

impl Application {
    /// The arguments in which the result is strictly monotone within their bounds, each negated if the result falls.
    fn rising_args(&self, store: &Store) -> Vec<Operand> {
        let signs = match (self.function, &self.args[..], Curve::of(self.function, &self.args)) {
            (Function::Times, &[x, y], _) => vec![(x, y.sign(store)), (y, x.sign(store))],
            (Function::Div, &[x, y], _) => vec![(x, y.sign(store)), (y, -x.sign(store))],
            // An analytic function whose slope keeps its sign is strictly monotone, or else constant.
            (_, _, Some((Curve::Power(Interval::ZERO), _))) => Vec::new(),
            (_, _, Some((Curve::Exponential(base), _))) if base.contains(1.0) => Vec::new(),
            (_, _, Some((curve, x))) => {
                let slope = curve.slope(x.interval(store));
                vec![(x, slope.sign().filter(|_| !slope.is_empty()).unwrap_or(0.0))]
            }
            _ => Vec::new(),
        };
        signs
            .into_iter()
            .filter(|arg| arg.1 != 0.0)
            .map(|(arg, sign)| if sign > 0.0 { arg } else { -arg })
            .collect()
    }

    /// An end of the image is not reached if it needs an argument at a strict bound: `x > 2` refutes `x·x <= 4`.
    fn exclude_open_ends(&self, store: &mut Store, image: Interval, reason: &[Atom]) -> Status {
        let result = self.result.interval(store);
        if result.max > image.min && result.min < image.max {
            return Ok(());
        }
        for arg in self.rising_args(store) {
            for (arg, result, value) in [(arg, self.result, image.min), (-arg, -self.result, -image.max)] {
                if arg.min(store).is_strict && value.is_finite() {
                    store.infer(result.at_least(Bound { value, is_strict: true }), reason.iter().copied())?;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Application {
    fn name(&self) -> &'static str {
        "float function"
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.args.iter().chain([&self.result]).for_each(|operand| subscriptions.on_bounds(operand.var()));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let args = self.args.iter().map(|arg| arg.interval(store)).collect_vec();
        let mut reason = self.args.iter().flat_map(|arg| arg.atoms(store)).collect_vec();
        store.work += 100 * args.len() as u64;
        let image = image(self.function, &args);
        self.result.narrow(store, image, &reason)?;
        self.exclude_open_ends(store, image, &reason)?;
        let result = self.result.interval(store);
        reason.extend(self.result.atoms(store));
        let narrow = |(position, arg): (usize, &Operand)| match arg {
            Operand::Constant(_) => Ok(()),
            _ => arg.narrow(store, supported(self.function, &args, position, result), &reason),
        };
        self.args.iter().enumerate().try_for_each(narrow)
    }
}

/// The result of an element stays within the hull of the items that its index can choose. Rows do the rest.
#[derive(Clone, Debug)]
pub struct Hull {
    /// Each item, with the atom that rules it out.
    pub items: Vec<(Operand, Atom)>,
    pub result: Operand,
}

impl Propagator for Hull {
    fn name(&self) -> &'static str {
        "float element"
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for &(item, is_out) in &self.items {
            subscriptions.on_bounds(item.var());
            subscriptions.on_min(is_out.var);
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let (mut hull, mut reason) = (Interval::EMPTY, Vec::new());
        store.work += 4 * self.items.len() as u64;
        for &(item, is_out) in &self.items {
            if store.holds(is_out) {
                reason.push(is_out);
            } else {
                hull = hull.hull(item.interval(store));
                reason.extend(item.atoms(store));
            }
        }
        self.result.narrow(store, hull, &reason)
    }
}
