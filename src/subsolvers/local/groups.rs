//! The global constraints that moves can keep satisfied, and first values that satisfy them.

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::moves::Move;
use super::network::Network;
use crate::model::{Constraint, Guard, Linear, Map, Relation, Var};

pub enum Kind {
    Permutation,
    /// A permutation whose `partners` hold its inverse. Both lists are numbered from `first`.
    Inverse {
        partners: Box<[Var]>,
        first: (i64, i64),
    },
    /// Each value is at least the last.
    Increasing,
    /// By node, `nearest` has the cheapest successors, if arcs have costs.
    Circuit {
        first: i64,
        nearest: Vec<Vec<usize>>,
    },
}

pub struct Group {
    pub vars: Box<[Var]>,
    pub kind: Kind,
    constraint: usize,
}

#[derive(Default)]
pub struct Groups {
    /// Those that a single change always violates come first.
    list: Vec<Group>,
    /// By root, its groups and its position in each.
    places: Vec<SmallVec<[(u32, u32); 1]>>,
}

impl Groups {
    pub fn of(network: &Network) -> Self {
        let (model, routes) = (network.model, &network.structure.routes);
        let is_movable = |&var: &Var| network.is_movable(model.root(var));
        let mut list = chains(network);
        for (constraint, stated) in model.constraints.iter().enumerate() {
            let mut add = |vars: &[Var], kind: Kind| list.push(Group { vars: vars.into(), kind, constraint });
            match *stated {
                Constraint::AllDifferent { ref vars, .. } => {
                    add(&vars.iter().copied().filter(is_movable).collect_vec(), Kind::Permutation)
                }
                Constraint::Inverse { ref forward, ref backward, first } => {
                    add(forward, Kind::Inverse { partners: backward.clone(), first });
                    if forward.len() == backward.len() {
                        add(backward, Kind::Inverse { partners: forward.clone(), first: (first.1, first.0) });
                    }
                }
                Constraint::Subcircuit { ref successors, first } => {
                    let routes =
                        routes.iter().filter(|routes| routes.link_of(0) == successors.first().copied());
                    let count = network.parameters.tour_neighbours;
                    let nearest = routes.flat_map(|routes| {
                        (0..routes.fleet.size()).map(move |node| routes.fleet.nearest(node, count))
                    });
                    add(successors, Kind::Circuit { first, nearest: nearest.collect() });
                }
                _ => {}
            }
        }
        list.retain(|group| group.vars.iter().filter(|var| is_movable(var)).count() > 2);
        list.sort_by_key(|group| match group.kind {
            Kind::Circuit { .. } => 0,
            Kind::Inverse { .. } => 1,
            Kind::Increasing => 2,
            Kind::Permutation => 3,
        });
        let mut places = vec![SmallVec::new(); model.domains.len()];
        for (number, group) in (0..).zip(&list) {
            (0..)
                .zip(&group.vars)
                .for_each(|(position, &var)| places[model.root(var)].push((number, position)));
        }
        Self { list, places }
    }

    pub fn any(&self) -> bool {
        !self.list.is_empty()
    }

    /// The circuit or inverse on a root, which no change of that root alone can keep.
    pub fn binding(&self, root: Var) -> Option<usize> {
        let group = &self.list[self.places[root].first()?.0 as usize];
        matches!(group.kind, Kind::Circuit { .. } | Kind::Inverse { .. }).then_some(group.constraint)
    }

    /// A group of the root, and its position there.
    pub fn draw(&self, root: Var, rng: &mut Rng) -> Option<(&Group, usize)> {
        let places = &self.places[root];
        let &(group, position) =
            if self.binding(root).is_some() { places.first() } else { rng.choice(places) }?;
        Some((&self.list[group as usize], position as usize))
    }

    /// Random values that satisfy the groups as far as a greedy choice can. A root goes with its first group.
    pub fn first_values(&self, network: &Network, rng: &mut Rng) -> Move {
        let (mut values, mut is_set) = (Move::new(), FxHashSet::default());
        for group in &self.list {
            if group.vars.iter().any(|&var| is_set.contains(&network.model.root(var))) {
                continue;
            }
            let entries = match group.kind {
                Kind::Circuit { first, ref nearest } => group.first_tour(network, first, nearest, rng),
                Kind::Increasing => {
                    group.vars.iter().map(|&var| network.model.domains[var].min()).enumerate().collect()
                }
                _ => group.first_permutation(network, rng),
            };
            for step in entries.into_iter().flat_map(|entry| group.to_move(network, [entry])).flatten() {
                is_set.insert(step.0);
                values.push(step);
            }
        }
        values
    }
}

