//! Learning, reduction, channelling and VSIDS, on engines small enough to follow by hand.

use std::sync::Arc;

use itertools::Itertools;

use super::activity::Activity;
use super::clauses::ClauseRef;
use super::{Atom, Conflict, Cost, Engine, Lit, Past, Propagator, Status, Store, Subscriptions, Var};
use crate::parameters::Parameters;

/// `x <= y`, as far as it raises `y`, with lazy reasons.
#[derive(Clone)]
struct Below(Var, Var);

impl Propagator for Below {
    fn name(&self) -> &'static str {
        "below"
    }

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_min(self.0);
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        store.set(self.1.at_least(store.min(self.0)), store.lazy(0))
    }

    fn explain(&mut self, _: Past, _: usize, atom: Atom, reason: &mut Vec<Atom>) {
        reason.push(self.0.at_least(atom.bound));
    }
}

/// An engine with `N` Booleans, each as the atom that says "true".
fn booleans<const N: usize>(parameters: Parameters) -> (Engine, [Atom; N]) {
    let mut engine = Engine::new(Arc::new(parameters));
    let atoms = [(); N].map(|()| engine.boolean());
    (engine, atoms)
}

impl Engine {
    fn boolean(&mut self) -> Atom {
        let lit = self.new_bool();
        self.store.atom(lit)
    }

    /// Adds the clause `conditions -> consequence`.
    fn implies(&mut self, conditions: &[Atom], consequence: Atom) {
        let atoms = conditions.iter().map(|&atom| !atom).chain([consequence]);
        let lits = atoms.map(|atom| self.lit(atom)).collect_vec();
        self.add_clause(lits);
    }

    /// Makes `atoms` a nogood that propagation notices only once all hold. Returns the Boolean that this takes.
    fn clash(&mut self, atoms: &[Atom]) -> Atom {
        let both_ways = self.boolean();
        self.implies(atoms, both_ways);
        self.implies(atoms, !both_ways);
        both_ways
    }

    /// Takes each decision on a level of its own. Only the last may fail.
    fn branch(&mut self, decisions: &[Atom]) -> Status {
        for &atom in decisions {
            self.propagate().unwrap();
            self.decide(atom);
        }
        self.propagate()
    }

    /// The nogood and the glue that the decisions teach. The UIP comes first, and the rest are sorted.
    fn learn(&mut self, decisions: &[Atom]) -> (Vec<Atom>, u16) {
        assert_eq!(self.branch(decisions), Err(Conflict));
        let glue = self.resolve_conflict().unwrap();
        let mut nogood = self.last_learnt().iter().map(|&lit| self.store.atom(!lit)).collect_vec();
        nogood[1..].sort();
        (nogood, glue)
    }

    /// Adds a lemma on fresh Booleans. Its glue is its length.
    fn lemma(&mut self, length: usize) -> Vec<Atom> {
        let atoms = (0..length).map(|_| self.boolean()).collect_vec();
        self.add_lemma(&atoms);
        atoms
    }

    /// The lengths of the stored clauses that are left after a reduction.
    fn survivors(&mut self, drastic: bool) -> Vec<usize> {
        self.reduce(drastic);
        self.clauses.clauses_from(ClauseRef(0)).map(|clause| self.clauses.lits(clause).len()).collect()
    }
}

#[test]
fn analysis_stops_at_the_first_uip_and_not_at_the_decision() {
    let (mut engine, [earlier, decision, uip, left, right]) = booleans(Parameters::default());
    engine.implies(&[decision], uip);
    engine.implies(&[uip], left);
    engine.implies(&[uip, earlier], right);
    engine.implies(&[left], !right);
    assert_eq!(engine.learn(&[earlier, decision]), (vec![uip, earlier], 2));
}

#[test]
fn a_lazy_reason_is_asked_for_the_weakest_bound_that_the_conflict_needs() {
    let (mut engine, [earlier]) = booleans(Parameters::default());
    let [x, y] = [(); 2].map(|()| engine.new_var(&[(0, 10)]));
    engine.add_propagator(Below(x, y));
    engine.clash(&[earlier, x.at_least(3), y.at_least(5)]);
    assert_eq!(engine.learn(&[earlier, x.at_least(8)]), (vec![x.at_least(5), earlier], 2));
    assert_eq!(engine.store.max(x), 4);
}

#[test]
fn a_backjump_goes_to_the_second_highest_level_and_asserts_the_clause() {
    let (mut engine, [a, kept, b, skipped, c]) = booleans(Parameters::default());
    engine.clash(&[a, b, c]);
    assert_eq!(engine.learn(&[a, kept, b, skipped, c]), (vec![c, a, b], 3));
    assert_eq!(engine.store.level(), 3);
    assert_eq!([kept, skipped, !c].map(|atom| engine.store.holds(atom)), [true, false, true]);
}

