//! The objective as a cost function network: a sum of unary and binary functions of the decisions.
//!
//! The other roots fall into components, which only the decisions and the objective connect. One that touches at most two
//! decisions is eliminated: its constraints are joined, and each pair of values gets the least cost of its tuples.
//! Functions of one pair are added up. What is left of the model is a [`Network::rest`] without those components.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use petgraph::unionfind::UnionFind;

use crate::functional::{Joiner, Roots, Tuples, open_roots};
use crate::model::{Constraint, Domain, Linear, Model, Objective, Rows, Var};
use crate::structure::Costs;

/// The cost of what is not allowed.
pub const FORBIDDEN: i64 = i64::MAX;
/// The most values of a node, and constraints in a component.
const MAX_VALUES: u64 = 1 << 10;
const MAX_CONSTRAINTS: usize = 64;
/// The most constraints that the network is blind to, for each pair that has a cost.
const MAX_OTHERS: usize = 2;

pub struct Node {
    pub root: Var,
    pub values: Vec<i64>,
    pub costs: Vec<i64>,
}

pub struct Network {
    pub nodes: Vec<Node>,
    /// By pair of nodes in increasing order, the costs, with a row for each value of the first.
    pub edges: BTreeMap<(usize, usize), Vec<i64>>,
    /// Its objective is the cost of the whole model, with `total` in the place of the network.
    pub rest: Model,
    /// Nothing in the rest ties it to the nodes.
    pub total: Var,
}

#[derive(Default)]
struct Component {
    constraints: Vec<usize>,
    terms: Vec<(i64, Var)>,
}

impl Network {
    /// `None` unless the network has most of the objective and much of the model.
    pub fn of(model: &Model, decisions: &[Var], joiner: &mut Joiner) -> Option<Self> {
        let costs = Costs::separable(model)?;
        let is_node = |root: Var| model.domains[root].size() <= MAX_VALUES && !costs.totals.contains(&root);
        let nodes = decisions.iter().filter(|&&root| is_node(root)).map(|&root| {
            let values = model.domains[root].values().collect_vec();
            Node { root, costs: vec![0; values.len()], values }
        });
        let mut builder = Builder {
            model,
            nodes: nodes.collect(),
            numbers: vec![None; model.domains.len()],
            edges: BTreeMap::new(),
            rest: model.without_constraints(),
            terms: Vec::new(),
        };
        builder.nodes.iter().enumerate().for_each(|(number, node)| builder.numbers[node.root] = Some(number));
        let (components, on_nodes) = builder.components(&costs);
        let left = components
            .into_iter()
            .filter(|component| builder.eliminate(component, joiner).is_none())
            .collect_vec();
        let (constraints, terms): (Vec<_>, Vec<_>) = left
            .into_iter()
            .chain([on_nodes])
            .map(|component| (component.constraints, component.terms))
            .unzip();
        terms.into_iter().flatten().for_each(|term| builder.add_term(term));
        if 2.0 * span(model, &builder.terms) >= span(model, &costs.terms) {
            return None;
        }
        builder
            .rest
            .constraints
            .extend(constraints.iter().flatten().map(|&index| model.constraints[index].clone()));
        let constraints = constraints.iter().flatten().map(|&index| &model.constraints[index]);
        let (pairs, others): (Vec<_>, Vec<_>) =
            constraints.partition(|constraint| forbids_pairs(model, constraint));
        if others.len() > MAX_OTHERS * builder.edges.len() {
            return None;
        }
        pairs.into_iter().try_for_each(|constraint| builder.forbid_pairs(constraint, joiner))?;
        others.into_iter().for_each(|constraint| builder.forbid_equal_values(constraint));
        (!builder.edges.is_empty()).then(|| builder.finish(costs.constant))
    }
}

struct Builder<'a> {
    model: &'a Model,
    nodes: Vec<Node>,
    /// By root, its node.
    numbers: Vec<Option<usize>>,
    edges: BTreeMap<(usize, usize), Vec<i64>>,
    rest: Model,
    /// The terms of the objective that are not in the network.
    terms: Vec<(i64, Var)>,
}

/// How much some terms can vary.
fn span(model: &Model, terms: &[(i64, Var)]) -> f64 {
    let width = |var: Var| model.domains[var].max().abs_diff(model.domains[var].min()) as f64;
    terms.iter().map(|&(weight, var)| (weight as f64).abs() * width(var)).sum()
}

