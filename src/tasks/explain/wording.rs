//! An explanation as text.

use itertools::Itertools;

use super::Explanation;
use crate::support::text::one_line;

pub const NO_VERDICT: &str = "It is not known whether the model has a solution.\n";

/// MiniZinc merges variables and narrows domains as it flattens, and the flat model does not say for which constraints.
const FLAT_CAVEAT: &str =
    "Flattening may have folded other constraints of the source into these and into the domains.\n";

/// Of a conflict that is not minimal, only this many groups are listed.
const MAX_UNFINISHED: usize = 1000;

impl Explanation {
    /// A sentence, and a line for each group.
    pub fn describe(&self, is_flattened: bool, label: impl Fn(usize) -> String) -> String {
        let (flat, caveat) = if is_flattened { (" as flattened", FLAT_CAVEAT) } else { ("", "") };
        let count = |groups: &[usize]| match groups.len() {
            1 => format!("this constraint{flat}"),
            count => format!("these {count} constraints{flat}"),
        };
        let (heading, groups, shown) = match self {
            Self::Satisfiable => return "The model has a solution.\n".into(),
            Self::Conflict { groups, .. } if groups.is_empty() => {
                return format!(
                    "The domains of the variables{flat} allow no solution, whatever the constraints.\n{caveat}"
                );
            }
            Self::Conflict { groups, is_minimal: true } if groups.len() == 1 => {
                (format!("No solution satisfies {}:", count(groups)), groups, 1)
            }
            Self::Conflict { groups, is_minimal: true } => (
                format!("No solution satisfies {}, and each of them is needed for that:", count(groups)),
                groups,
                usize::MAX,
            ),
            Self::Conflict { groups, .. } => (
                format!("No solution satisfies {}. The set may not be minimal:", count(groups)),
                groups,
                MAX_UNFINISHED,
            ),
            Self::Repair { groups, is_smallest, .. } => {
                let claim = if *is_smallest { "No smaller set will do" } else { "A smaller set may do" };
                (format!("There is a solution without {}. {claim}:", count(groups)), groups, usize::MAX)
            }
        };
        let labels = groups.iter().sorted().take(shown).map(|&group| one_line(&label(group)).into_owned());
        let rest = (groups.len() > shown).then(|| format!("... and {} more", groups.len() - shown));
        labels.chain(rest).fold(heading + "\n", |text, line| text + "  " + &line + "\n") + caveat
    }
}
