//! Variable elimination by substitution of functional constraints (Zhang, Yap, Li and Marisetti, 2008), which is
//! "the paper" throughout this folder. A constraint on `x` and `y` is *functional* on `y` if each value of `x`
//! allows at most one of `y`. Then `y = f(x)` can be substituted everywhere. A variable that is left is a *root*,
//! and those that it defines are its *star*.
//!
//! An eliminated variable gets a [`Definition`]: a function of one root. Constraints keep naming it,
//! as the paper's shadow variable, so substituting it everywhere is one assignment. A constraint
//! then counts as unary or binary by the number of roots under it. Each round detects functions
//! between roots, orders them and eliminates, until nothing new appears.
//!
//! [`Definition`]: crate::model::Definition

mod automaton;
mod choice;
mod clusters;
mod content;
mod detect;
mod eliminate;
mod evaluate;
mod explicit;
mod form;
mod matrix;
mod order;
mod pair_terms;
mod report;
mod substitute;
mod tabulation;
#[cfg(test)]
mod tests;
mod tuples;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use automaton::{Automaton, DEAD, MAX_ARITY, MAX_TUPLES, positions};
pub use clusters::Cluster;
pub use explicit::{make_explicit, tie};
pub use report::{Finding, Introduced, Report, Skip};
pub use tabulation::{Rule, tabulate};
pub use tuples::{Joiner, Roots, Tuples, open_roots};

use crate::model::{Constraint, Domain, Infeasible, Map, Model, Var, roles};
use crate::parameters::Parameters;
use clusters::Finder;

/// Which functions may eliminate a variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scope {
    None,
    /// Aliases, affine maps and comparisons with a constant: what other solvers do.
    Affine,
    #[default]
    Full,
}

/// The rules that the fuzzer must see fire.
#[cfg(test)]
pub const RULES: [&str; 10] = [
    "eliminatedClusters",
    "unaryConstraints",
    "functionsByForm",
    "functionsByContent",
    "freshRoots",
    "choiceRoots",
    "intersectedPairs",
    "mergedTerms",
    "mergedColumns",
    "reindexedElements",
];

/// `to = map(from)`, as shown by some constraints on the two roots.
#[derive(Debug)]
struct Edge {
    from: Var,
    to: Var,
    map: Map,
    /// The constraints that the definition makes redundant.
    constraints: SmallVec<[u32; 2]>,
    /// Where it is in the report.
    finding: usize,
    /// Whether a lookup would cost more than the constraint that it replaces.
    costly: bool,
}

struct Pass<'a> {
    model: &'a mut Model,
    scope: Scope,
    parameters: &'a Parameters,
    /// The model's constraints. A removed one leaves a gap, so that positions stay.
    constraints: Vec<Option<Constraint>>,
    /// For each root, the constraints to look at again when it changes. A constraint watches at most
    /// three of its roots: while those stand, it is not binary.
    watchers: Vec<SmallVec<[u32; 4]>>,
    pending: Vec<u32>,
    /// The constraints on each pair of roots.
    pairs: FxHashMap<(Var, Var), SmallVec<[u32; 2]>>,
    /// For each root, the variables that it defines: its star.
    stars: Vec<Vec<Var>>,
    edges: Vec<Edge>,
    /// See [`roles::times`].
    times: Vec<Var>,
    /// For each variable on one of the edges, its number in their graph.
    nodes: Vec<u32>,
    /// What detection by content may still spend, in values and rows looked at.
    budget: i64,
    report: &'a mut Report,
    stop: &'a AtomicBool,
}

/// Brings `model`, whose domains must be bounded, to the canonical functional form. Once `stop` is set it leaves a
/// model that is of no use.
pub fn eliminate(
    model: &mut Model,
    scope: Scope,
    parameters: &Parameters,
    report: &mut Report,
    stop: &AtomicBool,
) -> Result<(), Infeasible> {
    if scope == Scope::None {
        return Ok(());
    }
    Pass::new(model, scope, parameters, report, stop).run()
}

