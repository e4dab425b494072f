//! A circuit as the relaxation's cuts need it: its arcs, and the loads that grow along them.

use super::Relaxing;
use crate::lp::{Circuit, Load};
use crate::model::Var;
use crate::structure::routes::{Accumulation, Capacity};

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
        let own =
            self.accumulations.iter().filter(|found| found.successors == successors && found.first == first);
        self.program.circuits.push(Circuit { arcs, loads: own.filter_map(load).collect() });
        Some(())
    }
}

/// An amount may count on arriving or on leaving, so both directions are tried. The fuller is kept.
fn load(accumulation: &Accumulation) -> Option<Load> {
    let is_small = |load: &Capacity| {
        (1..=MAX_CAPACITY).contains(&load.capacity)
            && load.demands.iter().flatten().all(|&demand| demand <= MAX_CAPACITY)
    };
    let trips = |load: &Capacity| load.demands.iter().flatten().sum::<i64>() as f64 / load.capacity as f64;
    let loads =
        [accumulation.capacity(), accumulation.mirrored().capacity()].into_iter().flatten().filter(is_small);
    let Capacity { demands, capacity } =
        loads.max_by(|a, b| trips(a).total_cmp(&trips(b))).filter(|load| trips(load) > 1.0)?;
    Some(Load { demands, capacity })
}
