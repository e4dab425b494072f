use itertools::Itertools;

use super::*;

struct Problem {
    costs: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    rows: Vec<(Entries, f64, f64)>,
}

/// The least product of a number and one from a range. A number that is 0 but for rounding needs no bound.
fn least(factor: f64, (lower, upper): (f64, f64)) -> f64 {
    let product = factor * if factor > 0.0 { lower } else { upper };
    if factor.abs() < 1e-7 && !product.is_finite() { 0.0 } else { product }
}

impl Problem {
    fn simplex(&self) -> Simplex {
        let mut simplex = Simplex::new(self.bounds.iter().copied(), 1e-7);
        simplex.set_costs(&self.costs);
        self.rows.iter().cloned().for_each(|(entries, lower, upper)| simplex.add_row(entries, lower, upper));
        simplex
    }

    /// The least cost that the multipliers allow. Without costs, a positive one is a contradiction.
    fn bound(&self, multipliers: &[f64], has_costs: bool) -> f64 {
        let mut reduced = self.costs.iter().map(|cost| cost * f64::from(has_costs)).collect_vec();
        let mut bound = 0.0;
        for ((entries, lower, upper), weight) in self.rows.iter().zip_eq(multipliers) {
            entries.iter().for_each(|&(column, factor)| reduced[column as usize] -= weight * factor);
            bound += least(*weight, (*lower, *upper));
        }
        bound + reduced.iter().zip(&self.bounds).map(|(&cost, &ends)| least(cost, ends)).sum::<f64>()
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
        assert!(
            (self.costs.iter().zip(&point).map(|(a, b)| a * b).sum::<f64>() - bound).abs() < 1e-3
                || outcome == Outcome::Unbounded
        );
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
    let mut simplex = problem.simplex();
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
            simplex.set_bounds(column, bounds);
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
    let mut simplex = problem.simplex();
    simplex
        .variables
        .iter_mut()
        .zip([Some(0), Some(0), None, None])
        .for_each(|(variable, slot)| variable.slot = slot);
    assert_eq!(problem.solve_and_check(&mut simplex), Outcome::Optimal);
    assert!((simplex.value(1) - 0.25).abs() < 1e-9);
}

/// Rows that hold at one point, on columns of which some lack a bound or both.
fn open_problem(rng: &mut fastrand::Rng, size: usize) -> Problem {
    let ranges =
        [(0.0, 2.0), (0.0, f64::INFINITY), (f64::NEG_INFINITY, 2.0), (f64::NEG_INFINITY, f64::INFINITY)];
    let bounds = (0..size).map(|_| ranges[rng.usize(..4)]).collect();
    let costs = (0..size).map(|_| f64::from(rng.i8(-5..5))).collect();
    let row = |_| {
        let entries = rng
            .choose_multiple(0..size as u32, 3)
            .into_iter()
            .map(|column| (column, f64::from(rng.i8(-3..4)) + 0.5));
        let entries = entries.collect_vec();
        let most = dot(&entries, &vec![1.0; size]) + 10f64.powi(rng.i32(0..5));
        (entries, f64::NEG_INFINITY, most)
    };
    Problem { costs, bounds, rows: (0..2 * size).map(row).collect() }
}

#[test]
fn columns_without_bounds_are_parked_until_the_optimum_or_a_ray_shows() {
    let outcome = |seed| {
        let mut problem = open_problem(&mut fastrand::Rng::with_seed(seed), 6);
        let outcome = problem.solve_and_check(&mut problem.simplex());
        // Within a box that is far wider than any vertex, only an unbounded program reaches the walls.
        problem.bounds.iter_mut().for_each(|ends| *ends = (ends.0.max(-1e11), ends.1.min(1e11)));
        let mut boxed = problem.simplex();
        boxed.solve(f64::INFINITY, u64::MAX);
        assert_eq!(boxed.cost() < -1e8, outcome == Outcome::Unbounded, "seed {seed}");
        outcome
    };
    let outcomes = (0..300).map(outcome).collect_vec();
    assert!(outcomes.contains(&Outcome::Optimal) && outcomes.contains(&Outcome::Unbounded));
}

#[test]
fn a_trial_leaves_no_trace() {
    let mut trials = 0;
    for seed in 0..100 {
        let mut problem = open_problem(&mut fastrand::Rng::with_seed(seed), 20);
        problem.bounds.fill((0.0, 2.0));
        let (mut simplex, mut twin) = (problem.simplex(), problem.simplex());
        let [mark, _] = [&mut simplex, &mut twin].map(|simplex| simplex.mark(u64::MAX).unwrap());
        for column in 0..10 {
            simplex.set_bounds(column, (1.0, 1.0));
            simplex.try_pivots(f64::INFINITY, 5);
            simplex.return_to(&mark);
        }
        trials += simplex.pivots - twin.pivots;
        let [after, expected] = [simplex, twin].map(|mut simplex| {
            (0..5).for_each(|column| simplex.set_bounds(column, (1.0, 1.0)));
            simplex.solve(f64::INFINITY, u64::MAX);
            (0..20).map(|column| simplex.value(column)).collect_vec()
        });
        assert_eq!(after, expected);
    }
    assert!(trials > 100);
}

/// An assignment with no costs: every pivot is dual degenerate, and no perturbation has been given.
#[test]
fn ties_among_all_costs_do_not_stall_it() {
    let (size, mut rng) = (60, fastrand::Rng::with_seed(0));
    let cells = |cell: &dyn Fn(u32, u32) -> u32| {
        (0..size).map(|a| (0..size).map(|b| (cell(a, b), 1.0)).collect()).collect_vec()
    };
    let mut diagonal = (0..size).collect_vec();
    rng.shuffle(&mut diagonal);
    let lines = [
        cells(&|a, b| a * size + b),
        cells(&|a, b| b * size + a),
        cells(&|a, b| b * size + (a + diagonal[b as usize]) % size),
    ];
    let rows = lines.concat().into_iter().map(|entries| (entries, 1.0, 1.0)).collect();
    let count = (size * size) as usize;
    let problem = Problem { costs: vec![0.0; count], bounds: vec![(0.0, 1.0); count], rows };
    let mut simplex = problem.simplex();
    assert_eq!(simplex.solve(f64::INFINITY, 2_000_000_000), Outcome::Optimal);
    assert!(simplex.pivots < 1000, "{} pivots", simplex.pivots);
}