#[test]
fn a_unit_clause_holds_at_the_root_and_a_conflict_there_is_final() {
    let (mut engine, [unrelated, a]) = booleans(Parameters::default());
    engine.clash(&[a]);
    engine.clash(&[!a]);
    assert_eq!(engine.learn(&[unrelated, a]), (vec![a], 1));
    assert_eq!((engine.store.level(), engine.store.holds(!a)), (0, true));
    assert_eq!((engine.propagate(), engine.resolve_conflict()), (Err(Conflict), None));
}

#[test]
fn minimisation_drops_an_implied_atom_within_its_depth() {
    for minimize_depth in [1, 2] {
        let (mut engine, [a, between, implied, uip]) =
            booleans(Parameters { minimize_depth, ..Parameters::default() });
        engine.implies(&[a], between);
        engine.implies(&[between], implied);
        engine.clash(&[a, implied, uip]);
        let expected = if minimize_depth == 1 { vec![uip, a, implied] } else { vec![uip, a] };
        assert_eq!(engine.learn(&[a, uip]), (expected, 2));
    }
}

#[test]
fn minimisation_keeps_an_atom_that_also_rests_on_another_decision() {
    let (mut engine, [other, a, implied, uip]) = booleans(Parameters::default());
    engine.implies(&[other, a], implied);
    engine.clash(&[a, implied, uip]);
    assert_eq!(engine.learn(&[other, a, uip]), (vec![uip, a, implied], 2));
}

#[test]
fn of_two_bounds_on_a_variable_the_stronger_is_learnt() {
    let (mut engine, [uip]) = booleans(Parameters::default());
    let x = engine.new_var(&[(0, 10)]);
    engine.clash(&[x.at_least(3), x.at_least(6), uip]);
    assert_eq!(engine.learn(&[x.at_least(4), x.at_least(7), uip]), (vec![uip, x.at_least(6)], 2));
}

/// Glue 3 is the core tier, 4 the middle one and 5 the last.
fn narrow_tiers() -> Parameters {
    Parameters { core_glue: 3, middle_glue: 4, reduce_keep: 0.0, ..Parameters::default() }
}

#[test]
fn unused_clauses_expire_tier_by_tier() {
    let (mut engine, [a, b, c, d, e, f]) = booleans(narrow_tiers());
    for glue in [5, 4, 3] {
        engine.lemma(glue);
    }
    engine.implies(&[a, b, c, d, e], f);
    for expected in [&[5, 4, 3, 6][..], &[4, 3, 6], &[3, 6], &[3, 6]] {
        assert_eq!(engine.survivors(false), expected);
    }
    assert_eq!(engine.survivors(true), [6]);
    engine.branch(&[a, b, c, d, e]).unwrap();
    assert!(engine.store.holds(f), "the model's clause has moved, and is still watched");
}

#[test]
fn of_the_idle_clauses_those_of_lowest_glue_stay() {
    let (mut engine, []) = booleans(Parameters { reduce_keep: 0.5, ..narrow_tiers() });
    for glue in [9, 7, 10, 8] {
        engine.lemma(glue);
    }
    engine.reduce(false);
    assert_eq!(engine.survivors(false), [7, 8]);
}

#[test]
fn a_clause_that_analysis_finds_on_few_levels_joins_the_core_tier() {
    let (mut engine, [decision]) = booleans(narrow_tiers());
    engine.lemma(6);
    for atom in engine.lemma(5) {
        engine.implies(&[decision], !atom);
    }
    engine.learn(&[decision]);
    engine.reduce(false);
    engine.reduce(false);
    assert_eq!(engine.survivors(false), [5]);
}

#[test]
fn a_reason_survives_any_reduction_and_still_explains() {
    let (mut engine, []) = booleans(narrow_tiers());
    engine.lemma(6);
    let [a, b, c, d, e] = engine.lemma(5).try_into().unwrap();
    engine.branch(&[!a, !b, !c, !d]).unwrap();
    assert_eq!(engine.survivors(true), [5]);
    assert_eq!(engine.decisions_behind(e), [!d, !c, !b, !a]);
}

#[test]
fn a_literal_is_recycled_once_nothing_holds_it() {
    let (mut engine, [a, b]) = booleans(Parameters { recycle_ladder: 1, ..Parameters::default() });
    let x = engine.new_var(&[(0, 100)]);
    let pinned = engine.lit(x.at_least(10));
    engine.add_lemma(&[a, b, x.at_least(20)]);
    let lits = |engine: &Engine| [10, 20].map(|bound| engine.store.find_lit(x.at_least(bound)));
    engine.reduce(false);
    let held = lits(&engine)[1].expect("the lemma holds it");
    engine.reduce(true);
    assert_eq!(lits(&engine), [Some(pinned), None]);

    assert_eq!(engine.lit(x.at_least(30)), held);
    engine.branch(&[x.at_least(29)]).unwrap();
    assert!(engine.store.is_open(held));
    engine.branch(&[x.at_least(30)]).unwrap();
    assert!(engine.store.is_true(held));
}

