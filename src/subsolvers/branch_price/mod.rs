//! Column generation on [blocks](crate::structure::Blocks), such as the people of a roster. Each block is solved whole under
//! prices, so its rules hold exactly in the relaxation, which is far tighter than that of the rows alone.
//!
//! `program` and `part` have the numbers, `diagram` and `pricing` solve one block, and `master` finds the prices. `tree` solves
//! the root and then seeks a proof, and `diving` and `response` look for solutions. Constraints that it leaves out can only make its bound
//! weaker, and the engine retraces what it finds.

mod diagram;
mod diving;
mod master;
mod neighbourhoods;
mod part;
mod point;
mod pricing;
mod program;
mod response;
mod tree;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::parameters::{Justification, Obstacle};
use crate::shared::Goal;
use diving::Diving;
use master::Master;
use point::Found;
use program::Program;
use response::Response;
use tree::Tree;

pub const ENTRY: Entry = Entry {
    name: "branch-and-price",
    role: Role::Find,
    share: |parameters| parameters.structure_share,
    footprint: Footprint::Model,
    takes_floats: false,
    justification: Justification::Impossible(Obstacle::LeavesNoClauses),
    build: |worker| {
        let blocks =
            (worker.shared.goal() != Goal::AllSolutions).then(|| worker.structure().blocks.as_ref())??;
        let mut work = 0;
        let program = Program::new(worker.model(), blocks, &mut work);
        worker.spend(work);
        let program = program?;
        worker.shared.describe(format!("blocks: {blocks}"));
        let tree = Tree::new(Master::new(&program, &mut worker.search.rng));
        Some(Box::new(BranchAndPrice {
            response: Response::new(&program),
            program,
            tree,
            diving: None,
            spent: [0; 2],
            last_gain: None,
            credit: 0,
        }))
    },
};

/// The tree's part of the work: while the root is not solved, once the gap is below the given part, and otherwise.
const ROOT_SHARE: f64 = 0.3;
const PROOF_SHARE: (f64, f64) = (0.005, 0.6);
const LEAST_SHARE: f64 = 0.08;
/// The work of best responses for each unit of the rest, before and after the root is solved, and for each that has gained.
const RESPONSE_SHARES: [f64; 2] = [0.4, 0.05];
const REWARD: i64 = 4;
/// The part of the cost that a sweep must gain for that.
const LEAST_GAIN: f64 = 0.002;
/// The work of dives without any gain that halves its lead.
const PATIENCE: f64 = 3e8;

struct BranchAndPrice {
    program: Program,
    tree: Tree,
    /// It starts when the root is solved, and also earlier if that takes long.
    diving: Option<Diving>,
    response: Option<Response>,
    /// The work of the tree and of the dives since it last started.
    spent: [u64; 2],
    /// The worker's clock when it last improved the best solution.
    last_gain: Option<u64>,
    /// The work that best responses may still take.
    credit: i64,
}

/// The cost that a solution must stay below. Without an objective all cost 0.
fn ceiling(worker: &Worker) -> i64 {
    let first = if worker.shared.goal() == Goal::Optimum { i64::MAX } else { 1 };
    worker.shared.best().map_or(first, |best| best.cost.code)
}

impl BranchAndPrice {
    fn tree_share(&self, ceiling: i64) -> f64 {
        match self.tree.root_cost() {
            _ if self.tree.is_over() => 0.0,
            None => ROOT_SHARE,
            Some(root)
                if ceiling as f64 - 1.0 - root < PROOF_SHARE.0 * (root.abs() + self.program.usual_cost) =>
            {
                PROOF_SHARE.1
            }
            Some(_) => LEAST_SHARE,
        }
    }

