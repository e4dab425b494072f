//! The acceptance rule of simulated annealing (Kirkpatrick et al., 1983).

/// By how much the next move may worsen the cost. A loss `d` passes with the chance `exp(-d / temperature)`.
pub fn allowance(temperature: f64, rng: &mut fastrand::Rng) -> f64 {
    -temperature * (1.0 - rng.f64()).ln()
}
