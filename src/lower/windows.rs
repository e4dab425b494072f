//! Propagation of the time windows that `structure` finds along a circuit.

use super::Lowering;
use crate::engine::{Lit, View};
use crate::propagators::{Visit, VisitOrder};
use crate::structure::Signed;
use crate::structure::routes::Accumulation;

impl Lowering<'_> {
    pub(super) fn add_windows(&mut self, accumulations: &[Accumulation]) {
        let parameters = self.parameters;
        let fits =
            |times: &&Accumulation| times.successors.len() <= parameters.window_nodes && times.has_windows();
        for times in accumulations.iter().filter(fits) {
            let encodings: Vec<_> = times.successors.iter().map(|&var| self.encode(var)).collect();
            let taken = |from: usize, to: usize| encodings[from].lit(times.first + to as i64);
            self.visit_order(times, taken);
            self.visit_order(&times.mirrored(), |from, to| taken(to, from));
        }
    }

    fn clock(&mut self, signed: Signed) -> View {
        if signed.is_negative() { -self.view(signed.var()) } else { self.view(signed.var()) }
    }

    fn visit_order(&mut self, times: &Accumulation, taken: impl Fn(usize, usize) -> Lit) {
        let Some((stops, gaps)) = times.single_route() else { return };
        let visit = |(position, &stop): (usize, &usize)| {
            let arcs = (0..times.clocks.len()).filter(|&to| to != stop && taken(stop, to) != Lit::FALSE);
            Some(Visit {
                clock: self.clock(times.clocks[stop]?),
                is_optional: times.passages[[stop, stop]].is_some(),
                gaps: gaps.row(position).into(),
                arcs: arcs.map(|to| (stops.binary_search(&to).ok(), taken(stop, to))).collect(),
            })
        };
        if let Some(visits) = stops.iter().enumerate().map(visit).collect() {
            self.engine.add_propagator(VisitOrder(visits));
        }
    }
}
