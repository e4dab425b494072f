//! What follows from supposing that a few roots have certain values: the values of others, bounds, and differences.
//!
//! It looks only at short constraints on the roots that get a value. So a supposition takes about a microsecond whatever
//! the size of the model, and each arc of a graph can have one. What it finds is implied, but it does not find all.

mod rules;
mod tables;
mod triggers;

use super::differences::{Differences, Edge, Signed};
use crate::model::{Constraint, Domain, Infeasible, Map, Model, Var};
use tables::Tables;
use triggers::Triggers;
pub use triggers::rare_value;

const UNKNOWN: i64 = i64::MIN;
/// One supposition gives values to no more roots than this.
const MAX_SETTINGS: usize = 1024;

/// A root with a value.
pub type Setting = (Var, i64);

type Outcome = Result<(), Infeasible>;

pub struct Supposition<'a> {
    pub model: &'a Model,
    triggers: Option<Triggers>,
    tables: Tables,
    /// By root, the number of its constraints.
    degrees: Vec<u32>,
    /// By root.
    values: Vec<i64>,
    /// The roots that have got values.
    pub known: Vec<Var>,
    /// Between variables without values, each in both of its forms. A variable is a root, or no affine function of one.
    pub edges: Vec<Edge>,
    /// Upper bounds.
    caps: Vec<(Signed, i64)>,
    /// The constraints that it has looked at.
    pub work: u64,
}

impl<'a> Supposition<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut degrees = vec![0; model.domains.len()];
        model
            .constraints
            .iter()
            .for_each(|constraint| constraint.for_each_var(|var| degrees[model.root(var)] += 1));
        Self {
            model,
            triggers: Some(Triggers::new(model)),
            tables: Tables::default(),
            degrees,
            values: vec![UNKNOWN; model.domains.len()],
            known: Vec::new(),
            edges: Vec::new(),
            caps: Vec::new(),
            work: 0,
        }
    }

    /// The differences that need no supposition.
    pub fn differences(&mut self) -> Differences {
        let (model, mut edges) = (self.model, Vec::new());
        let may_say_more = |constraint: &&Constraint| match constraint {
            Constraint::Linear(linear) => linear.terms.len() <= triggers::SHORT,
            _ => matches!(constraint, Constraint::Extremum { .. } | Constraint::Element { .. }),
        };
        for constraint in model.constraints.iter().filter(may_say_more) {
            self.forget();
            // A sum of three says only something weak until the third term is known.
            if self.visit(constraint, false).is_ok() {
                edges.append(&mut self.edges);
            }
        }
        self.forget();
        Differences::new(
            model.domains.len(),
            edges.into_iter().chain(model.vars().filter_map(|var| ramp(model, var))),
        )
    }

    fn forget(&mut self) {
        self.known.drain(..).for_each(|root| self.values[root] = UNKNOWN);
        self.edges.clear();
        self.caps.clear();
    }

    /// Replaces the last supposition.
    pub fn suppose(&mut self, settings: &[Setting]) -> Outcome {
        self.forget();
        let triggers = self.triggers.take().expect("it is put back below");
        let outcome = self.propagate(&triggers, settings);
        self.triggers = Some(triggers);
        let mut edges = std::mem::take(&mut self.edges);
        edges.retain(|edge| {
            let ends =
                edge.both().map(|edge| self.value(edge.to.var()).map(|value| (edge, edge.to.of(value))));
            self.caps.extend(
                ends.iter().flatten().map(|&(edge, value)| (edge.from, value.saturating_sub(edge.gain))),
            );
            ends == [None; 2]
        });
        (0..edges.len()).for_each(|index| edges.push(edges[index].both()[1]));
        self.edges = edges;
        outcome
    }

    fn propagate(&mut self, triggers: &Triggers, settings: &[Setting]) -> Outcome {
        settings.iter().try_for_each(|&(root, value)| self.set(root, value))?;
        for next in 0..MAX_SETTINGS {
            let Some(&root) = self.known.get(next) else { break };
            for &(index, position) in triggers.on(root, self.values[root]) {
                self.work += 1;
                match &self.model.constraints[index as usize] {
                    Constraint::Inverse { forward, backward, first } => {
                        self.mirror([forward, backward], *first, position)?
                    }
                    constraint => self.visit(constraint, true)?,
                }
            }
        }
        Ok(())
    }

    pub fn value(&self, var: Var) -> Option<i64> {
        let of_root = self.values[self.model.root(var)];
        if of_root == UNKNOWN { self.model.value(var) } else { Some(self.model.map(var).apply(of_root)) }
    }

    /// The upper bound that the supposition gives, whatever the variable's domain.
    pub fn cap(&self, signed: Signed) -> i64 {
        let own = self.value(signed.var()).map_or(i64::MAX, |value| signed.of(value));
        self.caps.iter().filter(|cap| cap.0 == signed).fold(own, |max, cap| max.min(cap.1))
    }

    pub fn max(&self, signed: Signed) -> i64 {
        let domain = &self.model.domains[signed.var()];
        self.cap(signed).min(if signed.is_negative() { -domain.min() } else { domain.max() })
    }

    fn set(&mut self, var: Var, value: i64) -> Outcome {
        let root = self.model.root(var);
        match (self.value(var), self.model.map(var)) {
            (Some(known), _) if known == value => Ok(()),
            (None, &Map::Affine { scale: 1, offset })
                if self.model.domains[root].contains(value.saturating_sub(offset)) =>
            {
                self.values[root] = value - offset;
                self.known.push(root);
                Ok(())
            }
            (None, _) => self.restrict(var, &Domain::single(value)),
            _ => Err(Infeasible),
        }
    }

    /// The variable has no value yet.
    fn restrict(&mut self, var: Var, allowed: &Domain) -> Outcome {
        let root = self.model.root(var);
        let left = self.model.map(var).preimage(allowed, &self.model.domains[root]);
        match left.value() {
            _ if left.is_empty() => return Err(Infeasible),
            Some(value) => return self.set(root, value),
            None => self
                .caps
                .extend([(Signed::new(root, false), left.max()), (Signed::new(root, true), -left.min())]),
        }
        Ok(())
    }
}

