//! All-different, inverse and subcircuit, on value literals.
//!
//! All-different is an at-most-one for each value, and an exactly-one if there are no more values than variables. It
//! may also get Hall intervals on bounds, and a matching filter that search can add. Inverse is the channelling
//! `forward[i] = j -> backward[j] = i`.

use itertools::Itertools;

use super::Lowering;
use crate::engine::Lit;
use crate::model::{Domain, Var};
use crate::parameters::Technique;
use crate::propagators::{AllDifferentBounds, Circuit, MAX_MATCHED_VALUES, Matching};

impl Lowering<'_> {
    pub(super) fn all_different(&mut self, vars: &[Var], except: &Domain) {
        let limit = self.parameters.all_different_values.max(2 * vars.len() as u64);
        let encodable = vars.iter().all(|&var| self.size(var) <= limit);
        if encodable {
            self.distinct_values(vars, except);
        } else if !except.is_empty() {
            for (&x, &y) in vars.iter().tuple_combinations() {
                let (terms, counted) = ([(1, self.view(x)), (-1, self.view(y))], !self.member(x, except));
                self.unequal(counted, &self.sum(terms, 0).expect("a difference fits"));
            }
        }
        // Hall intervals pay only where another constraint reads or moves the bounds.
        let numeric =
            vars.len() >= self.parameters.hall_size && vars.iter().any(|&var| self.usage.numeric[var]);
        if except.is_empty() && (numeric || !encodable) {
            let views = self.views(vars);
            self.engine.add_propagator(AllDifferentBounds::new(&views));
        }
    }

    /// Each value is taken at most once, and in a permutation exactly once.
    fn distinct_values(&mut self, vars: &[Var], except: &Domain) {
        let encodings = vars.iter().map(|&var| self.encode(var)).collect_vec();
        let takers = encodings.iter().flat_map(|encoding| encoding.iter()).sorted_unstable().collect_vec();
        let values =
            takers.chunk_by(|a, b| a.0 == b.0).filter(|group| !except.contains(group[0].0)).collect_vec();
        let bound = vars.iter().filter(|&&var| self.model.domains[var].is_disjoint(except)).count();
        if values.len() < bound {
            return self.engine.add_clause([]);
        }
        if except.is_empty() && vars.len() > 2 && values.len() <= MAX_MATCHED_VALUES {
            let number = |value: i64| values.partition_point(|group| group[0].0 < value) as u8;
            let choices = encodings
                .iter()
                .map(|encoding| encoding.iter().map(|(value, lit)| (number(value), lit)).collect());
            self.matchings.push(Matching::new(choices.collect(), self.parameters));
        }
        for group in &values {
            let lits = group.iter().map(|taker| taker.1).collect_vec();
            if values.len() == bound {
                self.engine.add_clause(lits.iter().copied());
            }
            self.at_most_one(lits);
        }
    }

    pub(super) fn inverse(&mut self, forward: &[Var], backward: &[Var], first: (i64, i64)) {
        if forward.len() > backward.len() {
            return self.engine.add_clause([]);
        }
        // With equal lengths the converse follows, and stating it propagates more.
        let converse = (forward.len() == backward.len()).then_some((backward, forward, (first.1, first.0)));
        for (from, to, first) in [(forward, backward, first)].into_iter().chain(converse) {
            for (number, &var) in (first.0..).zip(from) {
                let range = self.member(var, &Domain::range(first.1, first.1 + to.len() as i64 - 1));
                self.engine.add_clause([range]);
                for (value, &partner) in (first.1..).zip(to) {
                    let clause = [!self.equals(var, value), self.equals(partner, number)];
                    self.engine.add_clause(clause);
                }
                if self.size(var) <= to.len() as u64 {
                    self.encode(var);
                }
            }
        }
    }

    pub(super) fn subcircuit(&mut self, successors: &[Var], first: i64) {
        self.distinct_values(successors, &Domain::default());
        let (mut outgoing, mut idle) = (Vec::new(), Vec::new());
        for (node, &var) in successors.iter().enumerate() {
            let encoding = self.encode(var);
            let arcs = encoding.iter().map(|(value, lit)| ((value - first) as usize, lit));
            outgoing.push(arcs.filter(|&(to, lit)| to != node && lit != Lit::FALSE).collect());
            idle.push(encoding.lit(first + node as i64));
        }
        let checks_reachability = self.parameters.allows(Technique::Reachability);
        let circuit = Circuit::new(&mut self.engine.store, outgoing, idle, checks_reachability);
        self.engine.add_propagator(circuit);
    }
}
