//! `z = x^y`. It reasons on bounds where `x >= 0` and `y >= 1`, and elsewhere waits for values.

use num_integer::Roots;

use crate::engine::{Cost, Propagator, Status, Store, Subscriptions, View};

#[derive(Clone)]
pub struct Power {
    pub x: View,
    pub y: View,
    pub z: View,
}

/// `x^y`, saturated. `None` for zero to a negative power.
fn power(x: i64, y: i64) -> Option<i64> {
    // Beyond 64 only the parity of the exponent matters.
    let exponent = y.unsigned_abs().min(64 + y.unsigned_abs() % 2) as u32;
    let raised = x.saturating_pow(exponent).max(-i64::MAX);
    if y >= 0 { Some(raised) } else { 1i64.checked_div(raised) }
}

impl Power {
    fn narrow(&self, store: &mut Store) -> Status {
        let Self { x, y, z } = *self;
        let (x_min, x_max, y_min, y_max) = (store.min(x), store.max(x), store.min(y), store.max(y));
        let raise = |x, y| power(x, y).expect("the exponent is positive");
        let signs = [x.at_least(0), y.at_least(1)];
        let because = |a, b| signs.into_iter().chain([a, b]);
        store.infer(z.at_least(raise(x_min, y_min)), [x.at_least(x_min), y.at_least(y_min)])?;
        store.infer(z.at_most(raise(x_max, y_max)), because(x.at_most(x_max), y.at_most(y_max)))?;

        let (z_min, z_max) = (store.min(z), store.max(z));
        let root = |z: i64, y: i64| z.nth_root(y.min(64) as u32);
        store.infer(x.at_most(root(z_max, y_min)), because(z.at_most(z_max), y.at_least(y_min)))?;
        if z_min > 0 {
            store.infer(
                x.at_least(root(z_min - 1, y_max) + 1),
                because(z.at_least(z_min), y.at_most(y_max)),
            )?;
        }
        if x_min >= 2 {
            store.infer(y.at_most(z_max.ilog(x_min).into()), because(z.at_most(z_max), x.at_least(x_min)))?;
        }
        Ok(())
    }
}

impl Propagator for Power {
    fn name(&self) -> &'static str {
        "power"
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        [self.x, self.y, self.z].iter().for_each(|view| subscriptions.on_bounds(view.var));
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let Self { x, y, z } = *self;
        store.work += 16;
        if store.min(x) >= 0 && store.min(y) >= 1 {
            return self.narrow(store);
        }
        let (Some(base), Some(exponent)) = (store.value(x), store.value(y)) else { return Ok(()) };
        let because = [x, -x, y, -y].map(|view| store.min_atom(view));
        let Some(value) = power(base, exponent) else { return store.fail(because) };
        store.infer(z.at_least(value), because)?;
        store.infer(z.at_most(value), because)
    }
}
