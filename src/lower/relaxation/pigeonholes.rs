//! Variables that outnumber their values must have many equal pairs. Where each pair has a literal for that, a row counts
//! them: the clique inequality of Chopra and Rao (1993). Added up over the columns of a code, these give Plotkin's bound.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Relaxing;
use crate::engine::Lit;
use crate::lp::Expression;
use crate::model::{Constraint, Domain, Guard, Linear, Literal, Relation, Var};
use crate::support::cliques::{cover, edge, edges_of};

/// Two variables, and a literal that is true if they are equal.
fn equality(constraint: &Constraint) -> Option<((Var, Var), Literal)> {
    let Constraint::Linear(Linear { terms, relation, rhs: 0, guard }) = constraint else { return None };
    let literal = match (relation, *guard) {
        (Relation::Eq, Guard::Iff(literal)) => literal,
        (Relation::Ne, Guard::Iff(literal) | Guard::If(literal)) => !literal,
        _ => return None,
    };
    match terms[..] {
        [(1, x), (-1, y)] | [(-1, x), (1, y)] if x != y => Some((edge(x, y), literal)),
        _ => None,
    }
}

/// The equal pairs are fewest when the variables are spread evenly over the values (Turán, 1941).
fn fewest_pairs(vars: u64, values: u64) -> u64 {
    let (each, fuller) = (vars / values, vars % values);
    values * (each * each.saturating_sub(1) / 2) + fuller * each
}

impl Relaxing<'_, '_> {
    pub(super) fn pigeonholes(&mut self) {
        let (model, parameters) = (self.lowering.model, self.lowering.parameters);
        let equalities =
            model.constraints.iter().filter_map(equality).unique_by(|entry| entry.0).collect_vec();
        let edges = equalities.iter().map(|entry| entry.0).collect_vec();
        let literals: FxHashMap<_, _> = equalities.into_iter().collect();
        for clique in cover(&edges, 3, parameters.lp_pigeonhole_work) {
            let ranges = clique.iter().flat_map(|&var| model.domains[var].ranges().iter().copied());
            let fewest = fewest_pairs(clique.len() as u64, Domain::from_ranges(ranges).size());
            if fewest > 0 {
                let equal = edges_of(&clique).map(|pair| (1, self.literal(literals[&pair]))).collect_vec();
                self.at_most(Expression::constant(fewest as i64), &self.sum(equal), Lit::TRUE);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formula_gives_the_fewest_equal_pairs_of_any_assignment() {
        for (vars, values) in (1..=7).cartesian_product(1..=4) {
            let pairs =
                |row: Vec<u64>| row.iter().tuple_combinations().filter(|(a, b)| a == b).count() as u64;
            let least = (0..vars).map(|_| 0..values).multi_cartesian_product().map(pairs).min();
            assert_eq!(Some(fewest_pairs(vars, values)), least);
        }
    }
}
