//! A model as a graph whose automorphisms are symmetries (Puget, 2005).
//!
//! The leaves are the roots. Every other vertex is a function of its children, and its colour says which. A root that
//! nothing computes with is a *choice*: it has a vertex for each value, and constraints speak of those where they can, so
//! that values can be permuted too.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Position;
use super::graph::{Graph, Label};
use crate::model::{
    ANY, Constraint, Domain, Guard, Linear, Literal, Map, Model, Operation, Pair, Relation, Rows, Var,
};
use crate::parameters::Parameters;

/// A larger table is a colour, and its rows get no vertices.
const MAX_CELLS: usize = 2000;

// The roles of edges.
const ITEM: u8 = 0;
const RESULT: u8 = 1;
const INDEX: u8 = 2;
const IF: u8 = 3;
const IFF: u8 = 4;

type Children = Vec<(u32, Label)>;

#[derive(PartialEq, Eq, Hash)]
enum Colour<'a> {
    Constant(i64),
    Root(&'a Domain),
    Choice,
    /// Its child, a choice, takes this value. Which value that is, is left out.
    Value,
    /// Its child takes that value.
    Equals(i64),
    /// The map of its child.
    Image(Map),
    /// The label of the one true value among its children, or else this number.
    Function(i64),
    Objective,
    /// Some children that belong together, such as those of a task or a row.
    Group,
    /// The name and the numbers of a constraint.
    Constraint(&'static str, [i64; 2]),
    ByValues(&'static str, bool),
    Set(&'static str, &'a Domain),
    Table(*const Rows, bool),
    Pairs(&'a [Pair]),
    Edges(&'a crate::model::Graph),
}

pub struct Encoded {
    pub graph: Graph,
    pub positions: FxHashMap<u32, Position>,
    /// By root, the vertices of its positions.
    leaves: FxHashMap<Var, Range<u32>>,
}

impl Encoded {
    pub fn vertices_of(&self, root: Var) -> Range<u32> {
        self.leaves.get(&root).cloned().unwrap_or_default()
    }
}

struct Encoder<'a> {
    model: &'a Model,
    max_values: u64,
    is_choice: Vec<bool>,
    colours: FxHashMap<Colour<'a>, u32>,
    /// Equal functions of the same children are one vertex.
    functions: FxHashMap<(u32, Children), u32>,
    vars: Vec<Option<u32>>,
    encoded: Encoded,
}

/// `None` if the graph would be too large.
pub fn encode(model: &Model, parameters: &Parameters) -> Option<Encoded> {
    if model.constraints.len() > parameters.symmetry_size / 4 {
        return None;
    }
    let mut encoder = Encoder::new(model, parameters.symmetry_values);
    for constraint in &model.constraints {
        encoder.constraint(constraint);
        if encoder.encoded.graph.size > parameters.symmetry_size {
            return None;
        }
    }
    let objective = encoder.set(model.objective.map(|objective| objective.var).as_slice());
    encoder.function(Colour::Objective, objective);
    Some(encoder.encoded)
}

/// The two sides of `x = y` or `x != y`.
fn sides(linear: &Linear) -> Option<[Var; 2]> {
    match (&linear.terms[..], linear.relation, linear.rhs) {
        (&[(1, x), (-1, y)] | &[(-1, x), (1, y)], Relation::Eq | Relation::Ne, 0) => Some([x, y]),
        _ => None,
    }
}

impl<'a> Encoder<'a> {
    fn new(model: &'a Model, max_values: u64) -> Self {
        let is_choice =
            model.domains.iter().map(|domain| (3..=max_values).contains(&domain.size())).collect();
        let (colours, functions, graph, positions, leaves) = Default::default();
        let (vars, encoded) = (vec![None; model.domains.len()], Encoded { graph, positions, leaves });
        let mut encoder = Self { model, max_values, is_choice, colours, functions, vars, encoded };
        for constraint in &model.constraints {
            let compared = encoder.compared(constraint);
            match constraint {
                Constraint::Element { array, result, .. } if !compared.is_empty() => {
                    array.iter().chain([result]).for_each(|&var| encoder.compute_with(var));
                }
                _ if compared.is_empty() => constraint.for_each_var(|var| encoder.compute_with(var)),
                _ => {}
            }
        }
        model.objective.into_iter().for_each(|objective| encoder.compute_with(objective.var));
        encoder
    }

    fn compute_with(&mut self, var: Var) {
        self.is_choice[self.model.root(var)] &= !matches!(self.model.map(var), Map::Affine { .. });
    }

    /// The variables of which a constraint only asks which value they have, unless one is too large to list.
    fn compared(&self, constraint: &Constraint) -> Vec<Var> {
        let vars = match constraint {
            Constraint::Linear(linear) => sides(linear).into_iter().flatten().collect(),
            Constraint::AllDifferent { vars, .. } => vars.clone(),
            Constraint::Element { index, .. } => vec![*index],
            Constraint::Table { vars, rows, .. } if rows.len() * rows.arity() <= MAX_CELLS => vars.to_vec(),
            _ => Vec::new(),
        };
        let is_small = |&var: &Var| self.model.domains[var].size() <= self.max_values;
        if vars.iter().all(is_small) { vars } else { Vec::new() }
    }

    fn colour(&mut self, colour: Colour<'a>) -> u32 {
        let next = self.colours.len() as u32;
        *self.colours.entry(colour).or_insert(next)
    }

    fn leaf(&mut self, colour: Colour<'a>, children: &[(u32, Label)]) -> u32 {
        let colour = self.colour(colour);
        self.encoded.graph.add_vertex(colour, children)
    }

    fn function(&mut self, colour: Colour<'a>, mut children: Children) -> u32 {
        children.sort_unstable();
        let key = (self.colour(colour), children);
        *self.functions.entry(key).or_insert_with_key(|key| self.encoded.graph.add_vertex(key.0, &key.1))
    }

    fn group(&mut self, children: Children) -> (u32, Label) {
        (self.function(Colour::Group, children), (ITEM, 0))
    }

    /// The vertex of a root that is no choice, or those of the values of one that is.
    fn leaves(&mut self, root: Var) -> Range<u32> {
        if let Some(known) = self.encoded.leaves.get(&root) {
            return known.clone();
        }
        let domain = &self.model.domains[root];
        let positions = if self.is_choice[root] {
            let choice = [(self.leaf(Colour::Choice, &[]), (ITEM, 0))];
            domain
                .values()
                .map(|value| (self.leaf(Colour::Value, &choice), Position::Value(root, value)))
                .collect()
        } else {
            vec![(self.leaf(Colour::Root(domain), &[]), Position::Root(root))]
        };
        let vertices = positions[0].0..positions[0].0 + positions.len() as u32;
        self.encoded.positions.extend(positions);
        self.encoded.leaves.insert(root, vertices.clone());
        vertices
    }

    /// For a function of a choice, its value at each of the choice's vertices, the least first.
    fn images(&mut self, var: Var) -> Vec<(i64, u32)> {
        let (model, root) = (self.model, self.model.root(var));
        let images = model.domains[root].values().map(|value| model.map(var).apply(value));
        images.zip(self.leaves(root)).sorted_unstable().collect()
    }

    fn var(&mut self, var: Var) -> u32 {
        if let Some(vertex) = self.vars[var] {
            return vertex;
        }
        let (model, root) = (self.model, self.model.root(var));
        let vertex = if let Some(value) = model.value(var) {
            self.function(Colour::Constant(value), Vec::new())
        } else if self.is_choice[root] {
            let images = self.images(var);
            let above = images.iter().filter(|image| image.0 > images[0].0);
            self.function(
                Colour::Function(images[0].0),
                above.map(|image| (image.1, (ITEM, image.0))).collect(),
            )
        } else if root == var {
            self.leaves(root).start
        } else {
            let mut map = model.map(var).clone();
            if let Map::Step { set, .. } = &mut map {
                *set = set.intersection(&model.domains[root]);
            }
            let root = self.set(&[root]);
            self.function(Colour::Image(map), root)
        };
        self.vars[var] = Some(vertex);
        vertex
    }

    /// For each value of a variable, in increasing order, the vertex that says that it is taken.
    fn values(&mut self, var: Var) -> Vec<(i64, u32)> {
        if let Some(value) = self.model.value(var) {
            return vec![(value, self.function(Colour::Constant(1), Vec::new()))];
        }
        if !self.is_choice[self.model.root(var)] {
            let (values, children) = (self.model.domains[var].values(), self.set(&[var]));
            return values
                .map(|value| (value, self.function(Colour::Equals(value), children.clone())))
                .collect();
        }
        let images = self.images(var);
        let any_of = |run: &[(i64, u32)]| match *run {
            [only] => only,
            _ => (
                run[0].0,
                self.function(
                    Colour::Function(0),
                    run.iter().map(|&(_, vertex)| (vertex, (ITEM, 1))).collect(),
                ),
            ),
        };
        images.chunk_by(|a, b| a.0 == b.0).map(any_of).collect()
    }

    /// Variables whose order does not matter.
    fn set(&mut self, vars: &[Var]) -> Children {
        vars.iter().map(|&var| (self.var(var), (ITEM, 0))).collect()
    }

    fn list(&mut self, vars: impl IntoIterator<Item = Var>) -> Children {
        vars.into_iter().zip(0..).map(|(var, place)| (self.var(var), (ITEM, place))).collect()
    }

    fn literal(&mut self, role: u8, literal: Literal) -> (u32, Label) {
        (self.var(literal.var), (role, literal.positive.into()))
    }

    fn literals(&mut self, literals: &[Literal]) -> Children {
        literals.iter().map(|&literal| self.literal(ITEM, literal)).collect()
    }

    /// The child that a constraint has besides its items: its guard, result or capacity.
    fn head(&mut self, constraint: &Constraint) -> Option<(u32, Label)> {
        match *constraint {
            Constraint::Linear(Linear { guard, .. }) | Constraint::Member { guard, .. } => {
                Some(self.literal(if matches!(guard, Guard::If(_)) { IF } else { IFF }, guard.literal()?))
            }
            Constraint::Or { result, .. } => Some(self.literal(RESULT, result)),
            Constraint::Arithmetic { z: var, .. }
            | Constraint::Abs { y: var, .. }
            | Constraint::Extremum { result: var, .. }
            | Constraint::Element { result: var, .. }
            | Constraint::Cumulative { capacity: var, .. } => Some((self.var(var), (RESULT, 0))),
            _ => None,
        }
    }

    fn constraint(&mut self, constraint: &'a Constraint) {
        let compared = self.compared(constraint);
        let (colour, mut children) = if compared.iter().any(|&var| self.is_choice[self.model.root(var)]) {
            let values = compared.iter().map(|&var| self.values(var)).collect_vec();
            self.by_values(constraint, &values)
        } else {
            self.by_variables(constraint)
        };
        children.extend(self.head(constraint));
        self.function(colour, children);
    }

    /// `values` has those of each compared variable.
    fn by_values(&mut self, constraint: &Constraint, values: &[Vec<(i64, u32)>]) -> (Colour<'a>, Children) {
        let takers = values.iter().flatten().copied().sorted_unstable().collect_vec();
        let shared = takers.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 1);
        let vertices = |run: &[(i64, u32)]| run.iter().map(|taker| (taker.1, (ITEM, 0))).collect_vec();
        let (flag, groups) = match constraint {
            Constraint::Linear(linear) => {
                (linear.relation == Relation::Eq, shared.map(vertices).collect_vec())
            }
            Constraint::AllDifferent { except, .. } => {
                (true, shared.filter(|run| !except.contains(run[0].0)).map(vertices).collect())
            }
            Constraint::Element { first, array, .. } => {
                let item = |&(index, vertex): &(i64, u32)| {
                    vec![(vertex, (INDEX, 0)), (self.var(array[(index - first) as usize]), (ITEM, 0))]
                };
                (true, takers.iter().map(item).collect())
            }
            Constraint::Table { rows, allowed, .. } => {
                let taker = |(cell, values): (i64, &Vec<(i64, u32)>)| {
                    Some((values[values.binary_search_by_key(&cell, |&(value, _)| value).ok()?].1, (ITEM, 0)))
                };
                let cells = rows.iter().map(|row| row.cells().zip(values).filter(|cell| cell.0 != ANY));
                (*allowed, cells.filter_map(|cells| cells.map(taker).collect()).collect())
            }
            _ => unreachable!("no other constraint compares values"),
        };
        (
            Colour::ByValues(constraint.name(), flag),
            groups.into_iter().map(|members| self.group(members)).collect(),
        )
    }

    fn by_variables(&mut self, constraint: &'a Constraint) -> (Colour<'a>, Children) {
        let with = |numbers: [i64; 2]| Colour::Constraint(constraint.name(), numbers);
        let plain = with([0, 0]);
        match constraint {
            Constraint::Linear(linear) => match sides(linear) {
                Some(sides) => (Colour::Constraint("sides", [linear.relation as i64, 0]), self.set(&sides)),
                None => {
                    let terms = linear.terms.iter().map(|&(factor, var)| (self.var(var), (ITEM, factor)));
                    (with([linear.relation as i64, linear.rhs]), terms.collect())
                }
            },
            Constraint::Member { var, set, .. } => (Colour::Set(constraint.name(), set), self.set(&[*var])),
            Constraint::Clause(literals) | Constraint::Or { literals, .. } => {
                (plain, self.literals(literals))
            }
            Constraint::Xor(literals) => (plain, self.literals(literals)),
            &Constraint::Arithmetic { operation: Operation::Times, x, y, .. } => (plain, self.set(&[x, y])),
            &Constraint::Arithmetic { x, y, .. } => (plain, self.list([x, y])),
            &Constraint::Abs { x, .. } => (plain, self.set(&[x])),
            Constraint::Extremum { vars, .. } => (plain, self.set(vars)),
            Constraint::Element { index, first, array, .. } => {
                (with([*first, 0]), self.list(array.iter().copied().chain([*index])))
            }
            Constraint::Table { vars, rows, allowed } => {
                (Colour::Table(Arc::as_ptr(rows), *allowed), self.list(vars.iter().copied()))
            }
            Constraint::AllDifferent { vars, except } => {
                (Colour::Set(constraint.name(), except), self.set(vars))
            }
            Constraint::Inverse { forward, backward, first } => {
                let [forward, backward] = [forward, backward].map(|vars| self.list(vars.iter().copied()));
                let backward = backward.into_iter().map(|(vertex, (_, place))| (vertex, (INDEX, place)));
                (with([first.0, first.1]), backward.chain(forward).collect())
            }
            Constraint::Subcircuit { successors, first } => {
                (with([*first, 0]), self.list(successors.iter().copied()))
            }
            Constraint::Cumulative { tasks, .. } => {
                let tasks = tasks.iter().map(|task| {
                    let parts = self.list([task.start, task.duration, task.demand]);
                    self.group(parts)
                });
                (plain, tasks.collect())
            }
            Constraint::NoOverlap { shapes, strict } => {
                let shapes = shapes.iter().map(|shape| {
                    let mut parts =
                        self.list(shape.sides.iter().flat_map(|&(origin, length)| [origin, length]));
                    parts.push(self.literal(IF, shape.present));
                    self.group(parts)
                });
                (with([(*strict).into(), 0]), shapes.collect())
            }
            Constraint::Setups { tasks, pairs } => {
                let tasks = tasks.iter().enumerate().map(|(position, task)| {
                    let mut parts = self.list([task.start, task.end]);
                    parts.push(self.literal(IF, task.present));
                    (self.group(parts).0, (ITEM, position as i64))
                });
                (Colour::Pairs(pairs), tasks.collect())
            }
            Constraint::Graph(graph) => {
                let literals = graph.literals().enumerate().map(|(position, &literal)| {
                    let parts = vec![self.literal(IF, literal)];
                    (self.group(parts).0, (ITEM, position as i64))
                });
                (Colour::Edges(graph), literals.collect())
            }
            Constraint::Composite(_) => unreachable!("presolve expands composite constraints"),
        }
    }
}
