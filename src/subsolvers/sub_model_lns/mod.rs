//! Large neighbourhood search (LNS; Shaw, 1998) on sub-models, as in CP-SAT.
//!
//! Each try copies the model without its fixed part, compiles that afresh, and searches it briefly. So its cost
//! follows the free part, and elimination finds the functions that fixing has made. A solution of equal cost is
//! accepted. When tries have long failed, it moves to another solution of the pool.

mod extract;
mod fragments;

use std::sync::Arc;

use itertools::Itertools;

use super::neighbourhoods::{Generator, Graph, Picker};
use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::compile::{Compiler, Purpose};
use crate::engine::{Atom, End, Engine};
use crate::floats::FloatSearch;
use crate::model::{Stage, ValueChoice, Var, VarChoice};
use crate::parameters::{Justification, Parameters, Technique};
use crate::search::{
    Assumptions, Brancher, Greedy, Host, Imported, Limit, LpRule, LpSearch, Outcome, Search, Vsids,
};
use crate::shared::{Monitor, Shared, Solution};
use crate::structure::{Resource, Routes};
use crate::support::Bandit;
use extract::{Extractor, Fragment, SubModel};
use fragments::Tasks;

/// A sub-model yields only solutions, so it may use these even where the run is to be proved.
const ON_UNDER_PROOF: [Technique; 4] =
    [Technique::FoldedElements, Technique::Squares, Technique::CancellingSums, Technique::Reachability];

pub const ENTRY: Entry = Entry {
    name: "sub-model-lns",
    role: Role::Improve,
    share: |parameters| parameters.sub_model_share,
    footprint: Footprint::Model,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| {
        let guide = &worker.problem.guide;
        (guide.objective.is_some() && !guide.decisions.is_empty())
            .then(|| Box::new(SubModelLns::new(worker)) as _)
    },
};

/// The work of copying and compiling: for any sub-model, for each unit of its size, and for each of its engine's.
const COMPILE_WORK: [u64; 3] = [3000, 60, 12];
/// The least factor by which the size of a neighbourhood changes.
const MIN_STEP: f64 = 1.05;

/// How the free part is chosen.
#[derive(Clone, Copy)]
enum Kind {
    /// Among all decisions, or among the leading ones with the rest following.
    Decisions {
        generator: Generator,
        leading: bool,
    },
    Schedule(Tasks),
    Strings,
}

const KINDS: usize = 2 * Generator::ALL.len() + 4;

impl Kind {
    fn of(arm: usize) -> Self {
        match Generator::ALL.get(arm / 2) {
            Some(&generator) => Self::Decisions { generator, leading: arm % 2 == 1 },
            None => [Tasks::Random, Tasks::Window, Tasks::Resource]
                .get(KINDS - 1 - arm)
                .map_or(Self::Strings, |&tasks| Self::Schedule(tasks)),
        }
    }
}

/// How the sub-model is searched.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// From the current solution, for a better one.
    Guided,
    /// From nothing, so that it can find another of equal cost.
    Fresh,
    Greedy,
    Lp,
}

const STYLES: [Style; 4] = [Style::Guided, Style::Fresh, Style::Greedy, Style::Lp];

/// The part of the decisions to set free. It moves by ever smaller steps to where half of the tries are closed.
#[derive(Clone, Copy)]
struct Size {
    fraction: f64,
    tries: u32,
}

impl Size {
    fn adapt(&mut self, is_closed: bool) {
        self.tries += 1;
        let step = (1.0 + f64::from(self.tries + 1).sqrt().recip()).max(MIN_STEP);
        self.fraction =
            if is_closed { (self.fraction * step).min(0.95) } else { (self.fraction / step).max(1e-5) };
    }
}

struct SubModelLns<'a> {
    extractor: Extractor<'a>,
    parameters: Arc<Parameters>,
    graph: Graph,
    resources: &'a [Resource],
    routes: Option<&'a Routes>,
    /// By root, its position among the decisions.
    positions: Vec<usize>,
    is_start: Vec<bool>,
    kinds: Bandit<KINDS>,
    styles: Bandit<{ STYLES.len() }>,
    sizes: [[Size; STYLES.len()]; KINDS],
    /// The values of the roots in the current solution.
    current: Vec<i64>,
    /// The best cost when the current solution was last compared with it.
    seen: i64,
    /// Tries since the last gain.
    failures: u64,
}