/// Whether it is on two roots, or says that the chosen item of an array has some value.
fn forbids_pairs(model: &Model, constraint: &Constraint) -> bool {
    open_roots(model, constraint, 2).is_some()
        || matches!(constraint, Constraint::Element { result, .. } if model.value(*result).is_some())
}

fn add(cost: &mut i64, more: i64) {
    *cost = if *cost == FORBIDDEN || more == FORBIDDEN { FORBIDDEN } else { *cost + more };
}

impl Builder<'_> {
    /// Also gives the constraints and terms that name only nodes and constants.
    fn components(&self, costs: &Costs) -> (Vec<Component>, Component) {
        let model = self.model;
        let inner = |var: Var| {
            Some(model.root(var)).filter(|&root| self.numbers[root].is_none() && model.value(root).is_none())
        };
        let (mut sets, mut members) = (UnionFind::new(model.domains.len()), Vec::new());
        for (index, constraint) in
            model.constraints.iter().enumerate().filter(|(index, _)| !costs.equations.contains(index))
        {
            let mut first = None;
            constraint.for_each_var(|var| {
                inner(var).into_iter().for_each(|root| _ = sets.union(first.get_or_insert(root).0, root.0))
            });
            members.push((index, first));
        }
        let mut components = BTreeMap::<_, Component>::new();
        let mut key = |root: Option<Var>| root.map(|root| sets.find_mut(root.0));
        members
            .into_iter()
            .for_each(|(index, root)| components.entry(key(root)).or_default().constraints.push(index));
        costs
            .terms
            .iter()
            .for_each(|&term| components.entry(key(inner(term.1))).or_default().terms.push(term));
        let on_nodes = components.remove(&None).unwrap_or_default();
        (components.into_values().collect(), on_nodes)
    }

    /// The two nodes under some constraints, if they are just two, in increasing order.
    fn pair(&self, constraints: &[&Constraint]) -> Option<(usize, usize)> {
        let scopes = constraints.iter().map(|constraint| open_roots(self.model, constraint, MAX_CONSTRAINTS));
        let roots = scopes.collect::<Option<Vec<_>>>()?.into_iter().flatten();
        roots.filter_map(|root| self.numbers[root]).sorted_unstable().dedup().collect_tuple()
    }

    /// For each pair of values, the least that `terms` add up to under `constraints`.
    fn tabulate(
        &self,
        (first, second): (usize, usize),
        constraints: &[&Constraint],
        terms: &[(i64, Var)],
        joiner: &mut Joiner,
    ) -> Option<Vec<i64>> {
        let (model, [x, y]) = (self.model, [first, second].map(|node| &self.nodes[node]));
        let kept: Roots =
            [x.root, y.root].into_iter().chain(terms.iter().map(|term| model.root(term.1))).collect();
        let tuples = joiner.join_all(
            model,
            Tuples::product(&kept[..2], &[&x.values, &y.values]),
            constraints,
            &kept,
        )?;
        let mut costs = vec![FORBIDDEN; x.values.len() * y.values.len()];
        for tuple in tuples.iter() {
            let position = |node: &Node| node.values.binary_search(&tuple[tuples.column(node.root)?]).ok();
            let cost = &mut costs[position(x)? * y.values.len() + position(y)?];
            *cost = terms
                .iter()
                .map(|&(weight, var)| weight * tuples.value(model, var, tuple))
                .sum::<i64>()
                .min(*cost);
        }
        Some(costs)
    }

    fn add_edge(&mut self, pair: (usize, usize), costs: &[i64]) {
        let edge = self.edges.entry(pair).or_insert_with(|| vec![0; costs.len()]);
        edge.iter_mut().zip(costs).for_each(|(cost, &more)| add(cost, more));
    }

    /// `None` if the component stays.
    fn eliminate(&mut self, Component { constraints, terms }: &Component, joiner: &mut Joiner) -> Option<()> {
        if constraints.len() > MAX_CONSTRAINTS || terms.is_empty() {
            return None;
        }
        let constraints = constraints.iter().map(|&index| &self.model.constraints[index]).collect_vec();
        let pair = self.pair(&constraints)?;
        let costs = self.tabulate(pair, &constraints, terms, joiner)?;
        self.add_edge(pair, &costs);
        let [x, y] = [pair.0, pair.1].map(|node| &self.nodes[node]);
        let forbidden = iproduct!(&x.values, &y.values).zip(&costs).filter(|cell| *cell.1 == FORBIDDEN);
        let cells = forbidden.flat_map(|((&a, &b), _)| [a, b]).collect_vec();
        if !cells.is_empty() {
            let (vars, rows) = ([x.root, y.root][..].into(), Arc::new(Rows::new(2, cells)));
            self.rest.post(Constraint::Table { vars, rows, allowed: false });
        }
        Some(())
    }

    /// Forbids the pairs of values of `x` and `y` that clash, if those are under two nodes.
    fn forbid(&mut self, x: Var, y: Var, clash: impl Fn(i64, i64) -> bool) -> Option<usize> {
        let model = self.model;
        let [first, second] = [self.numbers[model.root(x)]?, self.numbers[model.root(y)]?];
        let pair = Some((first.min(second), first.max(second))).filter(|_| first != second)?;
        let cost = |(&a, &b): (&i64, &i64)| {
            let (a, b) = if first < second { (a, b) } else { (b, a) };
            if clash(model.map(x).apply(a), model.map(y).apply(b)) { FORBIDDEN } else { 0 }
        };
        let costs = iproduct!(&self.nodes[pair.0].values, &self.nodes[pair.1].values).map(cost).collect_vec();
        self.add_edge(pair, &costs);
        Some(costs.len())
    }

    /// `None` once the budget is spent.
    fn forbid_pairs(&mut self, constraint: &Constraint, joiner: &mut Joiner) -> Option<()> {
        if let &Constraint::Element { index, first, ref array, result } = constraint
            && let Some(wanted) = self.model.value(result)
        {
            for (&item, position) in array.iter().zip(first..) {
                let cells = self.forbid(index, item, |chosen, value| chosen == position && value != wanted);
                joiner.spend(8 * cells.unwrap_or(0) as u64)?;
            }
        } else if let Some(pair) = self.pair(&[constraint]) {
            let costs = self.tabulate(pair, &[constraint], &[], joiner)?;
            self.add_edge(pair, &costs);
        }
        Some(())
    }

    /// An all-different adds no edges, which would bound little, but those that there are learn of it.
    fn forbid_equal_values(&mut self, constraint: &Constraint) {
        let Constraint::AllDifferent { vars, except } = constraint else { return };
        let by_node = vars.iter().filter_map(|&var| Some((self.numbers[self.model.root(var)]?, var)));
        let by_node: BTreeMap<_, _> = by_node.collect();
        let edges = by_node.keys().flat_map(|&node| self.edges.range((node, 0)..(node + 1, 0)));
        let pairs = edges.filter_map(|((first, second), _)| Some((by_node[first], *by_node.get(second)?)));
        for (x, y) in pairs.collect_vec() {
            self.forbid(x, y, |a, b| a == b && !except.contains(a));
        }
    }

    fn add_term(&mut self, (weight, var): (i64, Var)) {
        let Some(number) = self.numbers[self.model.root(var)] else { return self.terms.push((weight, var)) };
        let Node { values, costs, .. } = &mut self.nodes[number];
        costs
            .iter_mut()
            .zip(values)
            .for_each(|(cost, value)| *cost += weight * self.model.map(var).apply(*value));
    }

    fn finish(self, constant: i64) -> Network {
        let Self { model, nodes, edges, mut rest, terms, .. } = self;
        let functions = nodes.iter().map(|node| &node.costs).chain(edges.values());
        let ranges = functions
            .filter_map(|function| function.iter().filter(|&&cost| cost != FORBIDDEN).minmax().into_option());
        let (least, most) = ranges.fold((0, 0), |sum, range| (sum.0 + range.0, sum.1 + range.1));
        // The roots that have left the model need no search.
        let mut is_named = rest.uses().iter().map(|uses| !uses.is_empty()).collect_vec();
        nodes
            .iter()
            .map(|node| node.root)
            .chain(terms.iter().map(|term| model.root(term.1)))
            .for_each(|root| is_named[root] = true);
        model
            .roots()
            .filter(|&root| !is_named[root])
            .for_each(|root| rest.domains[root] = Domain::single(model.domains[root].min()));
        rest.follow_roots(|root| !is_named[root]);
        let Objective { var, maximize } = model.objective.expect("there are costs");
        let (min, max) = (model.domains[var].min(), model.domains[var].max());
        let [total, var] = [(least, most), if maximize { (-max, -min) } else { (min, max) }]
            .map(|(min, max)| rest.new_var(Domain::range(min, max)));
        rest.post(Linear::new(
            terms.into_iter().chain([(1, total), (-1, var)]),
            crate::model::Relation::Le,
            -constant,
        ));
        (rest.objective, rest.plan) = (Some(Objective { var, maximize: false }), Default::default());
        Network { nodes, edges, rest, total }
    }
}
