//! Core-guided search on a sum: OLL (Andres et al., 2012), for integers as in Gange et al. (2020).
//!
//! Assume that every term is at its least. If the terms `x_i` of a *core* cannot all be, then `t = Σ x_i` is a new
//! variable whose lower bound is one higher than theirs add up to. It takes over the least weight `w` among them:
//! `Σ w_i·x_i = w·t + Σ (w_i - w)·x_i`. So the objective's bound rises by `w`.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Entry, Footprint, Lasting, Role, Subsolver, Turn, Worker};
use crate::engine::{Atom, End, Engine, Var};
use crate::lower::ObjectiveSum;
use crate::parameters::Justification;
use crate::search::{Assumptions, Limit, Outcome, Search, Vsids};

pub const ENTRY: Entry = Entry {
    name: "core",
    role: Role::Prove,
    share: |parameters| parameters.core_share,
    footprint: Footprint::Small,
    takes_floats: true,
    justification: Justification::Lemmas,
    build: |worker| {
        let sum = Some(worker.problem.guide.objective_sum.clone()).filter(|sum| sum.terms.len() > 2)?;
        Some(Box::new(CoreGuided {
            objective: worker.search.objective()?,
            stratum: sum.terms.iter().map(|term| term.0).max()?,
            spare_variables: worker.parameters.core_growth * sum.terms.len(),
            waiting: FxHashSet::default(),
            changed: false,
            credit: FIRST_CREDIT,
            sum,
        }))
    },
};

/// Minimising cores may take this much work in vain, and then this many times that of finding them and of its successes.
const FIRST_CREDIT: i64 = 4_000_000;
const CREDIT: i64 = 4;
/// Cores that are read off one trail mostly overlap.
const TRIES_PER_CORE: usize = 4;

struct CoreGuided {
    objective: Var,
    /// At most the objective in every solution, and equal to it for some values of the new variables.
    sum: ObjectiveSum,
    /// Stratification: terms lighter than this are not assumed yet.
    stratum: i64,
    /// New terms, which wait until the others have no core left: disjoint cores are smaller.
    waiting: FxHashSet<Var>,
    /// Whether the engine has yet to be given the current sum.
    changed: bool,
    spare_variables: usize,
    /// The work that minimising may still take.
    credit: i64,
}

impl Subsolver<'_> for CoreGuided {
    fn is_ready(&self, _: &Worker) -> bool {
        self.spare_variables > 0
    }

    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let search = &mut worker.search;
        search.restart()?;
        let (start, store) = (search.clock(), &mut search.engine.store);
        store.work += self.sum.terms.len() as u64;
        let assumed =
            self.sum.terms.iter().filter(|term| term.0 >= self.stratum && !self.waiting.contains(&term.1));
        let mut assumptions = Assumptions::strict(assumed.map(|term| term.1.at_most(store.min(term.1))));
        let mut cores = cores_by_propagation(&mut search.engine, &assumptions.atoms);
        if cores.is_empty() {
            let mut limit = Limit::conflicts(u64::MAX).until(turn.end);
            let outcome = search.dive(&mut Vsids::default(), &mut assumptions, &mut limit)?;
            let Outcome::Refuted(atom) = outcome else {
                search.restart()?;
                self.commit(&mut search.engine);
                if outcome == Outcome::Solution {
                    self.widen();
                }
                return Ok(());
            };
            cores.push(Core::behind(&mut search.engine, atom));
        }
        self.credit += CREDIT * (search.clock() - start) as i64;
        for core in cores.into_iter().take(self.spare_variables) {
            let core = minimise(search, core, turn.overrun, &mut self.credit)?;
            search.restart()?;
            self.reformulate(&mut search.engine, core);
        }
        search.restart()?;
        // A proof knows only the sums that the engine has been given, and one for each core would be too many.
        if search.engine.has_journal() {
            if search.clock() >= turn.end {
                self.commit(&mut search.engine);
            }
            return Ok(());
        }
        let least =
            self.sum.terms.iter().map(|&(weight, var)| weight * search.engine.store.min(var)).sum::<i64>();
        search.conclude(self.objective.at_least(self.sum.constant + least));
        Ok(())
    }

    fn outlive_query(self: Box<Self>) -> Option<Lasting> {
        Some(self)
    }
}

/// Atoms that cannot all hold.
struct Core {
    /// Upper bounds on terms.
    terms: Vec<Atom>,
    /// Its atoms from the base level, which another query need not share.
    premises: Vec<Atom>,
}

impl Core {
    fn behind(engine: &mut Engine, refuted: Atom) -> Self {
        let atoms = engine.decisions_behind(!refuted).into_iter().chain([refuted]);
        let (premises, terms) = atoms.partition(|&atom| engine.store.holds_at_base(atom));
        Self { terms, premises }
    }
}

