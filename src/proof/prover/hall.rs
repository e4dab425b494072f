//! All-different, by counting (Elffers, Gocht, McCreesh and Nordström, 2020).
//!
//! Where `k` variables have fewer than `k` values left, the sum of "each takes a value" and "each value is taken at most
//! once" is violated. That covers every inference of matching or of Hall intervals: assume its opposite.

use std::ops::Range;

use super::{Conflict, Prover};
use crate::proof::encoding::{Kind, Lit, simplified};
use crate::proof::steps::{Rule, Step};

/// With fewer values than this beyond a bound, they are ruled out one by one.
const MIN_DROPPED: usize = 3;

impl Prover<'_> {
    pub(super) fn find_hall_violation(&mut self, number: usize) -> Option<Conflict> {
        let (vars, is_reached) = self.unmatched(number)?;
        let (distinct, mut parts, mut escapes) = (&self.distinct[number], Vec::new(), Vec::new());
        for var in vars {
            // Values beyond the variable's bounds are ruled out once for all lemmas, by a cover of the others.
            let choices = &distinct.choices[var];
            let first = choices.iter().take_while(|choice| !is_reached[choice.0]).count();
            let end = choices.len()
                - choices[first..].iter().rev().take_while(|choice| !is_reached[choice.0]).count();
            let holds = |&bound: &Lit| self.is_true(bound);
            let lower = (first >= MIN_DROPPED)
                .then(|| self.beyond(choices[first - 1].1, true))
                .flatten()
                .filter(holds);
            let upper = (choices.len() - end >= MIN_DROPPED)
                .then(|| self.beyond(choices[end].1, false))
                .flatten()
                .filter(holds);
            let kept = lower.map_or(0, |_| first)..upper.map_or(choices.len(), |_| end);
            escapes.extend(
                choices[kept.clone()].iter().filter(|choice| !is_reached[choice.0]).map(|choice| choice.1),
            );
            escapes.extend([lower, upper].into_iter().flatten().map(|bound| !bound));
            parts.push(self.cover(number, var, kept));
        }
        let limits =
            distinct.values.iter().zip(&is_reached).filter(|value| *value.1).filter_map(|value| *value.0);
        let step = self.steps.sum(parts.into_iter().chain(limits.map(Step::from)).map(|step| (1, step)), 1);
        let clause = simplified(escapes).expect("its literals are false");
        Some(Conflict::Clause(self.clauses.push(&clause, step)))
    }

    /// For the flag of `x = v`, the literal for `x > v`, or for `x < v`.
    fn beyond(&self, flag: Lit, is_above: bool) -> Option<Lit> {
        let Kind::Gate(parts) = &self.formula.variables[self.formula.atom(flag).0.id()].kind else {
            return None;
        };
        parts.iter().map(|&part| !part).find(|part| part.is_positive() == is_above)
    }

    /// The clause that a variable takes one of some adjacent values, unless a bound puts it outside them.
    fn cover(&mut self, number: usize, var: usize, kept: Range<usize>) -> Step {
        let (choices, whole) = (&self.distinct[number].choices[var], self.covers[number][var]);
        let key = (whole, kept.clone());
        if let Some(&step) = self.partial_covers.get(&key).or((kept.len() == choices.len()).then_some(&whole))
        {
            return step;
        }
        let (mut clause, mut hints): (Vec<_>, _) =
            (choices[kept.clone()].iter().map(|choice| choice.1).collect(), Vec::new());
        let below = choices[..kept.start].iter().rev().map(|choice| (choice.1, true));
        let mut nearest = [None; 2];
        for (flag, is_above) in below.chain(choices[kept.end..].iter().map(|choice| (choice.1, false))) {
            let bound = self.beyond(flag, is_above).expect("it has a value on that side");
            let stronger = nearest[usize::from(is_above)].replace(bound);
            match stronger {
                Some(stronger) => hints.push(self.implication(stronger, bound)),
                None => clause.push(!bound),
            }
            hints.push(Step::Definition(flag));
        }
        hints.push(whole);
        *self
            .partial_covers
            .entry(key)
            .or_insert(self.steps.push(Rule::Rup { clause: clause.into(), hints: hints.into() }))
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
