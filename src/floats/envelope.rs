//! Rows that enclose a non-linear constraint within the current bounds, which are their conditions. Their error shrinks
//! with the square of the intervals.

use itertools::iproduct;

use super::functions::Curve;
use super::interval::Interval;
use super::operand::Operand;
use super::row::Row;
use crate::engine::{Atom, Store};

#[derive(Clone, Copy, Debug)]
pub enum Envelope {
    /// `z = x·y`.
    Product { x: Operand, y: Operand, z: Operand },
    /// `y = curve(x)`.
    Curve { curve: Curve, x: Operand, y: Operand },
}

impl Envelope {
    pub fn operands(self) -> [Operand; 3] {
        match self {
            Self::Product { x, y, z } => [x, y, z],
            Self::Curve { x, y, .. } => [x, y, y],
        }
    }

    /// Rows that may cut off the point that `value` gives.
    pub fn rows(self, store: &Store, value: impl Fn(Operand) -> f64) -> Vec<Row> {
        let mut rows = match self {
            Self::Product { x, y, z } => mccormick(store, x, y, z),
            Self::Curve { curve, x, y } => lines(store, curve, (x, y), value(x)),
        };
        rows.retain(|row| row.terms.iter().all(|term| term.0.is_finite() && !term.0.is_empty()));
        rows
    }
}

/// `(x - a)(y - b) >= 0` where `a` and `b` are lower bounds, and the same for the negations (McCormick, 1976).
fn mccormick(store: &Store, x: Operand, y: Operand, z: Operand) -> Vec<Row> {
    let row = |((x, is_x), (y, is_y)): ((Operand, bool), (Operand, bool))| {
        let [a, b] = [x, y].map(|operand| Interval::point(operand.min(store).value));
        let product = if is_x == is_y { z } else { -z };
        let terms = [(b, x), (a, y), (-Interval::ONE, product), (-a * b, Operand::Constant(Interval::ONE))];
        Row::new(terms, vec![store.min_atom(x.var()), store.min_atom(y.var())])
    };
    iproduct!([(x, true), (-x, false)], [(y, true), (-y, false)]).map(row).collect()
}

/// Where the curve is convex or concave, the tangent at `point` and the chord. Otherwise, from each end, the lines of
/// the least and the greatest slope (Araya, Trombettoni and Neveu, 2012).
fn lines(store: &Store, curve: Curve, (x, y): (Operand, Operand), point: f64) -> Vec<Row> {
    // `side·y >= side·(curve(from) + slope·(x - from))`.
    let line = |side: f64, from: f64, slope: Interval, conditions: Vec<Atom>| {
        let from = Interval::point(from);
        let terms = [
            (slope, x),
            (-Interval::ONE, y),
            (curve.image(from) - slope * from, Operand::Constant(Interval::ONE)),
        ];
        Row::new(terms.map(|(factor, operand)| (Interval::point(side) * factor, operand)), conditions)
    };
    let (whole, bounds) = (x.interval(store), || x.atoms(store).to_vec());
    let is_finite = whole.is_finite() && curve.image(whole).is_finite() && whole.width() > 0.0;
    match curve.curvature(whole) {
        Some(side) => {
            let is_global = curve.curvature(x.root_interval(store)) == Some(side);
            let slope = curve.slope(Interval::point(point));
            let tangent = line(side, point, slope, if is_global { Vec::new() } else { bounds() });
            let [first, last] = [whole.min, whole.max].map(Interval::point);
            let rise = (curve.image(last) - curve.image(first)) / (last - first);
            [tangent].into_iter().chain(is_finite.then(|| line(-side, whole.min, rise, bounds()))).collect()
        }
        None if is_finite => {
            let Interval { min: least, max: most } = curve.slope(whole);
            let lines = [
                (1.0, whole.min, least),
                (-1.0, whole.min, most),
                (1.0, whole.max, most),
                (-1.0, whole.max, least),
            ];
            lines.map(|(side, from, slope)| line(side, from, Interval::point(slope), bounds())).into()
        }
        None => Vec::new(),
    }
}
