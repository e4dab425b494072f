//! Seeing what elimination does.

use std::fmt;

use super::Model;
use crate::functional::Scope;
use crate::support::with_stack;

/// Which functional constraints may eliminate a variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Elimination {
    /// All that pay.
    #[default]
    Full,
    /// Aliases, affine maps and comparisons with a constant.
    Affine,
    /// None at all.
    Off,
}

impl Elimination {
    pub(super) fn scope(self) -> Scope {
        match self {
            Self::Full => Scope::Full,
            Self::Affine => Scope::Affine,
            Self::Off => Scope::None,
        }
    }
}

/// What elimination finds in a model. It displays as the report of `fzn-fcsp analyze`.
#[derive(Debug)]
pub struct Analysis(crate::tasks::analysis::Analysis);

impl Model {
    /// Finds the variables that are functions of others.
    ///
    /// ```
    /// let mut model = fzn_fcsp::Model::new();
    /// let [size, fee] = ["size", "fee"].map(|name| model.variable(name, 1..=20));
    /// model.require(fzn_fcsp::globals::table([size, fee], [[1, 5], [2, 5], [3, 12], [4, 20]]))?;
    ///
    /// let analysis = model.analyze(fzn_fcsp::Elimination::Full);
    /// assert_eq!(analysis.eliminated().collect::<Vec<_>>(), [("fee", "size")]);
    /// # Ok::<(), fzn_fcsp::Error>(())
    /// ```
    pub fn analyze(&self, elimination: Elimination) -> Analysis {
        let names = |count| self.names.iter().cloned().chain(std::iter::repeat(None)).take(count).collect();
        Analysis(with_stack(|| {
            crate::tasks::analysis::Analysis::new(&self.inner, names, elimination.scope())
        }))
    }
}

impl Analysis {
    /// The name of each eliminated variable, and of the variable that it is a function of.
    pub fn eliminated(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.eliminated()
    }

    /// The report of `fzn-fcsp analyze --json`.
    pub fn to_json(&self) -> String {
        self.0.json()
    }
}

impl fmt::Display for Analysis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.text())
    }
}