/// The edge from the root of a variable that elimination has defined as `max(root + gain, c)`.
fn ramp(model: &Model, var: Var) -> Option<Edge> {
    let (root, map) = (model.root(var), model.map(var));
    if model.value(var).is_some() || matches!(map, Map::Affine { .. }) {
        return None;
    }
    let (Map::Lookup(_), domain) = (map, &model.domains[root]) else { return None };
    let (gain, floor) = (map.apply(domain.max()).checked_sub(domain.max())?, map.apply(domain.min()));
    let edge = Edge { from: Signed::new(root, false), to: Signed::new(var, false), gain };
    domain.values().all(|x| map.apply(x) == floor.max(x.saturating_add(gain))).then_some(edge)
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::functional::Scope;
    use crate::tasks::reduce::reduce;
    use crate::testing::generate::Generator;
    use crate::testing::seeds;

    fn is_met(Edge { from, to, gain }: Edge, values: &[i64]) -> bool {
        let [from, to] = [from, to].map(|signed| i128::from(signed.of(values[signed.var().index()])));
        to >= from + i128::from(gain)
    }

    /// Windows and cuts take its word.
    #[test]
    fn what_follows_holds_in_every_solution() {
        let share = seeds(1500).share(|seed| {
            let mut generator = if seed % 5 == 0 { Generator::extreme(seed) } else { Generator::tiny(seed) };
            generator.plant(1 + seed as usize % 3, Generator::any_constraint);
            if seed % 5 > 2 {
                generator.plant(1, Generator::functions);
            }
            generator.fix_most_unused();
            let scope = if generator.rng.bool() { Scope::Full } else { Scope::None };
            let Some(model) = reduce(&generator.model, scope).model.filter(Model::is_bounded) else {
                return false;
            };
            let roots: Vec<_> = model.roots().filter(|&root| model.value(root).is_none()).collect();
            let size = roots.iter().map(|&root| model.domains[root].size()).fold(1, u64::saturating_mul);
            if size > 2000 {
                return false;
            }
            let (solutions, mut supposition, mut has_edges) =
                (solutions(&model), Supposition::new(&model), false);
            let differences = supposition.differences();
            let mut nodes = model.vars().flat_map(|var| [false, true].map(|sign| Signed::new(var, sign)));
            assert!(nodes.all(|node| {
                differences.from(node).iter().all(|&edge| solutions.iter().all(|values| is_met(edge, values)))
            }));
            for count in [1, 1, 1, 2, 2, 3] {
                let rng = &mut generator.rng;
                let chosen = rng.choose_multiple(roots.iter().copied(), count).into_iter();
                let settings: Vec<_> = chosen
                    .map(|root| (root, rng.choose_multiple(model.domains[root].values(), 1)[0]))
                    .collect();
                let outcome = supposition.suppose(&settings);
                for values in solutions
                    .iter()
                    .filter(|values| settings.iter().all(|&(root, value)| values[root.index()] == value))
                {
                    assert_eq!(outcome, Ok(()));
                    assert!(
                        supposition.known.iter().all(|&root| supposition.value(root) == Some(values[root]))
                    );
                    assert!(
                        supposition.caps.iter().all(|&(signed, cap)| signed.of(values[signed.var()]) <= cap)
                    );
                    assert!(supposition.edges.iter().all(|&edge| is_met(edge, values)));
                    has_edges |= !supposition.edges.is_empty();
                }
            }
            has_edges
        });
        assert!(share > 0.01, "only {share} had edges");
    }

    fn solutions(model: &Model) -> Vec<Vec<i64>> {
        let choices = model
            .vars()
            .map(|var| model.domains[var].values().take(if model.root(var) == var { usize::MAX } else { 1 }));
        let extended = choices.multi_cartesian_product().update(|values| model.extend(values));
        extended
            .filter(|values| {
                model
                    .constraints
                    .iter()
                    .all(|constraint| crate::model::check::satisfies(constraint, &|var| values[var]))
            })
            .collect()
    }
}