impl Subsolver<'_> for SubModelLns<'_> {
    /// Tries neighbourhoods until the turn ends. Only then is a gain published, since that takes a pass over the model.
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let (model, pool) = (worker.model(), worker.shared.pool());
        let best = pool.best().expect("it is ready");
        if std::mem::replace(&mut self.seen, best.cost.code) != best.cost.code
            && (self.current.is_empty() || best.cost.code < self.cost(worker))
        {
            self.current = best.values.to_vec();
        }
        worker.search.restart()?;
        let end = worker.clock() + worker.slice(turn);
        while worker.clock() < end {
            let mate = worker.search.rng.choice(pool.solutions()).expect("it is ready");
            self.attempt(worker, &mate.values)?;
        }
        let cost = self.cost(worker);
        if cost < best.cost.code {
            return worker.retrace(model.roots().map(|root| (root, self.current[root])));
        }
        if self.failures > worker.parameters.sub_model_patience * KINDS as u64 {
            let mut values = std::mem::take(&mut self.current);
            model.extend(&mut values);
            worker.shared.publish(Solution {
                cost: best.cost.with_code(cost),
                values: values.into(),
                assignment: None,
                author: ENTRY.name,
            })?;
            // The better of two, so that most of the work stays near the top.
            let [a, b] = [(); 2].map(|()| worker.search.rng.usize(..pool.solutions().len()));
            (self.current, self.failures) = (pool.solutions()[a.min(b)].values.to_vec(), 0);
        }
        Ok(())
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.improving_priority()
    }
}

impl<'a> SubModelLns<'a> {
    fn new(worker: &Worker<'a>) -> Self {
        let (model, guide) = (worker.model(), &worker.problem.guide);
        let (resources, mut positions) =
            (&worker.structure().resources, vec![usize::MAX; model.domains.len()]);
        guide.decision_roots.iter().enumerate().for_each(|(position, &root)| positions[root] = position);
        let mut is_start = vec![false; model.domains.len()];
        resources
            .iter()
            .flat_map(|resource| &resource.tasks)
            .for_each(|task| is_start[model.root(task.start)] = true);
        // The first tries free some dozens of decisions, however large the model.
        let fraction = worker.parameters.lns_fraction.min(30.0 / guide.decisions.len() as f64);
        let mut switched_off = worker.parameters.switched_off.clone();
        switched_off.retain(|technique| !ON_UNDER_PROOF.contains(technique));
        Self {
            extractor: Extractor::new(model),
            // Finding clusters, the prime implicates of a table, or cuts, takes longer than a whole try may.
            parameters: Parameters {
                cluster_work: 0,
                implicate_work: 0,
                lp_cut_rounds: 0,
                switched_off,
                ..worker.parameters.clone()
            }
            .into(),
            graph: Graph::new(guide),
            routes: worker.structure().routes.as_ref().filter(|routes| routes.link_of(0).is_some()),
            kinds: Bandit::new(worker.parameters.lns_memory),
            styles: Bandit::new(worker.parameters.lns_memory),
            sizes: [[Size { fraction, tries: 0 }; STYLES.len()]; KINDS],
            current: Vec::new(),
            seen: i64::MAX,
            failures: 0,
            resources,
            positions,
            is_start,
        }
    }

    fn cost(&self, worker: &Worker) -> i64 {
        let (model, objective) = (worker.model(), worker.problem.model.objective.expect("it optimises"));
        model.value_in(objective.var, &self.current) * if objective.maximize { -1 } else { 1 }
    }

    fn attempt(&mut self, worker: &mut Worker, mate: &[i64]) -> Result<(), End> {
        let (start, before, guide) = (worker.clock(), self.cost(worker), &worker.problem.guide);
        let gap_closed = worker.lp.as_ref().and_then(|lp| lp.gap_closed(&worker.search.engine.store));
        let has_lp = gap_closed.is_some_and(|part| part > worker.parameters.lns_lp_gap);
        let is_possible = |arm: usize| match Kind::of(arm) {
            Kind::Decisions { leading: true, .. } if guide.leading.is_none() => false,
            Kind::Decisions { generator, .. } => generator != Generator::Rins || has_lp,
            Kind::Schedule(_) => !self.resources.is_empty(),
            Kind::Strings => self.routes.is_some(),
        };
        let kind = self.kinds.draw(is_possible, &mut worker.search.rng);
        let style = self.styles.draw(|arm| has_lp || STYLES[arm] != Style::Lp, &mut worker.search.rng);
        let (fragment, kept) = self.fragment(worker, Kind::of(kind), self.sizes[kind][style].fraction, mate);
        let sub_model = self.extractor.extract(&fragment, &self.current, |root| self.positions[root] < kept);
        worker.spend(COMPILE_WORK[0] + (guide.decisions.len() + fragment.free.len()) as u64 * 4);
        let is_closed =
            sub_model.map_or(Ok(true), |sub_model| self.solve(worker, sub_model, STYLES[style]))?;
        self.sizes[kind][style].adapt(is_closed);
        let success = self.cost(worker) < before;
        self.kinds.note(kind, success.into(), worker.clock() - start);
        self.styles.note(style, success.into(), worker.clock() - start);
        self.failures = if success { 0 } else { self.failures + 1 };
        worker.search.poll()
    }

