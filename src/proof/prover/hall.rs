//! All-different, by counting (Elffers, Gocht, McCreesh and Nordström, 2020).
//!
//! Where `k` variables have fewer than `k` values left, the sum of "each takes a value" and "each value is taken at most
//! once" is violated. That covers every inference of matching or of Hall intervals: assume its opposite.

use super::{Conflict, Prover};
use crate::proof::steps::Step;

impl Prover<'_> {
    pub(super) fn find_hall_violation(&mut self, number: usize) -> Option<Conflict> {
        let (vars, is_reached) = self.unmatched(number)?;
        let distinct = &self.distinct[number];
        let covers = vars.iter().map(|&var| self.covers[number][var]);
        let limits =
            distinct.values.iter().zip(&is_reached).filter(|value| *value.1).filter_map(|value| *value.0);
        let step = self.steps.sum(covers.chain(limits.map(Step::from)).map(|step| (1, step)), 1);
        let escapes =
            vars.iter().flat_map(|&var| &distinct.choices[var]).filter(|choice| !is_reached[choice.0]);
        let clause = super::simplified(escapes.map(|choice| choice.1)).expect("its literals are false");
        Some(Conflict::Clause(self.clauses.push(&clause, step)))
    }

    /// If a search for an augmenting path fails, the variables and the values that it has reached.
    fn unmatched(&self, number: usize) -> Option<(Vec<usize>, Vec<bool>)> {
        let distinct = &self.distinct[number];
        let (mut takers, mut taken) = (vec![None; distinct.values.len()], vec![None; distinct.choices.len()]);
        // For each value, the search that reached it last, and from which variable.
        let mut reached = vec![(usize::MAX, 0); distinct.values.len()];
        for start in 0..distinct.choices.len() {
            let (mut vars, mut next, mut free) = (vec![start], 0, None);
            while let (Some(&var), None) = (vars.get(next), free) {
                next += 1;
                for &(value, flag) in &distinct.choices[var] {
                    if reached[value].0 != start && !self.is_true(!flag) {
                        reached[value] = (start, var);
                        vars.extend(takers[value]);
                        if takers[value].is_none() {
                            free = Some(value);
                            break;
                        }
                    }
                }
            }
            if free.is_none() {
                return Some((vars, reached.iter().map(|value| value.0 == start).collect()));
            }
            while let Some(value) = free {
                takers[value] = Some(reached[value].1);
                free = taken[reached[value].1].replace(value);
            }
        }
        None
    }
}
