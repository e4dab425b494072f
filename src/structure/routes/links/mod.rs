//! The variables that say which node follows which.

mod booleans;
mod choices;
mod positions;

use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

use crate::model::{Constraint, Domain, Map, Model, Var};
use crate::structure::supposition::{Setting, Supposition};
pub use booleans::Booleans;
use choices::Choice;
pub use positions::Positions;

/// Every arc is read, and the matrices are dense.
const NODES: std::ops::RangeInclusive<usize> = 4..=4000;

/// Of each kind of constraint, no more than this many are tried.
const MAX_TRIED: usize = 3;

pub type Settings = SmallVec<[Setting; 2]>;

#[derive(Clone)]
pub enum Links {
    Successors(Successors),
    Booleans(Booleans),
    Positions(Positions),
}

#[derive(Clone)]
pub struct Successors {
    pub vars: Vec<Var>,
    /// The value that names node 0.
    first: i64,
    /// If not, they only differ, and something that accumulates must rule out subtours.
    pub is_circuit: bool,
    /// Whether they are in fact predecessors.
    is_reversed: bool,
}

/// The value of its root that gives a variable this value.
pub fn setting(model: &Model, var: Var, value: i64) -> Option<Setting> {
    let (root, map) = (model.root(var), model.map(var));
    match *map {
        Map::Affine { scale: 1, offset } => {
            value.checked_sub(offset).filter(|&value| model.domains[root].contains(value))
        }
        _ => map.preimage(&Domain::single(value), &model.domains[root]).values().next(),
    }
    .map(|value| (root, value))
}

impl Successors {
    pub fn links(model: &Model, vars: &[Var], first: i64, is_circuit: bool) -> Option<Links> {
        let nodes = Domain::range(first, first.checked_add(vars.len() as i64 - 1)?);
        let open = || vars.iter().filter(|&&var| model.value(var).is_none());
        let is_injective = |&var: &Var| model.map(var).is_injective(&model.domains[model.root(var)]);
        let is_own = open().map(|&var| model.root(var)).all_unique() && open().all(is_injective);
        (is_own && vars.iter().all(|&var| model.domains[var].is_subset(&nodes)))
            .then(|| Links::Successors(Self { vars: vars.into(), first, is_circuit, is_reversed: false }))
    }

    fn arc(&self, model: &Model, [from, to]: [usize; 2]) -> Option<Setting> {
        let [node, named] = if self.is_reversed { [to, from] } else { [from, to] };
        setting(model, self.vars[node], self.first + named as i64)
    }
}