    /// Also returns how many of the decisions, from the first, are kept unless they were chosen.
    fn fragment(&self, worker: &mut Worker, kind: Kind, fraction: f64, mate: &[i64]) -> (Fragment, usize) {
        let (model, roots) = (worker.model(), &worker.problem.guide.decision_roots);
        let Worker { problem, search, lp, .. } = worker;
        let leading = problem.guide.leading.unwrap_or(roots.len());
        match (kind, &self.routes) {
            (Kind::Schedule(tasks), _) => (
                fragments::schedule(model, self.resources, &self.current, (tasks, fraction), &mut search.rng),
                roots.len(),
            ),
            (Kind::Strings, routes) => {
                let routes = routes.as_ref().expect("it is drawn only with routes");
                (fragments::strings(model, routes, &self.current, fraction, &mut search.rng), leading)
            }
            (Kind::Decisions { generator, leading: is_leading }, _) => {
                let count = if is_leading { leading } else { roots.len() };
                let values = roots[..count].iter().map(|&root| self.current[root]).collect_vec();
                let wanted = ((fraction * count as f64).ceil() as usize).clamp(2, count);
                let mut picker = Picker {
                    search,
                    lp: lp.as_ref(),
                    mate: Some(mate),
                    graph: &self.graph,
                    values: &values,
                    wanted,
                };
                let free = picker.pick(generator).into_iter().map(|position| roots[position]).collect();
                (Fragment { free, orders: Vec::new() }, count)
            }
        }
    }

    /// Moves to the best solution that it finds in the sub-model. Says whether it has shown that to be optimal.
    fn solve(
        &mut self,
        worker: &mut Worker,
        SubModel { mut model, roots, size }: SubModel,
        style: Style,
    ) -> Result<bool, End> {
        let locals = || (0..).map(Var).zip(&roots);
        model.outputs =
            locals().filter(|entry| self.positions[*entry.1] != usize::MAX).map(|entry| entry.0).collect();
        let starts = locals().filter(|entry| self.is_start[*entry.1]).map(|entry| entry.0).collect_vec();
        if !starts.is_empty() {
            model.plan.stages.push(Stage {
                vars: starts,
                var_choice: VarChoice::Smallest,
                value_choice: ValueChoice::Min,
            });
        }
        let (parameters, monitor) = (&self.parameters, Monitor::default());
        let compiler = Compiler {
            scope: worker.problem.scope,
            parameters,
            monitor: &monitor,
            watch: None,
            record: None,
        };
        let purpose = Purpose { free: style == Style::Lp, ..Purpose::default() };
        worker.spend(COMPILE_WORK[1] * size);
        let compiled = compiler.presolve(&model).ok().and_then(|model| compiler.compile(model, purpose).ok());
        let Some((mut engine, problem)) = compiled else { return Ok(true) };
        engine.store.work += worker.clock() + COMPILE_WORK[2] * engine.size() as u64;

        let mut lp = LpSearch::new(&engine.store, &problem.guide);
        let mut search = Search::new(
            engine,
            &problem.guide,
            parameters,
            worker.search.rng.fork(),
            Box::new(Private(worker.shared)),
        );
        let brancher: &mut dyn Brancher = match (style, &mut lp) {
            (_, Some(lp)) => lp.branching(LpRule::PseudoCost),
            (Style::Greedy, _) => &mut Greedy,
            _ => &mut Vsids::default(),
        };
        let conflicts = parameters.sub_model_conflicts + self.failures / parameters.lns_patience;
        let mut limit = Limit::conflicts(conflicts).until(search.clock() + parameters.lns_lp_work);
        let current =
            problem.roots.atoms(&problem.model, locals().map(|(local, &root)| (local, self.current[root])));
        let mut run = || {
            if style != Style::Fresh {
                search.complete(&current)?;
            }
            while search.clock() < limit.deadline
                && search.descend(brancher, &mut Assumptions::default(), &mut limit)? == Outcome::Solution
            {
            }
            Ok(())
        };
        let end = run().err();
        worker.spend(search.clock() - worker.clock());
        worker.shared.count(search.engine.uncounted());
        if let Some(assignment) = &search.incumbent {
            roots
                .iter()
                .zip(problem.values(assignment))
                .for_each(|(&root, value)| self.current[root] = value);
        }
        match end {
            None | Some(End::Exhausted) => Ok(end.is_some()),
            Some(end) => Err(end),
        }
    }
}

/// What holds in a sub-model holds nowhere else, so its search shares nothing. It only checks in.
struct Private<'a>(&'a Shared<'a>);

impl Host for Private<'_> {
    fn import(&mut self, _: &mut Engine) -> Imported {
        Imported::default()
    }

    fn export(&mut self, _: &mut dyn ExactSizeIterator<Item = Atom>, _: u16) {}

    fn solution(&mut self, _: &mut Engine, _: &Arc<[i64]>, _: Option<&FloatSearch>) -> Result<(), End> {
        Ok(())
    }

    fn poll(&mut self, engine: &mut Engine) -> Result<(), End> {
        if self.0.is_due(engine.store.work) { self.0.check_in(engine.store.work) } else { Ok(()) }
    }
}
