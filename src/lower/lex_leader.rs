//! Lex-leader constraints (Crawford et al., 1996). Of all solutions that symmetries take to each other, the first in
//! lexicographic order comes no later than its image under any one of them. Asking for that keeps the optimum.
//!
//! Numbers go from low to high. Booleans go from true to false, since most say that one of many values is taken.

use super::Roots;
use crate::engine::{Engine, Lit};
use crate::model::Model;
use crate::propagators::Linear;
use crate::symmetry::Position;

/// At the root, orders the first `length` decisions that `generator` moves against their images.
pub fn add_lex_leader(
    engine: &mut Engine,
    model: &Model,
    roots: &Roots,
    generator: &[(Position, Position)],
    length: usize,
) {
    // Once the first half of a swap is a tie, so is the second.
    let (mut pairs, mut is_tied) = (Vec::with_capacity(length), Lit::TRUE);
    for &(from, to) in generator {
        if pairs.len() < length && !pairs.contains(&(to, from)) {
            pairs.push((from, to));
        }
    }
    for pair in pairs {
        let stays_tied = engine.new_bool();
        match pair {
            (Position::Value(x, a), Position::Value(y, b)) => {
                let lits = [(x, a), (y, b)].map(|(root, value)| engine.equality(roots.view(root), value));
                order_literals(engine, lits, is_tied, stays_tied);
            }
            (Position::Root(x), Position::Root(y)) if model.domains[x].size() == 2 => {
                let lits = [x, y].map(|root| engine.lit(roots.view(root).at_least(model.domains[x].max())));
                order_literals(engine, lits, is_tied, stays_tied);
            }
            (Position::Root(x), Position::Root(y)) => {
                // `x - y < [stays tied]`. A root of more than two values is a variable of the engine as it stands.
                let vars = [roots.view(x).var, -roots.view(y).var, -engine.store.atom(stays_tied).var];
                engine.add_propagator(Linear::<i128>::new(vars.map(|var| (1, var)), -1, is_tied));
            }
            _ => unreachable!("an automorphism keeps colours"),
        }
        is_tied = stays_tied;
    }
}

fn order_literals(engine: &mut Engine, [first, second]: [Lit; 2], is_tied: Lit, stays_tied: Lit) {
    for clause in [[first, !second], [first, stays_tied], [!second, stays_tied]] {
        engine.add_clause(clause.into_iter().chain([!is_tied]));
    }
}
