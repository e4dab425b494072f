//! The terms of the objective that a supposition settles.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::supposition::{Setting, Supposition};
use crate::model::{Model, Var};

type Term = (i64, Var);

#[derive(Default)]
pub struct Prices {
    /// By root: its terms, and what they come to by default.
    terms: FxHashMap<Var, (SmallVec<[Term; 1]>, i64)>,
    /// The terms on other roots.
    pub rest: Vec<Term>,
}

impl Prices {
    /// A root with a default costs only the difference from that.
    pub fn new(
        model: &Model,
        terms: &[Term],
        roots: impl Iterator<Item = Var>,
        defaults: &[Setting],
    ) -> Self {
        let (mut is_settled, mut this) =
            (vec![false; model.domains.len()], Self { terms: FxHashMap::default(), rest: Vec::new() });
        roots.chain(defaults.iter().map(|setting| setting.0)).for_each(|root| is_settled[root] = true);
        for &term in terms.iter().filter(|term| model.value(term.1).is_none()) {
            match model.root(term.1) {
                root if is_settled[root] => this.terms.entry(root).or_default().0.push(term),
                _ => this.rest.push(term),
            }
        }
        for &(root, value) in defaults {
            this.terms.entry(root).and_modify(|(terms, base)| *base = total(model, terms, value));
        }
        this
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn of(&self, supposition: &Supposition) -> i64 {
        let price = |root: &Var| {
            let (terms, base) = self.terms.get(root)?;
            Some(total(supposition.model, terms, supposition.value(*root)?) - base)
        };
        supposition.known.iter().filter_map(price).sum()
    }
}

/// What terms on one root come to at a value of it.
pub fn total(model: &Model, terms: &[Term], value: i64) -> i64 {
    terms.iter().map(|&(weight, var)| weight * model.map(var).apply(value)).sum()
}
