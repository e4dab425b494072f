//! One route, with summaries of all its beginnings and ends. From those the excess of a changed route follows in
//! constant time.
//!
//! A value that passes a close is set back to it, and the difference is counted as excess. That is the time warp of
//! Nagata, Bräysy and Dullaert (2010), and for a load it is the overload.

use super::tariff::{Gauge, Tariff};
use crate::structure::routes::{Charge, Window};

/// The state of a dimension on leaving a node.
#[derive(Clone, Copy, Default)]
pub struct Head {
    pub value: i64,
    pub excess: i64,
}

/// From a node on: the greatest value on arrival that adds no excess, and the excess that there is anyway.
#[derive(Clone, Copy, Default)]
struct Tail {
    latest: i64,
    excess: i64,
}

#[derive(Clone, Default)]
pub struct Route {
    /// Both depots are among them.
    pub nodes: Vec<usize>,
    /// Of its vehicle.
    pub kind: usize,
    /// The cost of the arc from each node.
    pub legs: Vec<f64>,
    /// By position, and then by gauge.
    marks: Vec<(Head, Tail)>,
    /// The legs and the charges.
    pub cost: f64,
    pub peak: f64,
    /// By gauge.
    pub excesses: Vec<i64>,
    /// By gauge, how much later it could reach its first node without more excess.
    pub slacks: Vec<i64>,
}

impl Head {
    #[inline]
    fn step(self, gain: i64, window: Window) -> Self {
        let value = (self.value + gain).max(window.open);
        Self { value: value.min(window.close), excess: self.excess + (value - window.close).max(0) }
    }
}

impl Tail {
    #[inline]
    fn step_back(self, gain: i64, window: Window) -> Self {
        let latest = self.latest - gain;
        Self {
            latest: latest.max(window.open).min(window.close),
            excess: self.excess + (window.open - latest).max(0),
        }
    }
}

impl Gauge<'_> {
    #[inline]
    pub fn step(&self, kind: usize, head: Head, arc: [usize; 2]) -> Head {
        head.step(self.dimension.gains[arc], self.dimension.windows[kind][arc[1]])
    }

    /// What is paid at a node: a part of the sum, and a peak.
    fn charge(&self, node: usize, value: i64) -> [f64; 2] {
        let Some(Charge { weight, due, is_peak }) = self.dimension.charges[node] else { return [0.0; 2] };
        let amount = weight as f64 * (value - due).max(0) as f64;
        if is_peak { [0.0, amount] } else { [amount, 0.0] }
    }
}

impl Route {
    pub fn stops(&self) -> &[usize] {
        &self.nodes[1..self.nodes.len() - 1]
    }

    pub fn is_empty(&self) -> bool {
        self.nodes.len() == 2
    }

    /// As `clone_from`, which a derived `Clone` would not do in place.
    pub fn copy(&mut self, other: &Self) {
        self.nodes.clone_from(&other.nodes);
        self.legs.clone_from(&other.legs);
        self.marks.clone_from(&other.marks);
        self.excesses.clone_from(&other.excesses);
        self.slacks.clone_from(&other.slacks);
        (self.kind, self.cost, self.peak) = (other.kind, other.cost, other.peak);
    }

    /// Computes everything from the nodes.
    pub fn refresh(&mut self, tariff: &Tariff) {
        let (nodes, count, last) = (&self.nodes, tariff.gauges.len(), self.nodes.len() - 1);
        self.legs.clear();
        self.legs.extend(nodes.windows(2).map(|arc| tariff.out[[arc[0], arc[1]]]));
        (self.cost, self.peak) = (self.legs.iter().sum(), 0.0);
        self.marks.resize(nodes.len() * count, Default::default());
        self.excesses.clear();
        self.slacks.clear();
        for (index, gauge) in tariff.gauges.iter().enumerate() {
            let (gains, windows, mut head) =
                (&gauge.dimension.gains, &gauge.dimension.windows[self.kind], Head::default());
            let mut tail = Tail { latest: windows[nodes[last]].close, excess: 0 };
            for (front, back) in (0..last).zip((1..=last).rev()) {
                self.marks[front * count + index].0 = head;
                self.marks[back * count + index].1 = tail;
                head = head.step(gains[[nodes[front], nodes[front + 1]]], windows[nodes[front + 1]]);
                tail = tail.step_back(gains[[nodes[back - 1], nodes[back]]], windows[nodes[back - 1]]);
            }
            self.marks[last * count + index].0 = head;
            self.excesses.push(head.excess);
            let slack = self.marks[count + index].1.latest - gains[[nodes[0], nodes[1]]];
            self.slacks.push(if head.excess > 0 { 0 } else { slack });
            for position in (1..=last).filter(|_| !gauge.dimension.charges.is_empty()) {
                let [amount, peak] =
                    gauge.charge(nodes[position], self.marks[position * count + index].0.value);
                (self.cost, self.peak) = (self.cost + amount, self.peak.max(peak));
            }
        }
    }

    #[inline]
    pub fn head(&self, position: usize, gauge: usize) -> Head {
        self.marks[position * self.excesses.len() + gauge].0
    }

    /// The whole excess of a route that leaves `from` in the state `head`, and goes on as this one from `position`.
    #[inline]
    pub fn excess_after(
        &self,
        (index, gauge): (usize, &Gauge),
        head: Head,
        from: usize,
        position: usize,
    ) -> i64 {
        let tail = self.marks[position * self.excesses.len() + index].1;
        let arrival = head.value + gauge.dimension.gains[[from, self.nodes[position]]];
        head.excess + (arrival - tail.latest).max(0) + tail.excess
    }

    /// What such a route pays more in charges, from `from` on. `peak` is the greatest of the plan.
    pub fn charges_after(
        &self,
        (index, gauge): (usize, &Gauge),
        mut head: Head,
        mut from: usize,
        position: usize,
        peak: f64,
    ) -> f64 {
        let [mut more, mut highest] = gauge.charge(from, head.value);
        for (&node, position) in self.nodes[position..].iter().zip(position..) {
            (head, from) = (gauge.step(self.kind, head, [from, node]), node);
            let old = self.head(position, index).value;
            if head.value == old {
                break;
            }
            let [amount, top] = gauge.charge(node, head.value);
            (more, highest) = (more + amount - gauge.charge(node, old)[0], highest.max(top));
        }
        more + (highest - peak).max(0.0) + SECOND_PEAKS * (highest - self.peak).max(0.0)
    }
}

/// The peak of each route counts this much, so that search has a slope to follow where the greatest does not change.
pub const SECOND_PEAKS: f64 = 0.05;