/// The runs of `x <= y` and `x < y` on movable roots.
fn chains(network: &Network) -> Vec<Group> {
    let (mut next, mut follows) = (FxHashMap::default(), FxHashSet::default());
    let mut heads = Vec::new();
    for (index, constraint) in network.model.constraints.iter().enumerate() {
        if let Constraint::Linear(Linear { terms, relation: Relation::Le, rhs: -1..=0, guard: Guard::Always }) =
            constraint
            && let [(1, x), (-1, y)] | [(-1, y), (1, x)] = terms[..]
            && [x, y].into_iter().all(|var| network.model.root(var) == var && network.is_movable(var))
            && !next.contains_key(&x)
            && follows.insert(y)
        {
            next.insert(x, y);
            heads.push((x, index));
        }
    }
    let chain = |(head, constraint): (Var, usize)| {
        let vars = std::iter::successors(Some(head), |var| next.get(var).copied()).collect();
        Group { vars, kind: Kind::Increasing, constraint }
    };
    heads.into_iter().filter(|head| !follows.contains(&head.0)).map(chain).collect()
}

/// The value of the movable root under `var` that gives it `value`.
fn setting(network: &Network, var: Var, value: i64) -> Option<(Var, i64)> {
    let (model, root) = (network.model, network.model.root(var));
    let argument = match *model.map(var) {
        Map::Affine { scale, offset } => ((value - offset) % scale == 0).then(|| (value - offset) / scale),
        Map::Lookup(ref points) => points.iter().find(|point| point.1 == value).map(|point| point.0),
        Map::Step { .. } => None,
    };
    let is_possible = |&argument: &i64| network.is_movable(root) && model.domains[root].contains(argument);
    Some((root, argument.filter(is_possible)?))
}

impl Group {
    /// The move that gives the variables at these positions these values, if they can all take them.
    pub fn to_move(
        &self,
        network: &Network,
        changes: impl IntoIterator<Item = (usize, i64)>,
    ) -> Option<Move> {
        let mut change = Move::new();
        for (position, value) in changes {
            change.push(setting(network, self.vars[position], value)?);
            if let Kind::Inverse { ref partners, first } = self.kind {
                let partner = *partners.get((value - first.1) as usize)?;
                change.extend(setting(network, partner, first.0 + position as i64));
            }
        }
        Some(change).filter(|change| !change.is_empty())
    }

    /// The smallest domains choose first.
    fn first_permutation(&self, network: &Network, rng: &mut Rng) -> Vec<(usize, i64)> {
        let (domain, mut taken) =
            (|position: usize| &network.model.domains[self.vars[position]], FxHashSet::default());
        let order = (0..self.vars.len()).sorted_by_key(|&position| domain(position).size());
        let choose = |position: usize| {
            let (domain, start) =
                (domain(position), rng.i64(domain(position).min()..=domain(position).max()));
            let later = std::iter::successors(domain.first_from(start), |value| domain.first_from(value + 1));
            Some((position, later.chain(domain.values()).find(|&value| taken.insert(value))?))
        };
        order.filter_map(choose).collect()
    }

    /// Nearest neighbour, through the nodes that cannot be left out.
    fn first_tour(
        &self,
        network: &Network,
        first: i64,
        nearest: &[Vec<usize>],
        rng: &mut Rng,
    ) -> Vec<(usize, i64)> {
        let domain = |node: usize| &network.model.domains[self.vars[node]];
        let has_arc = |from: usize, to: usize| domain(from).contains(first + to as i64);
        let forced = |node: usize| domain(node).value().map(|value| (value - first) as usize);
        let (mut next, mut is_open) = ((0..self.vars.len()).collect_vec(), vec![false; self.vars.len()]);
        (0..self.vars.len()).for_each(|node| is_open[node] = !has_arc(node, node));
        // A node that a fixed arc enters is reached only by that.
        (0..self.vars.len())
            .filter_map(forced)
            .for_each(|node| is_open.get_mut(node).into_iter().for_each(|is| *is = false));
        let mut open = is_open.iter().positions(|&is_open| is_open).collect_vec();
        rng.shuffle(&mut open);
        if let Some(start) = open.pop() {
            let mut node = start;
            for _ in 0..self.vars.len() {
                is_open[node] = false;
                let choices = nearest.get(node).into_iter().flatten().chain(&open).copied();
                let chosen =
                    forced(node).or(choices.filter(|&to| is_open[to]).find_or_first(|&to| has_arc(node, to)));
                next[node] = chosen.filter(|&to| to < self.vars.len()).unwrap_or(start);
                node = next[node];
                if node == start {
                    break;
                }
            }
        }
        next.into_iter().map(|to| first + to as i64).enumerate().collect()
    }
}
