//! Each primitive constraint as clauses and rows.

use itertools::{Itertools, iproduct};

use super::definitions::numbers;
use super::formula::{self, Formula, Int, Lit, Sum, Var};
use crate::model::{
    self, ANY, Constraint, Domain, Guard, LIMIT, Linear, Literal, Model, Relation, Rows, Task,
};

/// A product is stated by cases on a factor with this many values. A wider factor is split into digits first.
const MAX_CASES: Int = 64;

/// An all-different constraint, as far as its variables cannot escape to an excepted value.
#[derive(Default)]
pub struct Distinct {
    /// For each variable, its values: each as a position in `values`, with its flag.
    pub choices: Vec<Vec<(usize, Lit)>>,
    /// For each value, the constraint that it is taken at most once, if that needs saying.
    pub values: Vec<Option<formula::Constraint>>,
}

struct Encoder<'a> {
    model: &'a Model,
    formula: Formula,
    distinct: Vec<Distinct>,
}

/// `None` if the formula is too large.
pub fn encode(model: &Model) -> Option<(Formula, Vec<Distinct>)> {
    let mut encoder = Encoder { model, formula: Formula::new(), distinct: Vec::new() };
    let domains =
        model.domains.iter().map(|domain| domain.intersection(&Domain::range(-LIMIT, LIMIT))).collect_vec();
    for domain in &domains {
        let (min, max) = if domain.is_empty() { (0, 0) } else { (domain.min(), domain.max()) };
        encoder.formula.new_var(min.into(), max.into());
    }
    model.vars().for_each(|var| encoder.confine(Lit::TRUE, Var::of(var), &domains[var]));
    for constraint in &model.constraints {
        (!encoder.formula.is_too_large()).then(|| encoder.post(constraint))?;
    }
    (!encoder.formula.is_too_large()).then_some((encoder.formula, encoder.distinct))
}

