//! Parity constraints, recognised in the clauses, whatever they came from. Those that share literals form one system.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use smallvec::SmallVec;

use super::Lowering;
use crate::engine::Lit;
use crate::propagators::Parity;

/// A parity constraint on this many literals is 32 clauses, and its sign patterns fit one word.
const MAX_LITS: usize = 6;

impl Lowering<'_> {
    pub(super) fn add_parity_systems(&mut self) {
        let constraints = parity_constraints(self.engine.clauses());
        let mut groups = UnionFind::new(
            constraints.iter().flat_map(|(lits, _)| lits).map(|lit| lit.id() + 1).max().unwrap_or(0),
        );
        constraints
            .iter()
            .flat_map(|(lits, _)| lits.windows(2))
            .for_each(|pair| _ = groups.union(pair[0].id(), pair[1].id()));
        let group = |(lits, _): &(Vec<Lit>, bool)| groups.find(lits[0].id());
        for system in constraints
            .into_iter()
            .sorted_by_cached_key(group)
            .collect_vec()
            .chunk_by(|a, b| group(a) == group(b))
        {
            if (2..=self.parameters.parity_rows).contains(&system.len()) {
                self.engine.add_propagator(Parity::new(system, self.parameters));
            }
        }
    }
}

/// The runs of clauses on the same literals that forbid all their even assignments, or all the odd ones.
fn parity_constraints<'a>(clauses: impl Iterator<Item = &'a [Lit]>) -> Vec<(Vec<Lit>, bool)> {
    let forbidden = clauses.filter(|clause| clause.len() <= MAX_LITS).map(|clause| {
        let mut lits = SmallVec::<[Lit; MAX_LITS]>::from(clause);
        lits.sort_unstable();
        let assignment = lits.iter().fold(0, |bits, lit| bits << 1 | u32::from(lit.is_negated()));
        lits.iter_mut().for_each(|lit| *lit = lit.signed(!lit.is_negated()));
        (lits, 1u64 << assignment)
    });
    let runs = forbidden.coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 | b.1)) } else { Err((a, b)) });
    let constraint = |(lits, forbidden): (SmallVec<_>, u64)| {
        let length = lits.len();
        let is_required = move |&is_odd: &bool| {
            (0..1u32 << length)
                .all(|bits| (bits.count_ones() % 2 == 1) == is_odd || forbidden >> bits & 1 == 1)
        };
        [false, true].into_iter().filter(is_required).map(move |is_odd| (lits.to_vec(), is_odd))
    };
    runs.flat_map(constraint).collect()
}
