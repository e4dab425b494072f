//! Lowering: choosing views, encodings and propagators for a presolved model.
//!
//! `variables` gives each variable its view and literals, and each family of constraints has a file. `relaxation`
//! builds the LP relaxation, and `guide` collects what search needs. The thresholds between encodings are parameters.

mod arithmetic;
mod boolean;
mod conditions;
mod element;
mod folding;
mod graph;
mod grid;
mod guide;
mod implicates;
mod lex_leader;
mod linear;
mod meaning;
mod objective;
mod orders;
mod parity;
mod permutation;
mod precedences;
mod projection;
mod relaxation;
mod scheduling;
mod table;
mod usage;
mod variables;
mod windows;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

pub use guide::Guide;
pub use lex_leader::add_lex_leader;
pub use meaning::Meaning;
pub use objective::ObjectiveSum;

use crate::engine::{self, Atom, Engine, Journal, Lit, View};
use crate::model::{Constraint, Domain, Guard, Infeasible, Model, Var};
use crate::parameters::{Parameters, Technique};
use crate::propagators::{self, Job, Matching, ShortSum};
use crate::structure::routes::Accumulation;
use usage::Usage;
use variables::Encoding;

#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum TooLarge {
    #[error("the values in a {0} constraint are too large to compute with")]
    Values(&'static str),
    #[error("the model takes more than 8 GiB of clauses")]
    Clauses,
}

/// Why a model has given no engine.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Infeasible,
    TooLarge(TooLarge),
    Stopped,
}

impl From<Infeasible> for Failure {
    fn from(_: Infeasible) -> Self {
        Self::Infeasible
    }
}

impl From<TooLarge> for Failure {
    fn from(error: TooLarge) -> Self {
        Self::TooLarge(error)
    }
}

/// An engine that holds the model's constraints, with what search needs to know of the model.
pub struct Lowered {
    pub engine: Engine,
    pub guide: Guide,
    pub roots: Roots,
    /// Empty unless the engine keeps a journal.
    pub meanings: Vec<Meaning>,
    /// Absent unless it was asked for.
    pub sequel: Option<Sequel>,
}

/// The view of each root.
pub struct Roots(Vec<(Var, View)>);

impl Roots {
    pub fn view(&self, root: Var) -> View {
        self.0[self.0.binary_search_by_key(&root, |entry| entry.0).expect("it is a root")].1
    }

    /// The value of each of the model's variables in an assignment of the engine's.
    pub fn solution(&self, model: &Model, assignment: &[i64]) -> Vec<i64> {
        let mut values = vec![0; model.domains.len()];
        self.0.iter().for_each(|&(var, view)| values[var] = view.value_in(assignment));
        model.extend(&mut values);
        values
    }

    /// The atoms that give variables their values. Of an eliminated one, they speak only if that fixes its root.
    pub fn atoms(&self, model: &Model, values: impl Iterator<Item = (Var, i64)>) -> Vec<Atom> {
        let bounds = |(var, value): (Var, i64)| {
            let root = model.root(var);
            let preimage = || model.map(var).preimage(&Domain::single(value), &model.domains[root]).value();
            let value = if root == var { value } else { preimage()? };
            Some([self.view(root).at_least(value), self.view(root).at_most(value)])
        };
        values.filter_map(bounds).flatten().collect()
    }
}

struct Lowering<'a> {
    model: &'a Model,
    parameters: &'a Arc<Parameters>,
    engine: Engine,
    /// Eliminated variables get a view only if a constraint needs their bounds.
    views: Vec<Option<View>>,
    exact_views: FxHashMap<Var, View>,
    /// For Booleans, the literal that says "true".
    truths: Vec<Option<Lit>>,
    encodings: FxHashMap<Var, Arc<Encoding>>,
    /// Literals that say that a root is in a set.
    sets: FxHashMap<(Var, Domain), Lit>,
    indicators: FxHashMap<Lit, View>,
    tables: table::Cache,
    grids: grid::Cache,
    matchings: Vec<Matching>,
    selections: FxHashMap<Var, folding::Selection<'a>>,
    usage: Usage,
    /// Each with a variable whose list it is to join.
    short_sums: Vec<(engine::Var, ShortSum)>,
    /// The rectangles of each no-overlap constraint, until they are projected.
    rectangles: Vec<Vec<[Job; 2]>>,
    /// The variables that stand for the start of a task.
    starts: Vec<bool>,
    /// The pairs of jobs on all machines.
    machine_pairs: usize,
    /// The literal that puts the end of a job, from its start and duration, before another start.
    order_literals: FxHashMap<[View; 3], Lit>,
    /// Absent unless LNS may want them.
    orders: Option<Vec<orders::Guarded>>,
    /// Absent unless the engine keeps a journal.
    meanings: Option<Vec<Meaning>>,
}