impl Encoder<'_> {
    fn post(&mut self, constraint: &Constraint) {
        match constraint {
            Constraint::Linear(linear) => self.linear(linear),
            Constraint::Member { var, set, guard } => {
                let (when_true, when_false) = self.sides(*guard);
                self.confine(when_true, Var::of(*var), set);
                self.confine(when_false, Var::of(*var), &set.complement());
            }
            Constraint::Clause(literals) => {
                let lits = self.lits(literals);
                self.formula.clause(lits);
            }
            Constraint::Or { literals, result } => {
                let (lits, result) = (self.lits(literals), self.lit(*result));
                lits.iter().for_each(|&lit| _ = self.formula.clause([!lit, result]));
                self.formula.clause(lits.into_iter().chain([!result]));
            }
            Constraint::Xor(literals) => {
                let lits = self.lits(literals);
                for even in (0..1u32 << lits.len()).filter(|truths| truths.count_ones() % 2 == 0) {
                    self.formula
                        .clause(lits.iter().enumerate().map(|(bit, lit)| lit.signed(even >> bit & 1 == 0)));
                }
            }
            &Constraint::Arithmetic { x, y, z, .. } => self.product(Var::of(x), Var::of(y), Var::of(z)),
            &Constraint::Abs { x, y } => self.maximum([Var::of(x), -Var::of(x)], Var::of(y)),
            &Constraint::Extremum { maximum, ref vars, result } => {
                self.maximum(
                    vars.iter().map(|&var| Var::of(var).signed(maximum)),
                    Var::of(result).signed(maximum),
                );
            }
            &Constraint::Element { index, first, ref array, result } => {
                for (chosen, &item) in self.positions(index, first, array.len()).into_iter().zip(array.iter())
                {
                    self.equation(&[chosen], [(1, Var::of(item)), (-1, Var::of(result))], 0);
                }
            }
            Constraint::Table { vars, rows, allowed } => self.table(vars, rows, *allowed),
            Constraint::AllDifferent { vars, except } => self.all_different(vars, except, &Domain::all()),
            Constraint::Inverse { forward, backward, first } => {
                self.inverse(forward, backward, *first);
                // Between lists of one length, a function that can be undone is a bijection.
                if forward.len() == backward.len() {
                    self.inverse(backward, forward, (first.1, first.0));
                }
            }
            Constraint::Subcircuit { successors, first } => self.subcircuit(successors, *first),
            Constraint::Cumulative { tasks, capacity } => self.cumulative(tasks, *capacity),
            Constraint::NoOverlap { .. }
            | Constraint::Setups { .. }
            | Constraint::Graph(_)
            | Constraint::Composite(_) => {
                unreachable!("it has been decomposed")
            }
        }
    }

    fn lit(&mut self, literal: Literal) -> Lit {
        self.formula.at_least(Var::of(literal.var), 1).signed(literal.positive)
    }

    fn lits(&mut self, literals: &[Literal]) -> Vec<Lit> {
        literals.iter().map(|&literal| self.lit(literal)).collect()
    }

    /// The literals under which a guarded condition must be true, and must be false.
    fn sides(&mut self, guard: Guard) -> (Lit, Lit) {
        let lit = guard.literal().map_or(Lit::TRUE, |literal| self.lit(literal));
        (lit, if matches!(guard, Guard::Iff(_)) { !lit } else { Lit::FALSE })
    }

    fn equals(&mut self, var: model::Var, value: i64) -> Lit {
        let is_possible = self.model.domains[var].contains(value);
        if is_possible { self.formula.within(Var::of(var), value.into(), value.into()) } else { Lit::FALSE }
    }

    /// Under the condition, `var` is in no gap of `set`.
    fn confine(&mut self, condition: Lit, var: Var, set: &Domain) {
        for &(min, max) in set.complement().ranges().iter().filter(|_| condition != Lit::FALSE) {
            let beyond = [
                self.formula.at_most(var, Int::from(min) - 1),
                self.formula.at_least(var, Int::from(max) + 1),
            ];
            self.formula.clause(beyond.into_iter().chain([!condition]));
        }
    }

    /// Keeps `index` within a list, and gives the flag for each position.
    fn positions(&mut self, index: model::Var, first: i64, length: usize) -> Vec<Lit> {
        let range = numbers(first, length);
        self.confine(Lit::TRUE, Var::of(index), &range);
        range.values().map(|value| self.equals(index, value)).collect()
    }

    /// `conditions -> Σ terms + constant <= 0`.
    fn row(&mut self, conditions: &[Lit], terms: impl IntoIterator<Item = (Int, Var)>, constant: Int) {
        let sum = self.formula.sum(terms, constant);
        self.formula.row(conditions, sum);
    }

    fn equation(&mut self, conditions: &[Lit], terms: impl IntoIterator<Item = (Int, Var)>, constant: Int) {
        let sum = self.formula.sum(terms, constant);
        [1, -1].into_iter().for_each(|sign| self.row(conditions, sum.times(sign), sign * sum.constant));
    }

    /// A new variable that stays within `min..=max`, whatever its bits allow.
    fn new_var(&mut self, min: Int, max: Int) -> Var {
        let var = self.formula.new_var(min, max);
        self.row(&[], [(1, var)], -max);
        var
    }

    fn linear(&mut self, Linear { terms, relation, rhs, guard }: &Linear) {
        let (when_true, when_false) = self.sides(*guard);
        let sum = self
            .formula
            .sum(terms.iter().map(|&(factor, var)| (factor.into(), Var::of(var))), -Int::from(*rhs));
        if *relation == Relation::Le {
            self.row(&[when_true], sum.times(1), sum.constant);
            return self.row(&[when_false], sum.times(-1), 1 - sum.constant);
        }
        let (equal, unequal) =
            if *relation == Relation::Eq { (when_true, when_false) } else { (when_false, when_true) };
        self.equation(&[equal], sum.times(1), sum.constant);
        if unequal != Lit::FALSE {
            let below = Sum { constant: sum.constant + 1, ..sum.clone() };
            let is_below = if sum.terms.len() <= 1 {
                self.formula.is_nonpositive(below)
            } else {
                let is_below = self.formula.new_flag();
                self.formula.row(&[unequal, is_below], below);
                is_below
            };
            self.row(&[unequal, !is_below], sum.times(-1), 1 - sum.constant);
        }
    }

    fn product(&mut self, x: Var, y: Var, z: Var) {
        let ends = |var: Var| [self.formula.min(var), self.formula.max(var)];
        let (x, y) = if ends(x)[1] - ends(x)[0] <= ends(y)[1] - ends(y)[0] { (x, y) } else { (y, x) };
        let ([min, max], others) = (ends(x), ends(y));
        if max - min < MAX_CASES {
            for value in min..=max {
                let is_case = self.formula.within(x, value, value);
                self.equation(&[is_case], [(value, y), (-1, z)], 0);
            }
            return;
        }
        // `x = min + low + 64·high`, so `z = min·y + low·y + 64·high·y`.
        let (mut digits, mut products) = (vec![(-1, x)], vec![(min, y), (-1, z)]);
        for (weight, most) in [(1, MAX_CASES - 1), (MAX_CASES, (max - min) / MAX_CASES)] {
            let digit = self.new_var(0, most);
            let product =
                self.new_var(most.saturating_mul(others[0].min(0)), most.saturating_mul(others[1].max(0)));
            self.product(digit, y, product);
            digits.push((weight, digit));
            products.push((weight, product));
        }
        self.equation(&[], digits, min);
        self.equation(&[], products, 0);
    }

    fn maximum(&mut self, items: impl IntoIterator<Item = Var>, result: Var) {
        let mut reaches = Vec::new();
        for item in items {
            let is_top = self.formula.new_flag();
            self.row(&[], [(1, item), (-1, result)], 0);
            self.row(&[is_top], [(1, result), (-1, item)], 0);
            reaches.push(is_top);
        }
        self.formula.clause(reaches);
    }

    fn table(&mut self, vars: &[model::Var], rows: &Rows, allowed: bool) {
        if let (&[x, y], true, false) = (vars, allowed, rows.has_stars()) {
            let pairs = rows.iter().map(|row| (row[0], row[1])).sorted_unstable().collect_vec();
            self.confine(Lit::TRUE, Var::of(x), &pairs.iter().map(|pair| pair.0).collect());
            for group in pairs.chunk_by(|a, b| a.0 == b.0) {
                let supports = group.iter().map(|pair| self.equals(y, pair.1)).collect_vec();
                let is_chosen = self.equals(x, group[0].0);
                self.formula.clause(supports.into_iter().chain([!is_chosen]));
            }
            return;
        }
        let mut matches = Vec::new();
        for row in rows.iter() {
            let named = vars.iter().zip(row.cells()).filter(|cell| cell.1 != ANY);
            let cells = named.map(|(&var, value)| self.equals(var, value)).collect_vec();
            match allowed {
                true => matches.push(self.formula.gate(cells)),
                false => _ = self.formula.clause(cells.into_iter().map(|cell| !cell)),
            }
        }
        allowed.then(|| self.formula.clause(matches));
    }

    /// Other constraints keep the variables within `range`.
    fn all_different(&mut self, vars: &[model::Var], except: &Domain, range: &Domain) {
        let domains = vars.iter().map(|&var| self.model.domains[var].intersection(range)).collect_vec();
        let takers = domains
            .iter()
            .enumerate()
            .flat_map(|(taker, domain)| domain.values().map(move |value| (value, taker)));
        let takers = takers.filter(|taker| !except.contains(taker.0)).sorted_unstable().collect_vec();
        let mut distinct = Distinct { choices: vec![Vec::new(); vars.len()], values: Vec::new() };
        for group in takers.chunk_by(|a, b| a.0 == b.0) {
            let flags = group.iter().map(|&(value, taker)| self.equals(vars[taker], value)).collect_vec();
            group
                .iter()
                .zip(&flags)
                .for_each(|(&(_, taker), &flag)| distinct.choices[taker].push((distinct.values.len(), flag)));
            let count = self.count(flags.into_iter().map(|flag| (1, flag)), [], -1);
            distinct.values.push(self.formula.row(&[], count));
        }
        let mut is_bound = domains.iter().map(|domain| domain.is_disjoint(except));
        distinct.choices.retain(|_| is_bound.next() == Some(true));
        self.distinct.push(distinct);
    }

    /// `Σ weight·flag + Σ terms + constant`.
    fn count(
        &mut self,
        flags: impl IntoIterator<Item = (Int, Lit)>,
        terms: impl IntoIterator<Item = (Int, Var)>,
        constant: Int,
    ) -> Sum {
        let (weighted, constants): (Vec<_>, Vec<_>) =
            flags.into_iter().map(|(weight, flag)| self.formula.indicator(weight, flag)).unzip();
        self.formula
            .sum(weighted.into_iter().chain(terms), constants.into_iter().fold(constant, Int::saturating_add))
    }

    fn inverse(&mut self, forward: &[model::Var], backward: &[model::Var], first: (i64, i64)) {
        for (&var, number) in forward.iter().zip(numbers(first.0, forward.len()).values()) {
            for (is_chosen, &partner) in
                self.positions(var, first.1, backward.len()).into_iter().zip(backward)
            {
                let points_back = self.equals(partner, number);
                self.formula.clause([!is_chosen, points_back]);
            }
        }
    }

    /// The first node that moves has position 0, and each arc leads to the next position, or from the last back to it.
    fn subcircuit(&mut self, successors: &[model::Var], first: i64) {
        let count = successors.len();
        let arcs = successors.iter().map(|&var| self.positions(var, first, count)).collect_vec();
        self.all_different(successors, &Domain::default(), &numbers(first, count));
        let moves = (0..count).map(|node| !arcs[node][node]).collect_vec();
        let is_start = |node: usize| moves[..node].iter().map(|&earlier| !earlier).chain([moves[node]]);
        let starts = (0..count).map(|node| self.formula.gate(is_start(node))).collect_vec();
        let positions = (0..count).map(|_| self.new_var(0, count as Int - 1)).collect_vec();
        let length = self.new_var(0, count as Int);
        let moving = self.count(moves.iter().map(|&flag| (1, flag)), [(-1, length)], 0);
        self.equation(&[], moving.times(1), moving.constant);
        (0..count).for_each(|node| self.row(&[starts[node]], [(1, positions[node])], 0));
        for (from, to) in iproduct!(0..count, 0..count).filter(|(from, to)| from != to) {
            self.equation(&[arcs[from][to], !starts[to]], [(1, positions[from]), (-1, positions[to])], 1);
            self.equation(&[arcs[from][to], starts[to]], [(1, positions[from]), (-1, length)], 1);
        }
    }

    /// At each time, the demands of the tasks that run add up to at most the capacity.
    fn cumulative(&mut self, tasks: &[Task], capacity: model::Var) {
        let sizes = tasks.iter().flat_map(|task| [task.duration, task.demand]).chain([capacity]);
        sizes.for_each(|size| self.row(&[], [(-1, Var::of(size))], 0));
        let domains = &self.model.domains;
        let times = |task: &Task| {
            Int::from(domains[task.start].min())
                ..Int::from(domains[task.start].max()) + Int::from(domains[task.duration].max())
        };
        let chances =
            tasks.iter().enumerate().flat_map(|(number, task)| times(task).map(move |time| (time, number)));
        for group in chances.sorted_unstable().collect_vec().chunk_by(|a, b| a.0 == b.0) {
            let (mut flags, mut loads) = (Vec::new(), vec![(-1, Var::of(capacity))]);
            for &(time, number) in group {
                let Task { start, duration, demand } = tasks[number];
                let end = self.formula.sum([(1, Var::of(start)), (1, Var::of(duration))], -time);
                let covers = [self.formula.at_most(Var::of(start), time), !self.formula.is_nonpositive(end)];
                let runs = self.formula.gate(covers);
                if let Some(demand) = self.model.value(demand) {
                    flags.push((demand.into(), runs));
                } else {
                    let load = self.new_var(0, self.formula.max(Var::of(demand)).max(0));
                    self.row(&[runs], [(1, Var::of(demand)), (-1, load)], 0);
                    loads.push((1, load));
                }
            }
            let excess = self.count(flags, loads, 0);
            self.formula.row(&[], excess);
        }
    }
}
