//! What a file says of where its constraints come from, so that they can be named in the modeller's terms.

use std::ops::Range;

use super::Var;

/// An item of the file that has added constraints.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    /// In bytes from the start of the text.
    pub offset: usize,
    /// Their positions in the model.
    pub constraints: Range<usize>,
    /// The modeller's name for it, or its id.
    pub name: Option<String>,
    /// MiniZinc's `mzn_path`: the expressions and loops that it was flattened from.
    pub path: Option<String>,
    /// If it requires a selector that `explain` has added to a MiniZinc model: the way to that selector's conjunct.
    pub trail: Option<String>,
    /// The variable that flattening has introduced for its result.
    pub defines: Option<Var>,
}
