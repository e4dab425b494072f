//! Creating variables and their literals. Literals are made lazily, when a clause first needs them (Feydy and
//! Stuckey, 2009), so the size of a domain costs nothing.

use super::clauses::{Action, Watch, Watches};
use super::integer::Integer;
use super::store::{Kind, Meaning, Side};
use super::{Atom, Engine, Lit, Var, View};

impl Engine {
    /// A variable over `0..=1`, given as the literal for "is 1".
    pub fn new_bool(&mut self) -> Lit {
        let var = Var(self.store.sides.len() as u32);
        let lit = self.new_lit(var.at_least(1));
        self.store.sides.extend([Side::new(0, Kind::Boolean(lit)), Side::new(-1, Kind::Boolean(!lit))]);
        self.store.root_mins.extend([0, -1]);
        lit
    }

    /// A variable over increasing, separate ranges of magnitude below 2^62.
    pub fn new_var(&mut self, ranges: &[(i64, i64)]) -> Var {
        let var = Var(self.store.sides.len() as u32);
        let mins = [ranges[0].0, -ranges[ranges.len() - 1].1];
        let index = self.store.integers.len();
        self.store.sides.extend(mins.map(|min| Side::new(min, Kind::Integer(index))));
        self.store.root_mins.extend(mins);
        let ranges = if ranges.len() > 1 { ranges.into() } else { Box::default() };
        self.store.integers.push(Integer { announced: mins, ranges, ..Integer::default() });
        self.subscribers.push(Default::default());
        var
    }

    fn new_lit(&mut self, atom: Atom) -> Lit {
        let lit = self.reduction.spare_lits.pop().unwrap_or_else(|| {
            let lit = Lit(self.store.truth.len() as u32);
            self.store.truth.extend([0; 2]);
            self.store.meanings.extend([self.store.meanings[0]; 2]);
            self.watches.extend([Watches::new(), Watches::new()]);
            lit
        });
        for (lit, Atom { var, bound }) in [(lit, atom), (!lit, !atom)] {
            self.store.meanings[lit.index()] = Meaning { bound, var, event: 0 };
            self.store.truth[lit.index()] = 0;
        }
        self.activity.reset(lit);
        lit
    }

    /// The literal for `atom`, pinned: it is never recycled.
    pub fn lit(&mut self, atom: Atom) -> Lit {
        let lit = self.unpinned_lit(atom);
        self.reduction.pin(lit);
        lit
    }

    /// The literal for `atom`. It may be recycled once no clause holds it.
    pub(super) fn unpinned_lit(&mut self, atom: Atom) -> Lit {
        if self.store.root_min(atom.var) >= atom.bound {
            return Lit::TRUE;
        }
        if self.store.root_max(atom.var) < atom.bound {
            return Lit::FALSE;
        }
        if let Some(lit) = self.store.find_lit(atom) {
            return lit;
        }
        let Kind::Integer(index) = self.store.sides[atom.var.index()].kind() else {
            unreachable!("a Boolean always has its literal")
        };
        let Atom { var, bound } = if atom.var.is_negated() { !atom } else { atom };
        let key = self.store.integers[index].snap(var, bound);
        let lit = self.new_lit(var.at_least(key));
        self.store.integers[index].bounds.insert(key, lit);
        for lit in [lit, !lit] {
            let atom = self.store.atom(lit);
            if self.store.holds(atom) {
                (self.store.truth[lit.index()], self.store.truth[(!lit).index()]) = (1, -1);
                self.store.meanings[lit.index()].event = self.store.event_of(atom, u32::MAX);
            }
        }
        lit.signed(!atom.var.is_negated())
    }