pub enum Candidate<'a> {
    Circuit(&'a [Var], i64),
    /// Successors that only differ.
    Distinct(&'a [Var]),
    Positions(&'a [Var]),
    Choices([Vec<Choice>; 2]),
}

impl Candidate<'_> {
    pub fn links(self, supposition: &mut Supposition) -> Option<Links> {
        let model = supposition.model;
        match self {
            Self::Circuit(vars, first) => Successors::links(model, vars, first, true),
            Self::Distinct(vars) => {
                Successors::links(model, vars, vars.iter().map(|&var| model.domains[var].min()).min()?, false)
            }
            Self::Positions(vars) => Positions::new(supposition, vars).map(Links::Positions),
            Self::Choices(choices) => Booleans::new(supposition, choices).map(Links::Booleans),
        }
    }
}

impl Links {
    /// What may be the links of routes, the likeliest first.
    pub fn candidates(model: &Model) -> impl Iterator<Item = Candidate<'_>> {
        let circuits = model.constraints.iter().filter_map(|constraint| match constraint {
            Constraint::Subcircuit { successors, first } if NODES.contains(&successors.len()) => {
                Some(Candidate::Circuit(successors, *first))
            }
            _ => None,
        });
        let lists =
            permutations(model).flat_map(|vars| [Candidate::Positions(vars), Candidate::Distinct(vars)]);
        let booleans = std::iter::once_with(|| choices::find(model).map(Candidate::Choices));
        circuits.take(MAX_TRIED).chain(lists).chain(booleans.flatten())
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Successors(Successors { is_reversed: false, .. }) => "successors",
            Self::Successors(_) => "predecessors",
            Self::Booleans(_) => "arc Booleans",
            Self::Positions(_) => "positions",
        }
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        match self {
            Self::Successors(successors) => successors.vars.len(),
            Self::Booleans(booleans) => booleans.size(),
            Self::Positions(positions) => positions.size(),
        }
    }

    /// The number of things that the model has clocks for: nodes, of which copies of the depot may share one, or positions.
    pub fn sites(&self) -> usize {
        match self {
            Self::Successors(successors) => successors.vars.len(),
            Self::Booleans(booleans) => booleans.places(),
            Self::Positions(positions) => positions.len(),
        }
    }

    /// The site of the node at a position of the giant tour, if it has one.
    pub fn site(&self, node: usize, position: usize) -> Option<usize> {
        match self {
            Self::Positions(positions) => positions.site(position),
            _ => Some(node.min(self.sites() - 1)),
        }
    }

    pub fn reverse(&mut self) {
        match self {
            Self::Successors(successors) => successors.is_reversed ^= true,
            Self::Booleans(booleans) => booleans.reverse(),
            Self::Positions(positions) => positions.reverse(),
        }
    }

    /// What says that the second node follows the first, or that a node is left out. Positions have no such thing.
    pub fn arc(&self, model: &Model, arc: [usize; 2]) -> Option<Settings> {
        match self {
            Self::Successors(successors) => successors.arc(model, arc).map(|setting| smallvec![setting]),
            Self::Booleans(booleans) => booleans.arc(arc),
            Self::Positions(_) => None,
        }
    }

    pub fn roots(&self, model: &Model) -> Vec<Var> {
        match self {
            Self::Successors(Successors { vars, .. }) | Self::Positions(Positions { vars, .. }) => {
                vars.iter().map(|&var| model.root(var)).collect()
            }
            Self::Booleans(booleans) => booleans.roots().collect(),
        }
    }

    /// The roots that have these values unless a tour gives them others.
    pub fn defaults(&self) -> &[Setting] {
        if let Self::Booleans(booleans) = self { &booleans.defaults } else { &[] }
    }

    /// What says that this is the giant tour, with the node that each setting is about.
    pub fn settings(&self, model: &Model, tour: &[usize]) -> Vec<(usize, Setting)> {
        if let Self::Positions(positions) = self {
            return positions.settings(model, tour);
        }
        let mut next = (0..self.size()).collect_vec();
        tour.iter().circular_tuple_windows().for_each(|(&from, &to)| next[from] = to);
        let arcs =
            next.into_iter().enumerate().filter_map(|(from, to)| Some((from, self.arc(model, [from, to])?)));
        arcs.flat_map(|(from, settings)| settings.into_iter().map(move |setting| (from, setting))).collect()
    }

    /// By node, the one that follows it in a solution.
    pub fn successors(&self, model: &Model, values: &[i64]) -> Vec<usize> {
        let mut next = (0..self.size()).collect_vec();
        match self {
            Self::Successors(Successors { vars, first, is_reversed, .. }) => {
                for (node, &var) in vars.iter().enumerate() {
                    let named = (model.value_in(var, values) - first) as usize;
                    if *is_reversed { next[named] = node } else { next[node] = named }
                }
            }
            Self::Booleans(booleans) => booleans.follow(values, &mut next),
            Self::Positions(positions) => positions
                .tour(model, values)
                .into_iter()
                .circular_tuple_windows()
                .for_each(|(from, to)| next[from] = to),
        }
        next
    }
}

/// The longest lists of variables that differ.
pub fn permutations(model: &Model) -> impl Iterator<Item = &[Var]> {
    let lists = model.constraints.iter().flat_map(|constraint| match constraint {
        Constraint::AllDifferent { vars, except } if except.is_empty() => [&vars[..], &[]],
        Constraint::Inverse { forward, backward, .. } => [&forward[..], backward],
        _ => [&[][..]; 2],
    });
    let lists =
        lists.filter(|vars| NODES.contains(&vars.len())).sorted_by_key(|vars| std::cmp::Reverse(vars.len()));
    lists.unique().take(MAX_TRIED)
}

/// Of variables that differ, those that are not fixed, and the values that are left for them. Each must have its own root.
pub fn open_part(model: &Model, vars: &[Var]) -> Option<(Vec<Var>, Domain)> {
    let open = vars.iter().copied().filter(|&var| model.value(var).is_none()).collect_vec();
    let taken: Domain = vars.iter().filter_map(|&var| model.value(var)).collect();
    let values = open.iter().fold(Domain::default(), |all, &var| all.union(&model.domains[var]));
    open.iter().map(|&var| model.root(var)).all_unique().then(|| (open, values.difference(&taken)))
}
