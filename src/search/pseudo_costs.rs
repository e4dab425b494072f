//! Pseudo-costs (Bénichou et al., 1971): what a unit of rounding each column down and up has added to the objective.

use crate::lp::Fraction;

/// A running mean, which starts as a plain one.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    pub value: f64,
    pub count: f64,
}

impl Mean {
    pub fn add(&mut self, sample: f64) {
        self.count = (self.count + 1.0).min(32.0);
        self.value += (sample - self.value) / self.count;
    }
}

/// A decision on a fractional column.
#[derive(Clone, Copy)]
pub struct Rounding {
    pub column: usize,
    pub up: bool,
    pub distance: f64,
    /// The objective before it.
    pub estimate: f64,
}

impl Rounding {
    pub fn new(Fraction { column, part, .. }: Fraction, up: bool, estimate: f64) -> Self {
        Self { column, up, distance: if up { 1.0 - part } else { part }, estimate }
    }
}

#[derive(Clone)]
pub struct PseudoCosts {
    costs: Vec<[Mean; 2]>,
    /// The same over all columns.
    usual: Mean,
}

impl PseudoCosts {
    pub fn new(columns: usize) -> Self {
        Self { costs: vec![Default::default(); columns], usual: Mean::default() }
    }

    /// The rounding has brought the objective to `estimate`.
    pub fn charge(&mut self, rounding: Rounding, estimate: f64) {
        let cost = (estimate - rounding.estimate).max(0.0) / rounding.distance.max(0.05);
        if cost.is_finite() {
            self.costs[rounding.column][usize::from(rounding.up)].add(cost);
            self.usual.add(cost);
        }
    }

    pub fn usual(&self) -> f64 {
        self.usual.value
    }

    /// How often the column has been rounded in its rarer direction.
    pub fn samples(&self, column: usize) -> f64 {
        self.costs[column][0].count.min(self.costs[column][1].count)
    }

    /// What rounding it down and up is likely to add.
    pub fn gains(&self, Fraction { column, part, .. }: Fraction) -> [f64; 2] {
        let [down, up] =
            self.costs[column].map(|mean| if mean.count > 0.0 { mean.value } else { self.usual.value });
        [down * part, up * (1.0 - part)]
    }

    /// The product rule. A gain of 0 on one side still leaves the other a say.
    pub fn score(&self, Fraction { part, .. }: Fraction, [down, up]: [f64; 2]) -> f64 {
        let least = 1e-9 + 0.01 * self.usual.value;
        (down + least * part) * (up + least * (1.0 - part))
    }
}