/// Disjoint cores of the assumptions that propagation shows to be false. A dive would meet only the first, and none at all
/// if the bound on the objective failed before its turn.
fn cores_by_propagation(engine: &mut Engine, assumptions: &[Atom]) -> Vec<Core> {
    for &atom in assumptions {
        if !engine.store.holds(atom) && !engine.store.holds(!atom) {
            engine.decide(atom);
            if engine.propagate().is_err() {
                break;
            }
        }
    }
    let (mut cores, mut used) = (Vec::new(), FxHashSet::default());
    let refuted = assumptions.iter().filter(|&&atom| engine.store.holds(!atom)).collect_vec();
    for (tries, &atom) in refuted.into_iter().enumerate() {
        if tries > TRIES_PER_CORE * cores.len() {
            break;
        }
        let core = Core::behind(engine, atom);
        engine.store.work += core.terms.len() as u64;
        if !core.terms.iter().any(|atom| used.contains(atom)) {
            used.extend(core.terms.iter().copied());
            cores.push(core);
        }
    }
    cores
}

/// Drops the assumptions that a short search shows to be needless.
fn minimise(
    search: &mut Search,
    Core { terms: mut core, mut premises }: Core,
    deadline: u64,
    credit: &mut i64,
) -> Result<Core, End> {
    let mut needed = Vec::new();
    while (2..=search.parameters.core_minimised).contains(&(core.len() + needed.len()))
        && search.clock() < deadline
        && *credit > 0
        && let Some(candidate) = core.pop()
    {
        let (start, mut others) = (search.clock(), Assumptions::strict(needed.iter().chain(&core).copied()));
        match search.dive(
            &mut Vsids::default(),
            &mut others,
            &mut Limit::conflicts(search.parameters.short_dive).until(deadline),
        )? {
            Outcome::Refuted(atom) => {
                let smaller = Core::behind(&mut search.engine, atom);
                core.retain(|atom| smaller.terms.contains(atom));
                needed.retain(|atom| smaller.terms.contains(atom));
                premises = smaller.premises;
                *credit += CREDIT * (search.clock() - start) as i64;
            }
            _ => {
                needed.push(candidate);
                *credit -= (search.clock() - start) as i64;
            }
        }
    }
    core.extend(needed);
    Ok(Core { terms: core, premises })
}

impl CoreGuided {
    /// At the base level. It may leave the engine at the root.
    fn reformulate(&mut self, engine: &mut Engine, Core { terms: core, premises }: Core) {
        // If the base level has caught up with an assumption, the bound has risen already.
        if core.iter().any(|&atom| engine.store.holds(!atom)) {
            return;
        }
        engine.backtrack(0);
        let denied = premises.into_iter().map(|atom| !atom);
        if core.len() <= 1 {
            return engine.add_lemma(&denied.chain(core.iter().map(|&atom| !atom)).collect_vec());
        }
        let part = ObjectiveSum::new(core.iter().map(|atom| (1, -atom.var)).collect());
        let [min, negated_max] = [1, -1].map(|sign| {
            part.terms
                .iter()
                .map(|&(_, var)| engine.store.min(if sign > 0 { var } else { -var }))
                .sum::<i64>()
        });
        let total = engine.new_var(&[(min, -negated_max)]);
        engine.extend_debug_solution(total, |of| part.terms.iter().map(|term| of(term.1)).sum());
        engine.define_total(total, part.terms.iter().map(|term| term.1));
        part.bound(engine, total);
        // If no term is below its assumed value, one is above it.
        let least = 1 - core.iter().map(|atom| atom.bound).sum::<i64>();
        let below = core.iter().map(|atom| atom.var.at_least(atom.bound + 1));
        engine.add_lemma(&denied.chain(below).chain([total.at_least(least)]).collect_vec());
        let mut members =
            self.sum.terms.iter_mut().filter(|term| part.terms.contains(&(1, term.1))).collect_vec();
        let weight = members.iter().map(|term| term.0).min().expect("a core is made of terms");
        members.iter_mut().for_each(|term| term.0 -= weight);
        self.sum.terms.retain(|term| term.0 > 0);
        self.sum.terms.push((weight, total));
        self.waiting.insert(total);
        self.changed = true;
        self.spare_variables -= 1;
        if self.spare_variables == 0 {
            self.commit(engine);
        }
    }

    /// Lets the reformulated sum prune for every subsolver on this engine.
    fn commit(&mut self, engine: &mut Engine) {
        if std::mem::take(&mut self.changed) {
            engine.backtrack(0);
            engine
                .reformulate(self.sum.terms.iter().copied().chain([(-1, self.objective)]), self.sum.constant);
            self.sum.bound(engine, self.objective);
        }
    }

    /// After a solution: takes in the waiting terms, or else lighter ones.
    fn widen(&mut self) {
        if std::mem::take(&mut self.waiting).is_empty() {
            let lighter =
                self.sum.terms.iter().map(|term| term.0).filter(|&weight| weight < self.stratum).max();
            self.stratum = lighter.map_or(0, |weight| weight.min(self.stratum / 2));
        }
    }
}
