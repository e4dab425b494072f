//! Table compression. A large table with much structure has a far smaller multi-valued decision diagram (MDD; Cheng and
//! Yap, 2010): the trie of its rows, with equal subtrees merged. That is then expanded as any automaton is.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::model::{ANY, Composite, Constraint, Domain, Row, Rows, Transition};
use crate::parameters::Parameters;

/// The state after the last column.
const END: u32 = 0;

/// The arcs that leave a state: each cell with the state that it leads to.
type Arcs = Vec<(i64, u32)>;

/// The transitions and the start.
type Diagram = (Arc<[Transition]>, u32);

/// By table, its diagram if that is small.
#[derive(Default)]
pub struct Diagrams(FxHashMap<*const Rows, Option<Diagram>>);

impl Diagrams {
    pub fn compress(&mut self, constraint: &Constraint, parameters: &Parameters) -> Option<Composite> {
        let Constraint::Table { vars, rows, allowed: true } = constraint else { return None };
        if vars.len() <= 2 || rows.len() < parameters.diagram_rows {
            return None;
        }
        let most_arcs = (rows.len() as f64 * parameters.diagram_arcs) as usize;
        let (transitions, start) =
            self.0.entry(Arc::as_ptr(rows)).or_insert_with(|| diagram(rows, most_arcs)).clone()?;
        Some(Composite::Automaton { vars: vars.to_vec(), transitions, start, finals: vec![END] })
    }
}

fn diagram(rows: &Rows, most_arcs: usize) -> Option<Diagram> {
    let mut builder = Builder {
        states: FxHashMap::default(),
        path: vec![Arcs::new(); rows.arity()],
        spare_arcs: most_arcs,
    };
    let mut last: Option<Row> = None;
    for row in rows.iter().sorted_by(|a, b| a.cells().cmp(b.cells())) {
        let shared = last.map_or(0, |last| last.cells().zip(row.cells()).take_while(|(a, b)| a == b).count());
        if last.replace(row).is_some() {
            builder.close_below(shared)?;
        }
        (shared..rows.arity()).for_each(|column| builder.path[column].push((row[column], END)));
    }
    builder.close_below(0)?;
    let start = builder.close(0)?;
    let states = builder.states.into_iter().sorted_by_key(|state| state.1);
    let transitions = states.flat_map(|(arcs, from)| {
        let by_target = arcs.into_iter().map(|(cell, to)| (to, cell)).into_group_map().into_iter().sorted();
        by_target.map(move |(to, cells)| {
            let label = if cells.contains(&ANY) { Domain::all() } else { cells.into_iter().collect() };
            Transition { from, label, to }
        })
    });
    Some((transitions.collect(), start))
}

/// Takes rows in order, so that only the states along the last are unfinished (Daciuk et al., 2000).
struct Builder {
    states: FxHashMap<Arcs, u32>,
    path: Vec<Arcs>,
    spare_arcs: usize,
}

impl Builder {
    fn close(&mut self, column: usize) -> Option<u32> {
        let state = match self.states.get(&self.path[column]) {
            Some(&state) => state,
            None => {
                self.spare_arcs = self.spare_arcs.checked_sub(self.path[column].len())?;
                self.states.insert(self.path[column].clone(), self.states.len() as u32 + 1);
                self.states.len() as u32
            }
        };
        self.path[column].clear();
        Some(state)
    }

    /// Finishes the states after `column`, each as the target of the last arc before it.
    fn close_below(&mut self, column: usize) -> Option<()> {
        for later in (column + 1..self.path.len()).rev() {
            self.path[later - 1].last_mut()?.1 = self.close(later)?;
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rows_with_an_even_sum_take_two_states_a_column() {
        let rows = (0..6)
            .map(|_| [3, 0, 1, 2])
            .multi_cartesian_product()
            .filter(|row| row.iter().sum::<i64>() % 2 == 0);
        let rows = Rows::new(6, rows.flatten().collect());
        let (transitions, _) = diagram(&rows, 40).unwrap();
        assert_eq!(transitions.iter().map(|transition| transition.from).unique().count(), 11);
        assert!(transitions.iter().all(|transition| transition.label.size() == 2));
        assert!(diagram(&rows, 39).is_none());
    }
}
