//! The dual ratio test, with bound flipping (see Koberstein, 2005) and the tolerance of Harris (1973).
//!
//! As the dual step grows, the reduced cost of one nonbasic variable after another passes zero. Such a variable can flip
//! to its other bound, which takes the leaving variable part of its way. The one that would take it too far enters.

use super::{DUAL_TOLERANCE, Variable};

/// Smaller entries of the pivot row count as zero.
const MIN_PIVOT: f64 = 1e-8;
/// A shorter step is taken if the longest has a pivot below this part of another's.
const STABILITY: f64 = 0.05;
/// Up to this many breakpoints are sorted without first selecting among them.
const SORTED: usize = 24;

#[derive(Clone, Copy)]
pub struct Breakpoint {
    pub variable: u32,
    /// How far a unit rise moves the leaving variable towards its bound.
    pub gain: f64,
    /// The step at which the reduced cost is zero, and that at which it is wrong by the tolerance.
    pub step: f64,
    latest: f64,
    /// How far a flip moves the leaving variable.
    relief: f64,
}

#[derive(Default)]
pub struct RatioTest {
    /// After a test, the variables to flip.
    pub breakpoints: Vec<Breakpoint>,
}

impl RatioTest {
    /// The variable that enters, with the rise in cost. `None` if all flips together leave some of `shortfall`.
    pub fn run(
        &mut self,
        gains: &[(u32, f64)],
        variables: &[Variable],
        shortfall: f64,
        tolerance: f64,
        steps: &mut u64,
    ) -> Option<(Breakpoint, f64)> {
        self.collect(gains, variables, shortfall);
        let points = &mut self.breakpoints;
        *steps += 3 * gains.len() as u64 + 12 * points.len() as u64;
        let order = |a: &Breakpoint, b: &Breakpoint| a.latest.total_cmp(&b.latest);
        while let count @ SORTED.. = points.len() {
            let (first, ..) = points.select_nth_unstable_by(count / 4, order);
            if first.iter().map(|point| point.relief).sum::<f64>() < shortfall {
                break;
            }
            points.truncate(count / 4);
        }
        points.sort_unstable_by(order);
        let (mut rest, mut largest) = (shortfall, 0.0f64);
        let last = points.iter().position(|point| {
            (rest, largest) = (rest - point.relief, largest.max(point.gain.abs()));
            rest <= tolerance
        })?;
        let chosen =
            points[..=last].iter().rposition(|point| point.gain.abs() >= STABILITY * largest.min(1.0))?;
        let entering = points[chosen];
        points.truncate(chosen);
        points.retain(|point| point.step < entering.step);
        let forgone: f64 = points.iter().map(|point| point.relief * (entering.step - point.step)).sum();
        Some((entering, shortfall * entering.step - forgone))
    }

    /// Leaves out what comes after a variable that could go the whole way alone.
    fn collect(&mut self, gains: &[(u32, f64)], variables: &[Variable], shortfall: f64) {
        let mut limit = f64::INFINITY;
        self.breakpoints.clear();
        for &(variable, gain) in gains {
            let candidate @ &Variable { lower, upper, value, reduced_cost, .. } =
                &variables[variable as usize];
            let (room, cost) =
                if gain > 0.0 { (upper - value, reduced_cost) } else { (value - lower, -reduced_cost) };
            let size = gain.abs();
            if room > 0.0
                && size > MIN_PIVOT
                && cost < limit * size
                && (cost >= 0.0 || !candidate.is_parked())
            {
                let step = cost.max(0.0) / size;
                let (latest, relief) = (step + DUAL_TOLERANCE / size, room * size);
                limit = if relief >= shortfall { limit.min(latest) } else { limit };
                self.breakpoints.push(Breakpoint { variable, gain, step, latest, relief });
            }
        }
        self.breakpoints.retain(|point| point.latest <= limit);
    }
}