/// What a model is lowered for.
#[derive(Clone, Copy, Default)]
pub struct Needs<'a> {
    /// A view for every output variable, so that solutions can be told apart.
    pub outputs: bool,
    /// A linear relaxation, and the orders for LNS.
    pub relaxation: bool,
    /// Whether the rows of floats are going to join the relaxation, which is then of use whatever else it has.
    pub floats: bool,
    /// Whether constraints may be added later, or the objective be changed.
    pub sequel: bool,
    /// The engine writes to it, and gets only what a proof can justify.
    pub journal: Option<&'a Arc<Mutex<Journal>>>,
    /// Lowering gives up once this is set.
    pub stop: Option<&'a AtomicBool>,
}

/// What lowering has made of the variables and of the first `posted` constraints. It goes on from this.
#[derive(Default)]
pub struct Sequel {
    posted: usize,
    views: Vec<Option<View>>,
    exact_views: FxHashMap<Var, View>,
    truths: Vec<Option<Lit>>,
    encodings: FxHashMap<Var, Arc<Encoding>>,
    sets: FxHashMap<(Var, Domain), Lit>,
    indicators: FxHashMap<Lit, View>,
    supports: Vec<table::Supports>,
    matchings: Vec<Matching>,
    starts: Vec<bool>,
    orders: Vec<orders::Guarded>,
}

/// Lowers a model that has no composite constraints and only bounded domains.
pub fn lower(model: &Model, needs: Needs, parameters: &Arc<Parameters>) -> Result<Lowered, Failure> {
    let parameters =
        if needs.journal.is_some() { Arc::new(parameters.for_proof()) } else { parameters.clone() };
    lower_more(Engine::new(parameters.clone()), Sequel::default(), model, needs, &parameters)
}

/// Lowers the variables and constraints that the model has gained since it gave `engine` and `sequel`. Nothing
/// may have searched that engine.
pub fn lower_more(
    engine: Engine,
    sequel: Sequel,
    model: &Model,
    needs: Needs,
    parameters: &Arc<Parameters>,
) -> Result<Lowered, Failure> {
    let posted = sequel.posted;
    let mut lowering = Lowering::resume(engine, sequel, model, parameters);
    if let Some(journal) = needs.journal {
        lowering.engine.record_in(journal.clone());
        lowering.meanings = Some(Vec::new());
    }
    lowering.orders.take_if(|_| !needs.relaxation || (model.objective.is_none() && !needs.sequel));
    let roots = model.roots().map(|var| (var, lowering.view(var))).collect();
    for constraint in &model.constraints[posted..] {
        if needs.stop.is_some_and(|stop| stop.load(Relaxed)) {
            return Err(Failure::Stopped);
        }
        lowering.post(constraint)?;
    }
    let has_windows = posted == 0 && parameters.allows(Technique::Windows);
    let accumulations = if has_windows || needs.relaxation && parameters.allows(Technique::Cuts) {
        Accumulation::all(model, parameters.read_nodes)
    } else {
        Vec::new()
    };
    if has_windows {
        lowering.add_windows(&accumulations);
    }
    lowering.finish_tables();
    if posted == 0 && parameters.allows(Technique::GaussianElimination) {
        lowering.add_parity_systems();
    }
    lowering.add_projections();
    let mut guide = lowering.guide(needs.outputs);
    lowering.finish_short_sums();
    let is_relaxed =
        needs.relaxation && lowering.engine.propagate().is_ok() && parameters.allows(Technique::Relaxation);
    let mut program = is_relaxed.then(|| lowering.relax(&mut guide, &accumulations, needs.floats)).flatten();
    debug_assert!(lowering.short_sums.is_empty());
    let meanings = lowering.meanings.take().unwrap_or_default();
    let (mut engine, sequel) = lowering.suspend();
    if engine.propagate().is_ok() {
        engine.track_sizes();
    }
    engine.close_shared_variables();
    if engine.has_journal() {
        guide.objective_sum.record(&mut engine.store);
        program.iter_mut().for_each(|program| program.record(&engine.store));
        for name in engine.propagator_names() {
            let is_allowed =
                propagators::technique_of(name).is_some_and(|technique| parameters.allows(technique));
            assert!(is_allowed, "the propagator `{name}` has no justification");
        }
    }
    guide.relaxation = program.map(Arc::new);
    Ok(Lowered { engine, guide, roots: Roots(roots), meanings, sequel: needs.sequel.then_some(sequel) })
}

