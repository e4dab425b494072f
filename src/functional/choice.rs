//! Exactly-one constraints as integer variables. In `b₀ + … + bₙ = 1`, as models for integer programming have it, each
//! `bᵢ` becomes `[x = i]` for a fresh root `x`, and the equation goes.

use itertools::Itertools;

use super::{Finding, Introduced, Pass};
use crate::model::{Constraint, Domain, Map, Relation, Var};

impl Pass<'_> {
    /// Puts a root under each group that shares no Boolean with an earlier one.
    pub(super) fn detect_choices(&mut self) {
        for index in 0..self.constraints.len() as u32 {
            let Some(choices) = self.choices(index) else {
                continue;
            };
            let origin =
                Introduced::Position(choices.iter().map(|&(var, [_, other])| (var, other)).collect());
            let root = self.add_var(Domain::range(0, choices.len() as i64 - 1), origin);
            let finding =
                Finding { kind: "choice", from: root, to: choices[0].0, bifunctional: false, skipped: None };
            self.report.record(index, finding);
            self.report.rules.count("choiceRoots");
            let test = |((var, [outside, inside]), position): ((_, [i64; 2]), _)| {
                (var, Map::Step { set: Domain::single(position), inside, outside })
            };
            self.attach_to(root, choices.into_iter().zip(0..).map(test));
            self.remove(index);
        }
    }

    /// If an equation says that exactly one of its two-valued roots is not at its usual value: each root, with that
    /// value and its other one. That is so if each alone makes up the gap between the usual values' sum and the
    /// right-hand side.
    fn choices(&self, index: u32) -> Option<Vec<(Var, [i64; 2])>> {
        let Some(Constraint::Linear(linear)) = &self.constraints[index as usize] else { return None };
        let is_two_valued = |term: &(i64, _)| self.size(self.model.root(term.1)) <= 2;
        if linear.relation != Relation::Eq
            || !(3..=self.parameters.merged_values).contains(&(linear.terms.len() as u64))
            || !linear.terms.iter().all(is_two_valued)
        {
            return None;
        }
        let (_, sum) = self.unconditional(index).filter(|(_, sum)| sum.terms.len() > 2)?;
        [1, -1].into_iter().find_map(|sign: i128| {
            let ends = sum.terms.iter().map(|&(factor, root)| {
                let (domain, factor) = (&self.model.domains[root], sign * factor);
                (
                    factor,
                    root,
                    if factor > 0 { [domain.min(), domain.max()] } else { [domain.max(), domain.min()] },
                )
            });
            let part = |factor: i128, value: i64| factor.checked_mul(value.into());
            let gap =
                ends.clone().try_fold(sign * sum.rhs, |gap, end| gap.checked_sub(part(end.0, end.2[0])?))?;
            let fills =
                ends.clone().all(|(factor, _, [usual, other])| part(factor, other - usual) == Some(gap));
            fills.then(|| ends.map(|end| (end.1, end.2)).collect_vec())
        })
    }
}