/// Goes on from [`eliminate`] to functions of two roots. The new tables can turn out functional in turn.
/// Unless `keeps_solutions`, one optimal solution is enough, and so outputs may go too.
pub fn eliminate_clusters(
    model: &mut Model,
    keeps_solutions: bool,
    parameters: &Parameters,
    report: &mut Report,
    stop: &AtomicBool,
) -> Result<(), Infeasible> {
    if parameters.cluster_work == 0 {
        return Ok(());
    }
    let mut is_auxiliary = vec![true; model.domains.len()];
    let outputs = model.outputs.iter().copied().filter(|_| keeps_solutions);
    let kept = outputs.chain(model.plan.vars()).chain(model.goals().map(|goal| goal.var));
    kept.for_each(|var| is_auxiliary[model.root(var)] = false);
    let mut finder = Finder::new(model, is_auxiliary);
    let mut joiner = Joiner { max_tuples: 8 * parameters.cluster_pairs, work: parameters.cluster_work };
    let merged = finder.merge_pair_terms(keeps_solutions, parameters, &mut joiner);
    (0..merged).for_each(|_| report.rules.count("mergedPairTerms"));
    finder.tabulate(
        Rule { max_arity: 2, max_assignments: parameters.cluster_pairs, takes_all: false },
        &mut joiner,
    )?;
    report.clusters = finder.finish();
    for cluster in &report.clusters {
        report.rules.count("eliminatedClusters");
        report.eliminated += cluster.inner().len();
    }
    if report.clusters.is_empty() {
        return Ok(());
    }
    report.forget_positions();
    eliminate(model, Scope::Full, parameters, report, stop)
}

impl<'a> Pass<'a> {
    fn new(
        model: &'a mut Model,
        scope: Scope,
        parameters: &'a Parameters,
        report: &'a mut Report,
        stop: &'a AtomicBool,
    ) -> Self {
        let times = roles::times(model);
        let constraints: Vec<_> = std::mem::take(&mut model.constraints).into_iter().map(Some).collect();
        let mut stars = vec![Vec::new(); model.domains.len()];
        model.vars().filter(|&var| model.root(var) != var).for_each(|var| stars[model.root(var)].push(var));
        Self {
            watchers: vec![SmallVec::new(); model.domains.len()],
            pending: (0..constraints.len() as u32).collect(),
            budget: detect::budget(constraints.iter().flatten(), parameters),
            pairs: FxHashMap::default(),
            edges: Vec::new(),
            times,
            nodes: Vec::new(),
            stars,
            report,
            stop,
            constraints,
            model,
            scope,
            parameters,
        }
    }

    fn run(&mut self) -> Result<(), Infeasible> {
        self.reach_fixpoint()?;
        if self.scope == Scope::Full && !self.is_stopped() {
            self.detect_choices();
            self.reach_fixpoint()?;
        }
        if self.is_stopped() {
            return Ok(());
        }
        self.model.follow_roots(|_| true);
        if self.scope == Scope::Full {
            self.substitute();
        }
        // Unlike `flatten`, this reuses the allocation.
        #[expect(clippy::filter_map_identity)]
        let kept =
            std::mem::take(&mut self.constraints).into_iter().filter_map(|constraint| constraint).collect();
        self.model.constraints = kept;
        Ok(())
    }

    fn reach_fixpoint(&mut self) -> Result<(), Infeasible> {
        while !self.pending.is_empty() && !self.is_stopped() {
            self.detect()?;
            self.eliminate_round()?;
        }
        Ok(())
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Relaxed)
    }

    /// The value of `var`, if its root has only one.
    fn fixed(&self, var: Var) -> Option<i64> {
        self.model.value(self.model.root(var)).map(|value| self.model.map(var).apply(value))
    }

    /// The root under `var`, unless that is fixed.
    fn open_root(&self, var: Var) -> Option<Var> {
        Some(self.model.root(var)).filter(|&root| self.model.value(root).is_none())
    }

    /// The value of `var`, given those of the open roots under a constraint.
    fn value_under(&self, var: Var, roots: &[(Var, i64)]) -> i64 {
        let root = self.model.root(var);
        let value = roots
            .iter()
            .find(|entry| entry.0 == root)
            .map_or_else(|| self.model.domains[root].min(), |entry| entry.1);
        self.model.map(var).apply(value)
    }

    fn size(&self, root: Var) -> u64 {
        self.model.domains[root].size()
    }

    fn restrict(&mut self, root: Var, allowed: &Domain) -> Result<(), Infeasible> {
        if self.model.restrict(root, allowed)? {
            self.wake(root);
        }
        Ok(())
    }

    fn wake(&mut self, root: Var) {
        self.pending.extend_from_slice(&self.watchers[root]);
        self.watchers[root].clear();
    }

    fn add_var(&mut self, domain: Domain, origin: Introduced) -> Var {
        self.watchers.push(SmallVec::new());
        self.stars.push(Vec::new());
        let var = self.model.new_var(domain);
        self.report.introduced.push((var, origin));
        var
    }
}
