//! Lists that are all different: a clause for each pair, which says that they differ somewhere.
//!
//! Many long lists would need millions of comparisons, nearly all of them idle. So runs of their cells are first read as the
//! digits of one number, and those words are compared.

use itertools::Itertools;

use super::{Clauses, Expansion};
use crate::model::{Domain, Linear, Var};

/// A cell that is a digit lies within the first of these, and a word has at most the second many values.
const MAX_DIGIT: u64 = 1 << 8;
const MAX_WORD: i64 = 1 << 40;

impl Expansion<'_> {
    pub(super) fn distinct_lists(&mut self, lists: &[Vec<Var>], except: &[Vec<i64>]) -> Clauses {
        let cells = lists.iter().map(Vec::len).sum::<usize>().saturating_mul(lists.len()) / 2;
        let packed = (cells > self.parameters.distinct_cells).then(|| self.words(lists)).flatten();
        let (compared, mut clauses) = (packed.as_deref().unwrap_or(lists), Vec::new());
        for (position, list) in lists.iter().enumerate() {
            let mut excepted = Vec::new();
            for tuple in except {
                let differences =
                    list.iter().zip(tuple).map(|(&var, &value)| !self.equals(var, value)).collect();
                excepted.push(!self.flat.any(differences));
            }
            for other in &compared[..position] {
                let differences = compared[position].iter().zip(other).map(|(&x, &y)| !self.flat.equal(x, y));
                clauses.push(differences.chain(excepted.iter().copied()).collect());
            }
        }
        clauses
    }

    /// Each list as words, which are equal exactly when their cells are. `None` if some cell is too large for a digit.
    fn words(&mut self, lists: &[Vec<Var>]) -> Option<Vec<Vec<Var>>> {
        let model = &mut *self.flat.model;
        let ends =
            lists.iter().flatten().flat_map(|&var| [model.domains[var].min(), model.domains[var].max()]);
        let (min, max) = ends.minmax().into_option()?;
        if min.unsigned_abs().max(max.unsigned_abs()) > MAX_DIGIT {
            return None;
        }
        let base = (max - min + 1).max(2);
        let mut word = |digits: &[Var]| {
            let terms = (0..).zip(digits).map(|(place, &digit)| (base.pow(place), digit)).collect_vec();
            let weight = terms.iter().map(|term| term.0).sum::<i64>();
            let word = model.new_var(Domain::range(weight * min, weight * max));
            model.post(Linear::sum(terms, word));
            word
        };
        let length = MAX_WORD.ilog(base) as usize;
        Some(lists.iter().map(|list| list.chunks(length).map(&mut word).collect()).collect())
    }
}
