use itertools::Itertools;

use super::*;

struct Problem {
    costs: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    rows: Vec<(Entries, f64, f64)>,
}

impl Problem {
    /// The least cost that the multipliers allow. Without costs, a positive one is a contradiction.
    fn bound(&self, multipliers: &[f64], has_costs: bool) -> f64 {
        let mut reduced = self.costs.iter().map(|cost| cost * f64::from(has_costs)).collect_vec();
        let mut bound = 0.0;
        for ((entries, lower, upper), weight) in self.rows.iter().zip_eq(multipliers) {
            entries.iter().for_each(|&(column, factor)| reduced[column as usize] -= weight * factor);
            bound += (weight * lower).min(weight * upper);
        }
        bound
            + reduced
                .iter()
                .zip(&self.bounds)
                .map(|(cost, ends)| (cost * ends.0).min(cost * ends.1))
                .sum::<f64>()
    }

    /// A feasible point whose cost equals the bound that the multipliers give is optimal.
    fn solve_and_check(&self, simplex: &mut Simplex) -> Outcome {
        let outcome = simplex.solve(f64::INFINITY, u64::MAX);
        let bound = self.bound(&simplex.multipliers(outcome), outcome == Outcome::Optimal);
        if outcome == Outcome::Infeasible {
            assert!(bound > 0.0);
            return outcome;
        }
        let point = (0..self.costs.len()).map(|column| simplex.value(column)).collect_vec();
        let is_within = |value: f64, lower: f64, upper: f64| (lower - 1e-6..upper + 1e-6).contains(&value);
        assert!(point.iter().zip(&self.bounds).all(|(&value, ends)| is_within(value, ends.0, ends.1)));
        assert!(self.rows.iter().all(|row| is_within(dot(&row.0, &point), row.1, row.2)));
        assert!((self.costs.iter().zip(&point).map(|(a, b)| a * b).sum::<f64>() - bound).abs() < 1e-5);
        outcome
    }
}

fn dot(entries: &Entries, point: &[f64]) -> f64 {
    entries.iter().map(|&(column, factor)| factor * point[column as usize]).sum()
}

/// Rows and bounds come and go between solves. Most rows hold at one point, so that many solves are feasible.
fn exercise(size: usize, row_length: usize, seed: u64) -> (Vec<Outcome>, u64) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let costs = (0..size).map(|_| f64::from(rng.i8(-5..5))).collect_vec();
    let point = (0..size).map(|_| f64::from(rng.u8(..3))).collect_vec();
    let mut problem = Problem { costs, bounds: vec![(0.0, 2.0); size], rows: Vec::new() };
    let mut simplex = Simplex::new(problem.costs.iter().map(|&cost| (cost, 2.0)));
    let rounds = (0..12).map(|_| {
        for _ in 0..size.div_ceil(6) {
            let columns = rng.choose_multiple(0..size as u32, row_length);
            let entries = columns
                .into_iter()
                .map(|column| (column, [-3.0, -1.0, 1.0, 1.0, 2.0][rng.usize(..5)]))
                .collect_vec();
            let lower = dot(&entries, &point) - f64::from(rng.u8(..2));
            problem.rows.push((entries.clone(), lower, lower + f64::from(rng.u8(1..4))));
            simplex.add_row(entries, lower, problem.rows[problem.rows.len() - 1].2);
        }
        let mut outcomes = vec![problem.solve_and_check(&mut simplex)];
        let column = rng.usize(..size);
        for bounds in [(0.0, 0.0), (2.0, 2.0), (0.0, 2.0)] {
            problem.bounds[column] = bounds;
            simplex.set_bounds(column, bounds.0, bounds.1);
            outcomes.push(problem.solve_and_check(&mut simplex));
        }
        let keep = simplex.loose_rows().map(|loose| !loose || rng.bool()).collect_vec();
        simplex.retain_rows(&keep);
        let mut keep = keep.into_iter();
        problem.rows.retain(|_| keep.next() == Some(true));
        outcomes
    });
    (rounds.flatten().collect(), simplex.pivots)
}

#[test]
fn every_solve_ends_with_a_proof() {
    let outcomes = (0..200).flat_map(|seed| exercise(8, 6, seed).0).collect_vec();
    assert!(outcomes.contains(&Outcome::Optimal) && outcomes.contains(&Outcome::Infeasible));
}

#[test]
fn so_do_those_that_go_through_many_updates_and_factorisations() {
    for (size, row_length) in [(60, 30), (300, 4), (600, 3)] {
        assert!(exercise(size, row_length, 0).1 > size as u64);
    }
}

#[test]
fn a_singular_basis_is_mended_with_slacks() {
    let rows = vec![(vec![(0, 1.0), (1, 2.0)], 1.0, 3.0), (vec![(0, 2.0), (1, 4.0)], 3.0, 6.0)];
    let problem = Problem { costs: vec![1.0, 3.0], bounds: vec![(0.0, 1.0); 2], rows };
    let mut simplex = Simplex::new([(1.0, 1.0), (3.0, 1.0)].into_iter());
    problem.rows.iter().cloned().for_each(|(entries, lower, upper)| simplex.add_row(entries, lower, upper));
    simplex
        .variables
        .iter_mut()
        .zip([Some(0), Some(0), None, None])
        .for_each(|(variable, slot)| variable.slot = slot);
    assert_eq!(problem.solve_and_check(&mut simplex), Outcome::Optimal);
    assert!((simplex.value(1) - 0.25).abs() < 1e-9);
}
