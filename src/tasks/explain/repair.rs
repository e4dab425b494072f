//! A smallest set of groups to drop, by implicit hitting sets (Davies and Bacchus, 2011). Such a set has a group of
//! every conflict. So if a smallest set that hits the known conflicts leaves a solution, it is the answer, and if not,
//! what it leaves has a new conflict.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Explainer, Explanation, Tester};
use crate::model::{Domain, Linear, Model, Objective};
use crate::solver::{Goal, Query, Verdict};
use crate::tasks::cores::{Core, Interruption, Subset, Test};
use crate::tasks::solve;

impl Explainer<'_> {
    /// The whole model has been refuted with the work `effort`.
    pub(super) fn repair(&mut self, mut effort: u64) -> Result<(), Interruption> {
        let (mut conflicts, mut dropped, mut least) = (Vec::<Subset>::new(), Vec::new(), 0);
        let mut best: Option<(Subset, Vec<i64>)> = None;
        while best.as_ref().is_none_or(|(dropped, _)| dropped.len() > least) {
            let Core { members: conflict, is_minimal } =
                self.shrink(self.all_but(&dropped), effort, false)?;
            if conflict.is_empty() {
                (self.report)(Explanation::Conflict { groups: conflict, is_minimal });
                return Ok(());
            }
            conflicts.push(conflict);
            let smallest = self.smallest_hitting_set(&conflicts)?;
            least = smallest.len();
            // Until there is a repair to show, each conflict adds one group, so that a first one comes soon.
            if best.is_none() && least <= dropped.len() {
                dropped.extend(conflicts.last().and_then(|conflict| conflict.iter().max()));
            } else {
                dropped.clone_from(&smallest);
            }
            while best.as_ref().is_none_or(|(dropped, _)| dropped.len() > least) {
                match self.tester.test(&self.all_but(&dropped), u64::MAX)? {
                    Test::Refuted(_, work) => {
                        effort = work;
                        break;
                    }
                    Test::Open | Test::Undecidable => return Ok(()),
                    Test::Solved(solution) => {
                        best = Some((std::mem::replace(&mut dropped, smallest.clone()), solution.clone()));
                        let groups = best.iter().flat_map(|(dropped, _)| dropped.clone()).collect();
                        (self.report)(Explanation::Repair { groups, solution, is_smallest: false });
                    }
                }
            }
        }
        let (groups, solution) = best.expect("the loop has found one");
        (self.report)(Explanation::Repair { groups, solution, is_smallest: true });
        Ok(())
    }

    fn all_but(&self, dropped: &[usize]) -> Subset {
        self.tester.parts.all().into_iter().filter(|group| !dropped.contains(group)).collect()
    }

    fn smallest_hitting_set(&self, conflicts: &[Subset]) -> Result<Subset, Interruption> {
        let (mut model, groups) =
            (Model::default(), conflicts.concat().into_iter().sorted().dedup().collect_vec());
        let is_dropped: FxHashMap<_, _> = groups.iter().map(|&group| (group, model.new_bool())).collect();
        model.outputs = model.vars().collect();
        conflicts
            .iter()
            .for_each(|conflict| model.post_clause(conflict.iter().map(|group| is_dropped[group].is_true())));
        let count = model.new_var(Domain::range(0, groups.len() as i64));
        model.post(Linear::sum(groups.iter().map(|group| (1, is_dropped[group])), count));
        let query = Query { goal: Goal::Best(Objective { var: count, maximize: false }), ..Query::default() };
        let Tester { settings, monitor, .. } = &self.tester;
        let answer = solve::answer(&model, &query, settings, monitor).map_err(Interruption::Failed)?;
        let values =
            answer.solution.filter(|_| answer.verdict == Verdict::Complete).ok_or(Interruption::Stopped)?;
        Ok(groups.into_iter().filter(|group| values[is_dropped[group]] == 1).collect())
    }
}
