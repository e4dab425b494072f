//! `result` equals the item whose literal is true, where exactly one is. Bounds consistent.

use crate::engine::{Atom, Cost, Lit, Past, Propagator, Status, Store, Subscriptions, Var, View};

#[derive(Clone)]
pub struct Element {
    pub choices: Box<[(Lit, View)]>,
    pub result: View,
}

// A lazy code is `4 * choice + rule`, times two, plus one if the rule ran on negated views.
const RESULT_FROM_ALL: usize = 0;
const RESULT_FROM_CHOSEN: usize = 1;
const CHOSEN_FROM_RESULT: usize = 2;

fn code(choice: usize, rule: usize, negated: bool) -> usize {
    (4 * choice + rule) * 2 + usize::from(negated)
}

fn signed(view: View, negated: bool) -> View {
    if negated { -view } else { view }
}

impl Element {
    fn equate(&self, store: &mut Store, choice: usize) -> Status {
        for negated in [false, true] {
            let (item, result) = (signed(self.choices[choice].1, negated), signed(self.result, negated));
            store.set(
                result.at_least(store.min(item)),
                store.lazy(code(choice, RESULT_FROM_CHOSEN, negated)),
            )?;
            store.set(
                item.at_least(store.min(result)),
                store.lazy(code(choice, CHOSEN_FROM_RESULT, negated)),
            )?;
        }
        Ok(())
    }
}

impl Propagator for Element {
    fn name(&self) -> &'static str {
        "element"
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        subscriptions.on_bounds(self.result.var);
        for &(lit, item) in &self.choices {
            subscriptions.on_true(lit);
            subscriptions.on_true(!lit);
            subscriptions.on_bounds(item.var);
        }
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        store.work += self.choices.len() as u64 / 2;
        let result = self.result;
        let (floor, ceiling) = (store.min(result), store.max(result));
        let (mut lowest, mut highest) = (i64::MAX, i64::MIN);
        for (choice, &(lit, item)) in self.choices.iter().enumerate() {
            if store.is_false(lit) {
                continue;
            }
            if store.is_true(lit) {
                return self.equate(store, choice);
            }
            let (min, max) = (store.min(item), store.max(item));
            if max < floor {
                store.infer(store.atom(!lit), [item.at_most(max), result.at_least(max + 1)])?;
            } else if min > ceiling {
                store.infer(store.atom(!lit), [item.at_least(min), result.at_most(min - 1)])?;
            } else {
                (lowest, highest) = (lowest.min(min), highest.max(max));
            }
        }
        // With no choice left, the index's own constraints fail.
        if lowest <= highest {
            store.set(result.at_least(lowest), store.lazy(code(0, RESULT_FROM_ALL, false)))?;
            store.set(result.at_most(highest), store.lazy(code(0, RESULT_FROM_ALL, true)))?;
        }
        Ok(())
    }

    fn follows(&self, code: usize, driver: Var) -> bool {
        let (item, rule) = (self.choices[code / 8].1, code / 2 % 4);
        let source = signed(if rule == RESULT_FROM_CHOSEN { item } else { self.result }, code % 2 == 1);
        rule != RESULT_FROM_ALL && driver == source.var && item.scale == self.result.scale
    }

    fn explain(&mut self, past: Past, code: usize, atom: Atom, reason: &mut Vec<Atom>) {
        let (store, negated) = (past.store, code % 2 == 1);
        let (lit, item) = self.choices[code / 8];
        let (item, result) = (signed(item, negated), signed(self.result, negated));
        match code / 2 % 4 {
            RESULT_FROM_CHOSEN => reason.extend([store.atom(lit), item.at_least(result.weakest_bound(atom))]),
            CHOSEN_FROM_RESULT => reason.extend([store.atom(lit), result.at_least(item.weakest_bound(atom))]),
            _ => {
                for &(lit, item) in &self.choices {
                    let high_enough = signed(item, negated).at_least(result.weakest_bound(atom));
                    if store.root_min(high_enough.var) < high_enough.bound {
                        reason.push(if past.is_true(!lit) { store.atom(!lit) } else { high_enough });
                    }
                }
            }
        }
    }
}
