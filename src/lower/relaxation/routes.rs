//! A circuit as the relaxation's cuts need it: its arcs, and the loads that grow along them.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Relaxing;
use crate::lp::{Circuit, Load};
use crate::model::{Constraint, Map, Model, Var};

/// So that demands add up in 64 bits.
const MAX_CAPACITY: i64 = 1 << 32;

impl Relaxing<'_, '_> {
    pub(super) fn circuit(&mut self, successors: &[Var], first: i64) -> Option<()> {
        let mut arcs = Vec::new();
        for &var in successors {
            let choices = self.choices(var)?.into_iter().filter_map(|(value, lit)| {
                let to = usize::try_from(value - first).ok().filter(|&to| to < successors.len())?;
                Some(self.form(&self.sum([(1, lit)])).map(|form| (to, form)))
            });
            arcs.push(choices.collect::<Option<_>>()?);
        }
        self.program.circuits.push(Circuit { arcs, loads: loads(self.lowering.model, successors, first) });
        Some(())
    }
}

/// `a - b`, if that is a constant because both follow one root.
fn difference(model: &Model, a: Var, b: Var) -> Option<i64> {
    match (model.map(a), model.map(b)) {
        (&Map::Affine { scale, offset }, &Map::Affine { scale: other, offset: base }) => {
            (model.root(a) == model.root(b) && scale == other).then(|| offset - base)
        }
        _ => None,
    }
}

/// The arrays with `load[successor[i]] = load[i] + demand[i]`, for nodes that cannot be left out.
fn loads(model: &Model, successors: &[Var], first: i64) -> Vec<Load> {
    let nodes: FxHashMap<Var, usize> = successors.iter().map(|&var| model.root(var)).zip(0..).collect();
    let steps = model.constraints.iter().filter_map(|constraint| {
        let Constraint::Element { index, first: base, array, result } = constraint else { return None };
        let &node = nodes.get(&model.root(*index))?;
        let shift = difference(model, *index, successors[node])?.checked_add(first - base)?;
        let at_node = *array.get(usize::try_from(node as i64 + shift).ok()?)?;
        let step = difference(model, *result, at_node)
            .filter(|_| !model.domains[successors[node]].contains(first + node as i64))?;
        Some(((array, shift), (node, step, [at_node, *result])))
    });
    let load = |steps: Vec<(usize, i64, [Var; 2])>| {
        let sign = steps.iter().map(|step| step.1.signum()).sum::<i64>().signum();
        let (mut demands, mut low, mut high) = (vec![None; successors.len()], i64::MAX, i64::MIN);
        for (node, step, vars) in
            steps.into_iter().filter(|step| sign != 0 && (0..=MAX_CAPACITY).contains(&(sign * step.1)))
        {
            demands[node] = Some(sign * step);
            vars.iter()
                .map(|&var| &model.domains[var])
                .for_each(|domain| (low, high) = (low.min(domain.min()), high.max(domain.max())));
        }
        let capacity = high.checked_sub(low).filter(|capacity| (1..=MAX_CAPACITY).contains(capacity))?;
        Some(Load { demands, capacity })
    };
    let arrays = steps.into_group_map().into_values().sorted_by_key(|steps| steps[0]);
    arrays.filter_map(load).collect()
}
