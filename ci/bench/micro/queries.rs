//! Times queries to one solver beside fresh solves of the same questions.
//!
//!     cargo bench --bench queries -- FILE...
//!
//! The questions are a planner's: each takes another variable at random, and asks for the best solution in which that does
//! not have its value in the first answer. The solver's time includes that first answer.

use std::time::{Duration, Instant};

use fzn_fcsp::{Error, Expr, Model, Options, Outcome, Solver, Status, Term};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const QUERIES: usize = 50;
/// A search that reaches this counts with it.
const TIME_LIMIT: Duration = Duration::from_secs(20);

fn timed(search: impl FnOnce() -> Result<Outcome, Error>) -> Result<(Outcome, f64), Error> {
    let start = Instant::now();
    Ok((search()?, start.elapsed().as_secs_f64()))
}

/// `None` if the search was stopped.
fn verdict(outcome: &Outcome) -> Option<(Status, Option<i64>)> {
    let is_settled = outcome.statistics.time < TIME_LIMIT;
    is_settled.then(|| (outcome.status, outcome.solution().and_then(|solution| solution.objective())))
}

/// The seconds of the solver, and of the fresh solves.
fn compare(model: &Model) -> Result<[f64; 2], Error> {
    let mut options = Options::default();
    (options.free_search, options.time_limit) = (true, Some(TIME_LIMIT));
    let mut solver = Solver::new(model.clone());
    let (first, mut kept) = timed(|| solver.solve(&[], &options))?;
    let solution = first.solution().expect("the instance has a solution");
    let variables = fastrand::Rng::with_seed(0).choose_multiple(model.variables(), QUERIES);
    // With fewer variables than questions, the later ones exclude a neighbouring value.
    let questions = (0..).flat_map(|shift| variables.iter().map(move |&(_, variable)| (variable, shift)));
    let mut fresh = 0.0;
    for (variable, shift) in questions.take(QUERIES) {
        let value = solution.value(variable);
        let question: Expr = !variable.within(value..=value + shift);
        let mut copy = model.clone();
        copy.require(question.clone())?;
        let (expected, expected_seconds) = timed(|| copy.run(&options))?;
        let (answer, seconds) = timed(|| solver.solve(&[question], &options))?;
        if let Some((answer, expected)) = verdict(&answer).zip(verdict(&expected)) {
            assert_eq!(answer, expected);
        }
        (kept, fresh) = (kept + seconds, fresh + expected_seconds);
    }
    Ok([kept, fresh])
}

fn main() -> Result<(), Error> {
    let mut ratios = Vec::new();
    for path in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        let [kept, fresh] = compare(&Model::read(&path)?)?;
        println!("{path}: one solver {kept:.1} s, fresh {fresh:.1} s, ratio {:.2}", fresh / kept);
        ratios.push(fresh / kept);
    }
    let mean = ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64;
    println!("geometric mean {:.2}", mean.exp());
    Ok(())
}
