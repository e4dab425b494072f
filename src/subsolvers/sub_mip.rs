//! LNS as MIP solvers do it: most integer columns are fixed in a copy of the engine, whose relaxation is then presolved, cut
//! and searched by branch and bound for a short while.
//!
//! Each kind of neighbourhood has its own size, which grows when it is exhausted and shrinks when it is too hard.

use itertools::Itertools;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::{Atom, End};
use crate::parameters::{Justification, Obstacle};
use crate::search::{Assumptions, Limit, LpRule, LpSearch, Search, Tree};
use crate::support::Bandit;

pub const ENTRY: Entry = Entry {
    name: "sub-mip",
    role: Role::Improve,
    share: |parameters| parameters.sub_mip_share,
    footprint: Footprint::Relaxation,
    takes_floats: true,
    justification: Justification::Impossible(Obstacle::Counts),
    build: |worker| {
        let kinds = Bandit::new(worker.parameters.lns_memory);
        worker
            .lp
            .is_some()
            .then(|| Box::new(SubMip { kinds, parts: [FIRST_PART; Kind::ALL.len()], idle: 0 }) as _)
    },
};

/// The nodes of one search, which grow with the failures.
const NODES: u64 = 100;
/// The part of the columns that is free at first.
const FIRST_PART: f64 = 0.2;
/// The conflicts of the dive that comes first.
const DIVE_CONFLICTS: u64 = 10;
/// After this many fixings have failed, the rest are left free.
const MAX_FAILURES: u32 = 20;

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// Frees the columns on which the best solution and the root's differ most (Danna, Rothberg and Le Pape, 2005).
    Rins,
    /// Keeps the columns at which the root's solution is whole at those values, whatever the best solution has
    /// (Berthold, 2014).
    Rens,
    /// Frees the columns that the rows tie most closely to a few on which the two differ.
    Rows,
}

impl Kind {
    const ALL: [Self; 3] = [Self::Rins, Self::Rens, Self::Rows];

    /// The atoms to keep, those that matter most first. They leave about the given part of the columns free.
    fn fixings(self, search: &mut Search, lp: &LpSearch, part: f64) -> Vec<[Atom; 2]> {
        let (store, rng) = (&mut search.engine.store, &mut search.rng);
        store.work += 10 * lp.relaxation.program().size as u64;
        let fixings = lp.relaxation.fixings(store, search.incumbent.as_ref().expect("there is a solution"));
        let differing = fixings.iter().filter(|fixing| fixing.2 > 0.01).map(|fixing| fixing.0);
        let count = rng.usize(1..4);
        let distances = lp.relaxation.distances(&rng.choose_multiple(differing, count), rng);
        let regrets = lp.relaxation.regrets();
        let mut noise = || 0.5 + rng.f64();
        let ranked = match self {
            Self::Rins => {
                let rank = |&(column, atoms, gap): &(usize, _, f64)| {
                    (if gap > 0.01 { -gap } else { regrets[column] + 1e-9 } * noise(), atoms)
                };
                fixings.iter().map(rank).collect_vec()
            }
            Self::Rens => {
                let roundings = lp.relaxation.root_roundings(store).zip(&fixings);
                let rank = |(atoms, fixing): ([Atom; 2], &(usize, _, _))| {
                    ((regrets[fixing.0] + 1e-9) * noise(), atoms)
                };
                roundings.map(rank).collect_vec()
            }
            Self::Rows => fixings.iter().map(|&(column, atoms, _)| (distances[column], atoms)).collect_vec(),
        };
        let kept = ((1.0 - part) * ranked.len() as f64) as usize;
        ranked.into_iter().sorted_by(|a, b| b.0.total_cmp(&a.0)).take(kept).map(|entry| entry.1).collect()
    }
}

struct SubMip {
    kinds: Bandit<{ Kind::ALL.len() }>,
    /// By kind, the part of the columns to set free.
    parts: [f64; Kind::ALL.len()],
    /// The tries since the last success.
    idle: u32,
}

impl SubMip {
    fn search(&self, worker: &mut Worker, facts: Vec<Atom>, allowance: u64) -> Result<(), End> {
        let mut copy = worker.restricted_copy(facts);
        let mut lp = worker.lp.as_ref().expect("it has one").presolved(&copy.engine.store);
        let (mut tree, nodes) = (Tree::default(), NODES + 10 * u64::from(self.idle));
        worker.run_aside(&mut copy, |copy| {
            let deadline = copy.clock() + allowance * nodes / NODES;
            let mut limit = Limit::conflicts(DIVE_CONFLICTS).until(deadline);
            copy.dive(lp.branching(LpRule::Diving), &mut Assumptions::default(), &mut limit)?;
            while copy.clock() < deadline && tree.visits < nodes {
                tree.plunge(copy, &mut lp, deadline)?;
                copy.poll()?;
            }
            Ok(())
        })
    }
}

impl<'a> Subsolver<'a> for SubMip {
    fn step(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<(), End> {
        worker.search.restart()?;
        let (start, before) = (worker.clock(), worker.shared.account().solutions);
        let Worker { search, lp: Some(lp), .. } = worker else {
            unreachable!("it is built only with a relaxation")
        };
        if !lp.relaxation.has_root() {
            return search.solve_root(lp, turn.overrun).map(drop);
        }
        let kind = self.kinds.draw(|_| true, &mut search.rng);
        let fixings = Kind::ALL[kind].fixings(search, lp, self.parts[kind]);
        let facts = place(search, fixings.into_iter().flatten());
        let allowance = (lp.relaxation.root_work() / 6).max(worker.parameters.lns_lp_work);
        // This costs few pivots here, and leaves the basis that the copy starts from.
        let is_refuted = lp.relaxation.advance(&mut search.engine, start + allowance, false).is_err();
        search.engine.retract(search.engine.store.base());
        let outcome = if is_refuted { Err(End::Exhausted) } else { self.search(worker, facts, allowance) };
        let is_better = worker.shared.account().solutions > before;
        let (part, growth) = (&mut self.parts[kind], worker.parameters.lns_growth.powi(2));
        match outcome {
            Err(End::Exhausted) => *part = (*part * growth).min(0.8),
            Err(end) => return Err(end),
            Ok(()) => *part = (*part / growth).max(0.01),
        }
        self.kinds.note(kind, f64::from(is_better), worker.clock() - start);
        self.idle = if is_better { 0 } else { self.idle + 1 };
        Ok(())
    }

    fn priority(&self, worker: &Worker) -> f64 {
        // On integers alone, the other kinds of LNS are its rivals.
        let has_reals = worker.lp.as_ref().is_some_and(|lp| lp.relaxation.program().has_reals());
        let lead = worker.lp_lead() * if has_reals { 1.0 } else { 0.3 };
        (0.1 * worker.lp_priority() + lead) * (0.1 + 10.0 / (4.0 + f64::from(self.idle).powf(1.5)))
    }
}

/// Decides those of the atoms that propagation does not refute, in order, and returns them.
fn place(search: &mut Search, atoms: impl Iterator<Item = Atom>) -> Vec<Atom> {
    let (engine, mut kept, mut failures) = (&mut search.engine, Vec::new(), 0);
    for atom in atoms {
        if !engine.store.holds(atom) && !engine.store.holds(!atom) && failures < MAX_FAILURES {
            engine.decide(atom);
            match engine.propagate() {
                Ok(()) => kept.push(atom),
                Err(_) => {
                    engine.retract(engine.store.level() - 1);
                    failures += 1;
                }
            }
        }
    }
    kept
}
