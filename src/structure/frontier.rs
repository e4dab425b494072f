//! An order of roots that keeps the *frontier* small: the roots so far that share a constraint with a later one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use crate::model::{Model, Var};

/// Each time the neighbour that ends the most edges and begins the fewest, and of those the one that has waited longest
/// (after Sloan, 1986).
pub fn order(model: &Model, roots: &[Var], edges: &[&[Var]]) -> Vec<Var> {
    let mut incident = vec![Vec::new(); model.domains.len()];
    edges
        .iter()
        .enumerate()
        .for_each(|(edge, roots)| roots.iter().for_each(|&root| incident[root].push(edge)));
    let mut scores = incident.iter().map(|edges| -(edges.len() as i64)).collect_vec();
    let mut left = edges.iter().map(|edge| edge.len()).collect_vec();
    let (mut is_placed, mut order) = (vec![false; scores.len()], Vec::new());
    let (mut since, mut heap) = (vec![usize::MAX; scores.len()], BinaryHeap::new());
    let mut starts = roots.iter().copied();
    while let Some(root) = heap.pop().map(|(_, _, root)| root).or_else(|| starts.next()) {
        if std::mem::replace(&mut is_placed[root], true) {
            continue;
        }
        order.push(root);
        for &edge in &incident[root] {
            left[edge] -= 1;
            let gain = i64::from(left[edge] + 1 == edges[edge].len()) + i64::from(left[edge] == 1);
            for &other in edges[edge].iter().filter(|&&other| !is_placed[other] && gain > 0) {
                (scores[other], since[other]) = (scores[other] + gain, since[other].min(order.len()));
                heap.push((scores[other], Reverse(since[other]), other));
            }
        }
    }
    order
}
