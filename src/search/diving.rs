//! Diving heuristics (Berthold, 2006): round the columns that a rule likes best, solve the relaxation again, and go on.

use itertools::Itertools;

use super::Search;
use crate::engine::Atom;
use crate::lp::Fraction;

/// The part of the fractional columns that is rounded between two solves, in one dive after another. A fast dive finds a
/// first solution after a few solves, and a slow one finds a better one.
const PACES: [f64; 4] = [1.0, 0.25, 0.08, 0.02];

#[derive(Clone, Copy)]
enum Rule {
    /// Rounding up decides more, since most columns are choices of one among many, or open a route.
    Up,
    /// Towards the best solution (Danna, Rothberg and Le Pape, 2005), or without one to the nearer integer.
    Guided,
    Nearest,
}

#[derive(Default)]
pub struct Diving {
    /// The dives so far, and the conflicts in this one.
    dives: usize,
    conflicts: i32,
}

impl Diving {
    pub fn begin(&mut self) {
        (self.dives, self.conflicts) = (self.dives + 1, 0);
    }

    pub fn note_conflict(&mut self) {
        self.conflicts += 1;
    }

    /// The roundings to decide before the next solve, from the back.
    pub fn batch(&self, search: &mut Search, fractions: Vec<Fraction>) -> Vec<Atom> {
        let turn = self.dives.saturating_sub(1);
        let rule = [Rule::Up, Rule::Guided, Rule::Up, Rule::Nearest][turn / PACES.len() % 4];
        // Where a plain rounding is seldom feasible, each conflict halves the pace.
        let count = PACES[turn % PACES.len()] * 0.5f64.powi(self.conflicts) * fractions.len() as f64;
        let ranked = fractions.into_iter().map(|Fraction { part, up, .. }| {
            let is_up = match (rule, &search.incumbent) {
                (Rule::Up, _) => true,
                (Rule::Guided, Some(best)) => up.var.value_in(best) >= Some(up.bound),
                _ => part >= 0.5,
            };
            let (nearness, atom) = if is_up { (part, up) } else { (1.0 - part, !up) };
            (nearness + 0.2 * search.rng.f64(), atom)
        });
        let best = ranked.k_largest_by(count.ceil().max(1.0) as usize, |a, b| a.0.total_cmp(&b.0));
        best.rev().map(|entry| entry.1).collect()
    }
}