    /// The literal for `view = value`. Below the root, the value must lie strictly between the bounds.
    pub fn equality(&mut self, view: View, value: i64) -> Lit {
        let (at_least, at_most) = (view.at_least(value), view.at_most(value));
        let var = view.var.unsigned();
        let value = if view.var.is_negated() { at_most.bound } else { at_least.bound };
        if at_least.bound != -at_most.bound {
            return Lit::FALSE;
        }
        if let Some(lit) = self.store.find_equality(var, value) {
            return lit;
        }
        if !self.store.contains(var, value) {
            return Lit::FALSE;
        }
        // At either end of the domain, equality is a bound.
        let lit = if value == self.store.root_min(var) {
            self.lit(var.at_most(value))
        } else if value == self.store.root_max(var) {
            self.lit(var.at_least(value))
        } else {
            let lit = self.new_bool();
            self.define(lit, [var.at_least(value), var.at_most(value)]);
            self.extend_debug_solution(self.store.atom(lit).var, |of| {
                of(var).map(|actual| (actual == value).into())
            });
            lit
        };
        self.link(var, value, lit);
        lit
    }

    /// A variable whose values, in increasing order, are told apart by literals that exist already.
    /// Exactly one of them must be true in every solution.
    pub fn new_var_over(&mut self, choices: &[(i64, Lit)]) -> Var {
        let mut ranges: Vec<(i64, i64)> = Vec::new();
        for &(value, _) in choices {
            match ranges.last_mut() {
                Some(range) if range.1 + 1 == value => range.1 = value,
                _ => ranges.push((value, value)),
            }
        }
        let var = self.new_var(&ranges);
        for &(value, lit) in choices {
            self.link(var, value, lit);
        }
        self.mark_encoded(var);
        if let Some(&(value, _)) = choices.iter().find(|choice| self.store.is_true(choice.1)) {
            self.require(var.at_least(value));
            self.require(var.at_most(value));
        }
        self.refuted |= self.store.skip_removed(var).and_then(|()| self.store.skip_removed(-var)).is_err();
        var
    }

    /// Notes that every value of `var` has its literal, which makes counting them faster.
    pub fn mark_encoded(&mut self, var: Var) {
        if let Kind::Integer(index) = self.store.sides[var.index()].kind() {
            self.store.integers[index].encoded = true;
        }
    }

    /// Keeps the sizes of encoded variables up to date from now on. Call it at a root fixpoint.
    pub fn track_sizes(&mut self) {
        for var in self.store.vars() {
            if let Kind::Integer(index) = self.store.sides[var.index()].kind()
                && self.store.integers[index].encoded
            {
                let size = self.store.size(var) as i64;
                self.store.integers[index].size = Some(self.store.new_cell(size));
            }
        }
    }

    fn link(&mut self, var: Var, value: i64, lit: Lit) {
        let Kind::Integer(index) = self.store.sides[var.index()].kind() else { return };
        self.store.integers[index].values.insert(value, lit);
        let link = self.links.len() as u32;
        self.links.push((var, value));
        for equal in [true, false] {
            self.watches[lit.signed(equal).index()].push(Watch::new(Action::Channel { link, equal }));
        }
    }

    /// The literal as a number: 1 if it is true, and otherwise 0.
    pub fn indicator(&mut self, lit: Lit) -> View {
        if !self.store.is_open(lit) {
            return View::constant(self.store.is_true(lit).into());
        }
        let mut atom = self.store.atom(lit);
        if self.store.integer(atom.var).is_some() {
            let twin = self.new_bool();
            self.define(twin, [atom]);
            self.add_clause([!twin, lit]);
            self.add_clause([twin, !lit]);
            atom = self.store.atom(twin);
        }
        View { var: atom.var, scale: 1, offset: 1 - atom.bound }
    }

    /// For each variable that serves as an equality literal, the first variable that it speaks of.
    pub fn owners(&self) -> Vec<Var> {
        let mut owners: Vec<Var> = self.store.vars().collect();
        for &(var, value) in self.links.iter().rev() {
            let boolean = self.store.find_equality(var, value).map(|lit| self.store.atom(lit).var);
            if let Some(boolean) = boolean.filter(|&boolean| self.store.integer(boolean).is_none()) {
                owners[boolean.id()] = var;
            }
        }
        owners
    }
}
