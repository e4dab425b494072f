//! Why a model has no solution.

use std::fmt;

use itertools::Itertools;

use super::posting::Posting;
use super::{Error, Expr, Model, Options};
use crate::model::Origin;
use crate::shared::Monitor;
use crate::solver::Settings;
use crate::tasks::cores::Interruption;
use crate::tasks::explain::{self, Explainer, Parts};

/// What an explanation is to name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aim {
    /// A minimal set of constraints that cannot hold together.
    Conflict,
    /// A smallest set of constraints without which there is a solution.
    Repair,
}

/// What an explanation says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// A limit came before it was known whether there is a solution.
    Unknown,
    /// There is a solution.
    Satisfiable,
    /// The constraints cannot hold together. If it names none, the rest of the model has no solution.
    Conflict,
    /// Without the constraints there is a solution.
    Repair,
}

/// The result of [`Model::explain`]. It displays as a sentence and a line for each label.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// What it says of the constraints.
    pub finding: Finding,
    /// The positions of the constraints, in order.
    pub positions: Vec<usize>,
    /// What to call each of them. Replace these to have it display in your terms.
    pub labels: Vec<String>,
    /// Whether it is shown that each constraint of a conflict is needed, or that no repair is smaller.
    pub is_minimal: bool,
    found: Option<explain::Explanation>,
    is_flattened: bool,
}

impl Explanation {
    pub(super) fn new(
        found: Option<explain::Explanation>,
        is_flattened: bool,
        label: impl Fn(usize) -> String,
    ) -> Self {
        let (finding, groups, is_minimal) = match &found {
            None => (Finding::Unknown, &[][..], false),
            Some(explain::Explanation::Satisfiable) => (Finding::Satisfiable, &[][..], false),
            Some(explain::Explanation::Conflict { groups, is_minimal }) => {
                (Finding::Conflict, &groups[..], *is_minimal)
            }
            Some(explain::Explanation::Repair { groups, is_smallest, .. }) => {
                (Finding::Repair, &groups[..], *is_smallest)
            }
        };
        let positions = groups.iter().copied().sorted().collect_vec();
        let labels = positions.iter().copied().map(label).collect();
        Self { finding, positions, labels, is_minimal, found, is_flattened }
    }
}

impl Default for Explanation {
    /// One that knows nothing.
    fn default() -> Self {
        Self::new(None, false, |_| String::new())
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let label = |group: usize| {
            let rank = self.positions.partition_point(|&position| position < group);
            self.labels.get(rank).cloned().unwrap_or_default()
        };
        match &self.found {
            Some(found) => formatter.write_str(&found.describe(self.is_flattened, label)),
            None => formatter.write_str(explain::NO_VERDICT),
        }
    }
}

impl Model {
    /// Which of `constraints` leave the model without a solution. What the model requires always holds, and its goals
    /// play no part. A limit gives the best explanation so far, and `on_better` hears of each as it comes.
    ///
    /// ```
    /// use fzn_fcsp::{Aim, Finding, Model, Options, Term};
    ///
    /// let mut model = Model::new();
    /// let x = model.variable("x", 0..=9);
    /// let wishes = [x.below(3), x.differs_from(5), x.above(6)];
    /// let explanation = model.explain(&wishes, Aim::Conflict, &Options::default(), |_| {})?;
    /// assert_eq!((explanation.finding, explanation.positions), (Finding::Conflict, vec![0, 2]));
    /// # Ok::<(), fzn_fcsp::Error>(())
    /// ```
    pub fn explain(
        &self,
        constraints: &[Expr],
        aim: Aim,
        options: &Options,
        on_better: impl FnMut(&Explanation) + Send,
    ) -> Result<Explanation, Error> {
        supervise(options, |settings, monitor| {
            let (mut model, mut interned, mut origins) =
                (self.inner.clone(), self.interned.clone(), Vec::new());
            for (offset, constraint) in constraints.iter().enumerate() {
                // A part that two constraints shared would be missing from one whenever the other is left out.
                interned.forget_parts();
                let start = model.constraints.len();
                Posting::new(&mut model, &mut interned).require(constraint)?;
                origins.push(Origin {
                    offset,
                    constraints: start..model.constraints.len(),
                    ..Origin::default()
                });
            }
            let parts = Parts::new(&model, &origins, |origin| origin.offset);
            let labelled =
                |found| Explanation::new(found, false, |position| format!("constraint {position}"));
            search(&parts, aim, settings, monitor, labelled, on_better)
        })
    }
}

/// Runs `job` under the limits of the options.
pub(super) fn supervise(
    options: &Options,
    job: impl FnOnce(&Settings, &Monitor) -> Result<Explanation, Error> + Send,
) -> Result<Explanation, Error> {
    options.refuse_proof("explanations")?;
    let (settings, monitor) = (options.settings()?, options.gauge.begin());
    options.supervise(&monitor, None, || job(&settings, &monitor))
}

pub(super) fn search(
    parts: &Parts,
    aim: Aim,
    settings: &Settings,
    monitor: &Monitor,
    labelled: impl Fn(Option<explain::Explanation>) -> Explanation,
    mut on_better: impl FnMut(&Explanation),
) -> Result<Explanation, Error> {
    let mut best = Explanation::default();
    let mut report = |found| {
        best = labelled(Some(found));
        on_better(&best);
    };
    match Explainer::new(parts, settings, monitor, &mut report).explain(aim == Aim::Repair) {
        Err(Interruption::Failed(error)) => Err(Error::in_search(error)),
        _ => Ok(best),
    }
}
