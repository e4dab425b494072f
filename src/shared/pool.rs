//! A few good solutions that differ from each other.
//!
//! Search improves one solution by small steps, so the best few are nearly all the same. Here a solution competes
//! with its nearest neighbour if that is close, and otherwise with the worst, as in the populations of memetic
//! algorithms. Distance is the Hamming distance on the decision variables.

use std::sync::Arc;

use itertools::Itertools;

use crate::model::{Cost, Var};

#[derive(Debug)]
pub struct Solution {
    pub cost: Cost,
    /// By variable of the compiled model.
    pub values: Box<[i64]>,
    /// By variable of its engine. A solution that no engine has been through has none, and cannot be the best.
    pub assignment: Option<Arc<[i64]>>,
    /// The subsolver that found it.
    pub author: &'static str,
}

#[derive(Clone, Debug)]
pub struct Pool {
    /// In order of cost, the older first among equals.
    solutions: Vec<Arc<Solution>>,
    capacity: usize,
    decisions: Arc<[Var]>,
    /// Solutions that differ in no more decisions than this are close.
    radius: usize,
}

impl Pool {
    /// Solutions that differ in at most the part `closeness` of the `decisions` are close.
    pub fn new(capacity: usize, decisions: Arc<[Var]>, closeness: f64) -> Self {
        let radius = (closeness * decisions.len() as f64) as usize;
        Self { solutions: Vec::new(), capacity, decisions, radius }
    }

    pub fn best(&self) -> Option<&Arc<Solution>> {
        self.solutions.first()
    }

    /// The best first.
    pub fn solutions(&self) -> &[Arc<Solution>] {
        &self.solutions
    }

    pub fn is_improved_by(&self, cost: Cost) -> bool {
        self.best().is_none_or(|best| cost < best.cost)
    }

    fn is_close(&self, a: &Solution, b: &Solution) -> bool {
        let differing = self.decisions.iter().filter(|var| a.values[var.index()] != b.values[var.index()]);
        differing.take(self.radius + 1).count() <= self.radius
    }

    /// Takes the solution in, unless a close one is as good or the pool is full of better ones.
    pub fn offer(&mut self, solution: &Arc<Solution>) {
        let close = self.solutions.iter().map(|other| self.is_close(other, solution)).collect_vec();
        if self.solutions.iter().zip(&close).any(|(other, &close)| close && other.cost <= solution.cost) {
            return;
        }
        let mut close = close.into_iter();
        self.solutions.retain(|_| close.next() == Some(false));
        let position = self.solutions.partition_point(|other| other.cost <= solution.cost);
        self.solutions.insert(position, solution.clone());
        self.solutions.truncate(self.capacity);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a pool of three keeps, where solutions that differ in one of four decisions are close.
    fn kept(offers: &[(i64, [i64; 4])]) -> Vec<(i64, [i64; 4])> {
        let mut pool = Pool::new(3, (0..4).map(Var).collect(), 0.25);
        for &(cost, values) in offers {
            pool.offer(&Arc::new(Solution {
                cost: Cost::default().with_code(cost),
                values: values.into(),
                assignment: None,
                author: "test",
            }));
        }
        pool.solutions().iter().map(|kept| (kept.cost.code, kept.values[..].try_into().unwrap())).collect()
    }

    #[test]
    fn a_chain_of_small_improvements_takes_one_place() {
        let offers = [(9, [5; 4]), (8, [0; 4]), (7, [1, 0, 0, 0]), (6, [1, 1, 0, 0]), (6, [1, 1, 1, 0])];
        assert_eq!(kept(&offers), [offers[3], offers[0]]);
    }

    #[test]
    fn a_full_pool_drops_its_worst_and_keeps_the_older_of_equals_first() {
        let offers = [(5, [0; 4]), (9, [1; 4]), (5, [2; 4]), (7, [3; 4]), (8, [4; 4])];
        assert_eq!(kept(&offers), [offers[0], offers[2], offers[3]]);
    }
}