    fn grow_tree(&mut self, worker: &mut Worker, allowance: u64) -> Result<Option<Found>, End> {
        let (tree, ceiling) = (&mut self.tree, ceiling(worker));
        let (start, bound) = (tree.master.work, tree.bound());
        let found = tree.step(&self.program, ceiling, start + allowance);
        worker.spend(1 + tree.master.work - start);
        self.spent[0] += 1 + tree.master.work - start;
        let (is_solved, is_slow) =
            (tree.root_cost().is_some(), tree.master.work > worker.parameters.pricing_root_work);
        let is_wanted =
            self.diving.as_ref().map_or(is_solved || is_slow, |diving| is_solved && !diving.knows_root());
        if is_wanted && tree.master.cost.is_finite() {
            self.diving = Some(Diving::new(&self.program, &tree.master, is_solved, &mut worker.search.rng));
            self.spent = [0; 2];
        }
        if tree.bound() > bound {
            worker.require_cost(tree.bound().min(ceiling))?;
        }
        Ok(found)
    }

    /// A sweep that gains much is paid for, with some more.
    fn respond(&mut self, worker: &mut Worker) -> Result<(), End> {
        let (start, before) = (worker.clock(), ceiling(worker) as f64);
        let response = self.response.as_mut().expect("it has its turn");
        let found = response.sweep(&self.program, &mut worker.search.rng);
        worker.spend(std::mem::take(&mut response.work));
        found.map_or(Ok(()), |found| self.offer(worker, found))?;
        let has_gained = before - ceiling(worker) as f64 > LEAST_GAIN * before.abs();
        self.credit += (worker.clock() - start) as i64 * if has_gained { REWARD } else { -1 };
        Ok(())
    }

    fn offer(&mut self, worker: &mut Worker, found: Found) -> Result<(), End> {
        let (before, model) = (ceiling(worker), worker.model());
        if found.cost < before {
            worker.retrace(
                found.values.into_iter().filter(|&(root, value)| model.domains[root].contains(value)),
            )?;
            self.last_gain = (ceiling(worker) < before).then(|| worker.clock()).or(self.last_gain);
        }
        worker.search.restart()
    }
}

impl Subsolver<'_> for BranchAndPrice {
    fn is_ready(&self, _: &Worker) -> bool {
        self.diving.is_some() || !self.tree.is_over()
    }

    /// One round of column generation, or one sweep of best responses.
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        if self.response.is_some() && self.credit >= 0 {
            return self.respond(worker);
        }
        let start = worker.clock();
        let (allowance, share) = (worker.slice(turn), self.tree_share(ceiling(worker)));
        let is_diving = share * self.spent[1] as f64 <= (1.0 - share) * self.spent[0] as f64;
        let found = match self.diving.as_mut().filter(|_| is_diving) {
            Some(diving) => {
                let (start, best) = (diving.master.work, worker.shared.best());
                let found =
                    diving.step(&self.program, best.as_deref(), &mut worker.search.rng, start + allowance);
                worker.spend(1 + diving.master.work - start);
                self.spent[1] += 1 + diving.master.work - start;
                found
            }
            None => self.grow_tree(worker, allowance)?,
        };
        let knows_root = self.diving.as_ref().is_some_and(Diving::knows_root);
        self.credit += ((worker.clock() - start) as f64 * RESPONSE_SHARES[usize::from(knows_root)]) as i64;
        found.map_or(Ok(()), |found| self.offer(worker, found))
    }

    /// It has the lead until it has long failed to gain. After a gain it keeps that while its tree has the best bound.
    fn priority(&self, worker: &Worker) -> f64 {
        let bound = worker.shared.bound().map_or(i64::MIN, |bound| bound.code);
        let floor = if !self.tree.is_over() && bound <= self.tree.bound() { 1.0 } else { 0.1 };
        let part = match (self.last_gain, &self.diving) {
            // Whatever the others gain meanwhile, the dive from the root is likely to beat it.
            (Some(_), diving)
                if !diving.as_ref().is_some_and(|diving| diving.knows_root() && diving.dives > 0) =>
            {
                4.0
            }
            (Some(clock), _) => (2.0 * (clock as f64 / worker.clock() as f64).powi(2)).max(floor),
            (None, Some(diving)) => {
                2.0 / (1.0 + 0.1 / floor * f64::from(diving.dives) + diving.master.work as f64 / PATIENCE)
            }
            (None, None) => 2.0,
        };
        worker.parameters.structure_lead * part * (1.0 + 0.1 * worker.lp_lead())
    }
}