impl<'a> Lowering<'a> {
    fn resume(engine: Engine, mut sequel: Sequel, model: &'a Model, parameters: &'a Arc<Parameters>) -> Self {
        let count = model.domains.len();
        sequel.views.resize(count, None);
        sequel.truths.resize(count, None);
        sequel.starts.resize(count, false);
        Self {
            model,
            parameters,
            engine,
            views: sequel.views,
            exact_views: sequel.exact_views,
            truths: sequel.truths,
            encodings: sequel.encodings,
            sets: sequel.sets,
            indicators: sequel.indicators,
            tables: table::Cache::with(sequel.supports),
            grids: grid::Cache::default(),
            matchings: sequel.matchings,
            selections: folding::selections(model, parameters),
            usage: Usage::of(model, parameters),
            short_sums: Vec::new(),
            rectangles: Vec::new(),
            starts: sequel.starts,
            machine_pairs: scheduling::machine_pairs(model),
            order_literals: FxHashMap::default(),
            orders: Some(sequel.orders),
            meanings: None,
        }
    }

    fn suspend(self) -> (Engine, Sequel) {
        let Self { views, exact_views, truths, encodings, sets, indicators, matchings, starts, .. } = self;
        let (posted, supports, orders) =
            (self.model.constraints.len(), self.tables.supports, self.orders.unwrap_or_default());
        let sequel = Sequel {
            posted,
            views,
            exact_views,
            truths,
            encodings,
            sets,
            indicators,
            supports,
            matchings,
            starts,
            orders,
        };
        (self.engine, sequel)
    }

    fn post(&mut self, constraint: &Constraint) -> Result<(), TooLarge> {
        match constraint {
            Constraint::Linear(linear) => self.linear(linear)?,
            Constraint::Member { var, set, guard } => self.guarded_member(*var, set, *guard),
            Constraint::Clause(literals) => self.clause(literals),
            Constraint::Or { literals, result } => self.or(literals, *result),
            Constraint::Xor(literals) => self.xor(literals),
            &Constraint::Arithmetic { operation, x, y, z } => self.arithmetic(operation, x, y, z)?,
            &Constraint::Abs { x, y } => self.abs(x, y),
            Constraint::Extremum { maximum, vars, result } => self.extremum(*maximum, vars, *result),
            Constraint::Element { index, first, array, result } => {
                self.element(*index, *first, array, *result)
            }
            Constraint::Table { vars, rows, allowed } => self.table(vars, rows, *allowed),
            Constraint::AllDifferent { vars, except } => self.all_different(vars, except),
            Constraint::Inverse { forward, backward, first } => self.inverse(forward, backward, *first),
            Constraint::Subcircuit { successors, first } => self.subcircuit(successors, *first),
            Constraint::Cumulative { tasks, capacity } => self.cumulative(tasks, *capacity)?,
            Constraint::NoOverlap { shapes, strict } => self.no_overlap(shapes, *strict)?,
            Constraint::Graph(graph) => self.graph(graph),
            Constraint::Setups { tasks, pairs } => self.setups(tasks, pairs),
            Constraint::Composite(_) => unreachable!("presolve expands composite constraints"),
        }
        if self.engine.is_full() { Err(TooLarge::Clauses) } else { Ok(()) }
    }

    /// The literals under which a guarded condition must be true, and must be false.
    fn sides_of(&mut self, guard: Guard) -> (Lit, Lit) {
        let lit = guard.literal().map_or(Lit::TRUE, |literal| self.literal(literal));
        (lit, if matches!(guard, Guard::Iff(_)) { !lit } else { Lit::FALSE })
    }

    fn size(&self, var: Var) -> u64 {
        self.model.domains[var].size()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Task;

    /// Three tasks on one machine, and two parity constraints that overlap.
    fn counting_model() -> Model {
        let mut model = Model::default();
        let [duration, demand] = [2, 1].map(|value| model.constant(value));
        let task = |_| Task { start: model.new_var(Domain::range(0, 9)), duration, demand };
        let tasks = (0..3).map(task).collect();
        model.post(Constraint::Cumulative { tasks, capacity: demand });
        let bits = [(); 5].map(|()| model.new_bool().is_true());
        model.post(Constraint::Xor(bits[..3].into()));
        model.post(Constraint::Xor(bits[2..].into()));
        model
    }

    #[test]
    fn an_engine_with_a_journal_gets_no_unjustifiable_propagator() {
        let unjustifiable = |journal| {
            let needs = Needs { journal, ..Needs::default() };
            let engine = lower(&counting_model(), needs, &Arc::default()).unwrap().engine;
            let used: Vec<_> = engine.propagator_names().filter_map(propagators::technique_of).collect();
            Technique::unjustifiable().filter(|technique| used.contains(technique)).collect::<Vec<_>>()
        };
        let journal = Arc::default();
        assert_eq!(unjustifiable(Some(&journal)), []);
        assert_eq!(
            unjustifiable(None),
            [Technique::EdgeFinding, Technique::EnergeticReasoning, Technique::GaussianElimination]
        );
    }
}