#[test]
fn forbidding_atoms_negates_the_latest_and_lasts() {
    let (mut engine, [a, b, skipped, c]) = booleans(Parameters::default());
    engine.lemma(4);
    engine.branch(&[a, b, skipped, c]).unwrap();
    engine.forbid([c, a, b]);
    assert_eq!((engine.store.level(), engine.store.holds(!c)), (2, true));
    engine.backtrack(0);
    engine.reduce(true);
    engine.branch(&[c, b]).unwrap();
    assert!(engine.store.holds(!a));
}

#[test]
fn forbidding_atoms_of_one_level_reopens_it() {
    let (mut engine, [earlier, a, b]) = booleans(Parameters::default());
    engine.implies(&[a], b);
    engine.branch(&[earlier, a]).unwrap();
    engine.forbid([a, b]);
    assert_eq!(engine.store.level(), 1);
    assert_eq!(engine.learn(&[a]), (vec![a], 1));
}

#[test]
fn forbidding_what_holds_at_the_root_refutes() {
    let (mut engine, [a]) = booleans(Parameters::default());
    engine.require(a);
    engine.forbid([a]);
    assert_eq!(engine.propagate(), Err(Conflict));
}

#[test]
fn the_decisions_behind_an_atom_are_those_that_its_reasons_reach() {
    let (mut engine, [given, a, unrelated, goal]) = booleans(Parameters::default());
    let [x, y] = [(); 2].map(|()| engine.new_var(&[(0, 10)]));
    engine.add_propagator(Below(x, y));
    engine.implies(&[given, a, y.at_least(5)], goal);
    engine.require(given);
    engine.branch(&[a, unrelated, x.at_least(6), x.at_least(9)]).unwrap();
    assert_eq!(engine.decisions_behind(goal), [x.at_least(6), a]);
    assert_eq!(engine.decisions_behind(y.at_least(7)), [x.at_least(9)]);
    assert_eq!(engine.decisions_behind(given), []);
}

#[test]
fn value_literals_and_bounds_stay_in_step() {
    let (mut engine, []) = booleans(Parameters::default());
    let x = engine.new_var(&[(0, 3), (7, 8)]);
    let lits = [0, 1, 2, 3, 7, 8].map(|value| (value, engine.equality(x.into(), value)));
    engine.mark_encoded(x);
    engine.track_sizes();
    let [_, _, is_2, is_3, ..] = lits.map(|(_, lit)| engine.store.atom(lit));
    let cases: [(&[Atom], &[i64]); 7] = [
        (&[x.at_least(2)], &[2, 3, 7, 8]),
        (&[x.at_most(6)], &[0, 1, 2, 3]),
        (&[x.at_least(2), !is_3], &[2, 7, 8]),
        (&[x.at_least(2), !is_3, !is_2], &[7, 8]),
        (&[x.at_least(3), x.at_most(6)], &[3]),
        (&[is_2], &[2]),
        (&[], &[0, 1, 2, 3, 7, 8]),
    ];
    for (decisions, left) in cases {
        engine.backtrack(0);
        engine.branch(decisions).unwrap();
        let store = &engine.store;
        assert_eq!(
            (store.min(x), store.max(x), store.size(x)),
            (left[0], left[left.len() - 1], left.len() as u64)
        );
        for (value, lit) in lits {
            assert_eq!((store.is_true(lit), store.is_false(lit)), (left == [value], !left.contains(&value)));
        }
    }
}

#[test]
fn vsids_weighs_recent_conflicts_more_and_keeps_its_order_when_rescaled() {
    let (mut activity, lits) = (Activity::new(0.5), [0, 1, 2, 3, 4].map(Lit::from_id));
    let [thrice, once, later, latest, _] = lits;
    lits.into_iter().for_each(|lit| activity.reset(lit));
    // The scores are 3, 2 and 4. The last bump comes after the increment has passed 1e100.
    for (bumped, decays) in [(&[thrice; 3][..], 1), (&[once], 1), (&[later], 400), (&[latest], 0)] {
        bumped.iter().for_each(|&lit| activity.bump(lit));
        (0..decays).for_each(|_| activity.decay());
    }
    lits.into_iter().for_each(|lit| activity.release(lit));
    let mut order = Vec::new();
    while let Some(lit) = activity.best(|lit| !order.contains(&lit)) {
        order.push(lit);
    }
    assert_eq!(order, [latest, later, thrice, once]);
}

#[test]
fn vsids_offers_the_open_literals_of_conflicts_in_their_saved_phase() {
    let (mut engine, [a, b, _never_in_a_conflict]) = booleans(Parameters::default());
    let both_ways = engine.clash(&[a, b]);
    let offer = |engine: &mut Engine| engine.most_active(&(0..0)).map(|lit| engine.store.atom(lit));
    assert_eq!(offer(&mut engine), None);
    engine.learn(&[a, b]);
    engine.backtrack(0);
    engine.branch(&[!a, both_ways]).unwrap();
    assert_eq!(offer(&mut engine), Some(!b), "the backjump had made it false");
    engine.branch(&[b]).unwrap();
    assert_eq!(offer(&mut engine), None);
    engine.backtrack(2);
    assert_eq!(offer(&mut engine), Some(b));
}
