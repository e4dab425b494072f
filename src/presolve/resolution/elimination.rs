//! Bounded variable elimination: the clauses on a Boolean give way to their resolvents, if those are not many more.
//!
//! Where some of the clauses define the Boolean, as those of a gate do, the resolvents among the rest are implied and are
//! left out. A definition is found by truth table, so any gate of up to six inputs counts (Fleury and Biere, 2023).

use itertools::{Itertools, iproduct};

use super::Postsolve;
use super::formula::{Clause, Formula};
use crate::model::{Tally, Var};
use crate::parameters::Parameters;

const MAX_RESOLVENT: usize = 30;
/// The most pairs of clauses that are resolved for one Boolean.
const MAX_PAIRS: usize = 2500;
/// The truth tables of six variables.
const COLUMNS: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// Returns the candidates that it has eliminated. The cheapest go first, and each round allows more growth.
pub fn run(
    formula: &mut Formula,
    mut candidates: Vec<Var>,
    parameters: &Parameters,
    postsolve: &mut Postsolve,
    tally: &mut Tally,
) -> Vec<Var> {
    let mut eliminated = Vec::new();
    let doubling = std::iter::successors(Some(1), |growth| Some(2 * growth));
    for growth in
        [0, 0].into_iter().chain(doubling).take_while(|&growth| growth <= parameters.resolution_growth)
    {
        formula.check_again();
        formula.subsume(tally);
        candidates
            .sort_by_cached_key(|var| formula.with(var.is_true()).len() * formula.with(var.is_false()).len());
        candidates.retain(|&var| {
            let Some(resolvents) = resolvents(formula, var, growth) else { return true };
            for literal in [var.is_true(), var.is_false()] {
                for index in formula.with(literal).to_vec() {
                    let clause = formula.remove(index as usize);
                    postsolve.0.extend(literal.positive.then_some((var, clause)));
                }
            }
            resolvents.into_iter().for_each(|resolvent| formula.add(resolvent));
            formula.subsume(tally);
            tally.count("resolvedBooleans");
            eliminated.push(var);
            false
        });
    }
    eliminated
}

/// `None` if they are too many or too long.
fn resolvents(formula: &mut Formula, var: Var, growth: usize) -> Option<Vec<Clause>> {
    if formula.budget <= 0 {
        return None;
    }
    let lists = [var.is_true(), var.is_false()].map(|literal| formula.with(literal).to_vec());
    let (positives, count) = (lists[0].len(), lists[0].len() + lists[1].len());
    if positives * lists[1].len() > MAX_PAIRS {
        return None;
    }
    formula.budget -= 10 * count as i64;
    let rest = |&index: &u32| {
        let clause = formula.get(index as usize).expect("it has just been listed");
        clause.iter().copied().filter(|literal| literal.var != var).collect::<Clause>()
    };
    let rests = lists.iter().flatten().map(rest).collect_vec();
    let gate =
        (positives > 0 && positives < count).then(|| definition(&rests, &mut formula.budget)).flatten();
    let is_needed = |&(a, b): &(usize, usize)| gate.as_ref().is_none_or(|gate| gate[a] || gate[b]);
    let mut resolvents = Vec::new();
    for (a, b) in iproduct!(0..positives, positives..count).filter(is_needed) {
        let resolvent: Clause = rests[a].iter().merge(&rests[b]).copied().dedup().collect();
        formula.budget -= 4 + 2 * resolvent.len() as i64;
        if resolvent.iter().tuple_windows().all(|(a, b)| a.var != b.var) {
            if resolvent.len() > MAX_RESOLVENT || resolvents.len() >= count + growth {
                return None;
            }
            resolvents.push(resolvent);
        }
    }
    Some(resolvents)
}

/// Given the clauses without their Boolean, marks a minimal set that is unsatisfiable: then one of them always decides it.
/// It tries the variables of each clause as the inputs.
fn definition(rests: &[Clause], budget: &mut i64) -> Option<Vec<bool>> {
    rests.iter().filter(|inputs| inputs.len() <= COLUMNS.len()).find_map(|inputs| {
        *budget -= 3 * rests.len() as i64;
        let table = |rest: &Clause| {
            rest.iter().try_fold(0, |table, literal| {
                let column = COLUMNS[inputs.iter().position(|input| input.var == literal.var)?];
                Some(table | if literal.positive { column } else { !column })
            })
        };
        let mut tables = rests.iter().map(table).collect_vec();
        let is_refuted =
            |tables: &[Option<u64>]| tables.iter().flatten().fold(!0, |all, table| all & table) == 0;
        if !is_refuted(&tables) {
            return None;
        }
        for index in 0..tables.len() {
            let left_out = tables[index].take();
            tables[index] = left_out.filter(|_| !is_refuted(&tables));
        }
        Some(tables.iter().map(Option::is_some).collect())
    })
}
