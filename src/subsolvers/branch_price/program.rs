//! All blocks in numbers, with the links between them.

use itertools::Itertools;

use super::part::Part;
use crate::model::{Linear, Model, Relation, Var};
use crate::structure::Blocks;

/// The most arcs of all diagrams together.
const MAX_ARCS: usize = 8_000_000;
/// With more links, the simplex would take too long.
const MAX_LINKS: usize = 4000;
/// Sums of costs and prices stay below this, in their finest units.
pub const MAX_SUM: i64 = 1 << 56;
/// A cost of 1 is divided into at most this many units.
const MAX_UNIT: i64 = 1 << 20;
/// The price of a link may be this many times the greatest cost.
const MAX_PRICE: f64 = 4096.0;

/// `Σ entries <= rhs`, or `= rhs`.
pub struct Link {
    pub rhs: i64,
    pub is_equation: bool,
    /// Its greatest step.
    pub norm: f64,
}

pub struct Program {
    /// The blocks come first.
    pub parts: Vec<Part>,
    pub blocks: usize,
    pub links: Vec<Link>,
    pub constant: i64,
    /// Prices are whole numbers, in which a cost of 1 is this many.
    pub unit: i64,
    /// A usual step in the costs, and the most that a step in a link may be priced at.
    pub usual_cost: f64,
    pub max_price: f64,
    /// What local search charges for each step by which a link is violated.
    pub penalty: f64,
}

impl Program {
    /// `None` if the blocks or their numbers are too large.
    pub fn new(model: &Model, blocks: &Blocks, work: &mut u64) -> Option<Self> {
        let ([mut positions, mut owners], mut is_named) =
            ([(); 2].map(|()| vec![0; model.domains.len()]), vec![false; model.domains.len()]);
        for (number, piece) in blocks.pieces.iter().enumerate() {
            piece
                .roots
                .iter()
                .enumerate()
                .for_each(|(place, &root)| (positions[root], owners[root]) = (place, number));
        }
        let terms = blocks.links.iter().flat_map(|link| &link.terms).chain(&blocks.costs.terms);
        terms.for_each(|term| is_named[model.root(term.1)] = true);
        let (mut parts, mut arcs) = (Vec::new(), 0);
        for piece in &blocks.pieces {
            let part = Part::new(model, piece, &positions, &is_named, work)?;
            arcs = Some(arcs + part.diagram.size()).filter(|&arcs| arcs <= MAX_ARCS)?;
            parts.push(part);
        }
        // Gives `add` what a term comes to at each choice, and returns its greatest step.
        let mut spread = |term: (i64, Var), add: &dyn Fn(&mut Part, usize, i64)| {
            let part = &mut parts[owners[model.root(term.1).index()]];
            let amounts = part.amounts(model, term)?;
            amounts.iter().for_each(|&(choice, amount)| add(part, choice, amount));
            let slope = |(a, b): (&(usize, i64), &(usize, i64))| {
                (b.1 - a.1).abs() as f64 / (part.values[b.0] - part.values[a.0]) as f64
            };
            Some(amounts.iter().tuple_windows().map(slope).fold(0.0, f64::max))
        };
        let magnitude = |terms: &[(i64, Var)]| {
            terms
                .iter()
                .map(|&(factor, var)| (factor as f64).abs() * model.interval(var).abs().max as f64)
                .sum::<f64>()
        };
        let (mut constant, mut steps, mut reach) =
            (blocks.costs.constant, Vec::new(), 1.0 + magnitude(&blocks.costs.terms));
        for &(weight, var) in &blocks.costs.terms {
            match model.value(var) {
                Some(value) => constant += weight * value,
                None => {
                    steps.push(spread((weight, var), &|part, choice, amount| part.costs[choice] += amount)?)
                }
            }
        }
        let greatest_cost = steps.iter().copied().fold(1.0, f64::max);
        let mut links = Vec::new();
        for Linear { terms, relation, rhs, .. } in blocks.links.iter().flat_map(|total| total.sides(model)) {
            let link = links.len() as u32;
            let add = |part: &mut Part, choice: usize, amount: i64| match part.entries[choice].last_mut() {
                Some(entry) if entry.0 == link => entry.1 += amount,
                _ => part.entries[choice].extend((amount != 0).then_some((link, amount))),
            };
            let norm = terms.iter().try_fold(1.0, |norm, &term| Some(spread(term, &add)?.max(norm)))?;
            reach += 2.0 * MAX_PRICE * greatest_cost / norm * magnitude(&terms);
            links.push(Link { rhs, is_equation: relation == Relation::Eq, norm });
        }
        let unit = (MAX_SUM as f64 / (reach + constant.abs() as f64)).log2().floor().exp2() as i64;
        let usual_cost = (steps.iter().sum::<f64>() / steps.len().max(1) as f64).max(1.0);
        (unit > 0 && (1..=MAX_LINKS).contains(&links.len())).then(|| Self {
            unit: unit.min(MAX_UNIT),
            penalty: 2.0 * greatest_cost,
            max_price: MAX_PRICE * greatest_cost,
            blocks: blocks.large,
            parts,
            links,
            constant,
            usual_cost,
        })
    }
}
