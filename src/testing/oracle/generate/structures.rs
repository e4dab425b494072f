//! Global constraints on dozens of variables, built around the planted solution, which chance would never satisfy.

use std::sync::Arc;

use itertools::Itertools;

use super::Generator;
use crate::model::{ANY, Constraint, Domain, Linear, Relation, Rows, Shape, Task, Var};

impl Generator {
    /// One structure on new variables, which later constraints may use.
    pub fn plant_structure(&mut self) {
        let size = [6, 12, 20, 40, 70][self.rng.usize(..5)];
        let constraint = match self.rng.u8(..6) {
            0 | 1 => self.permutation(size),
            2 => self.schedule(size / 2),
            3 => self.packing(size / 2),
            4 => self.network(size),
            _ => self.assignment_of_flags(size),
        };
        assert!(self.try_to_plant(constraint), "a structure is built around the solution");
    }

    fn choice(&mut self, value: i64, domain: Domain) -> Var {
        let var = self.planted_var(value, domain);
        self.ints.push(var);
        self.model.outputs.push(var);
        var
    }

    /// A variable over `value` and some others below `size`.
    fn among(&mut self, value: i64, size: i64) -> Var {
        let (kept, has_holes) = (self.rng.i64(2..=size), self.rng.bool());
        let is_kept = |&other: &i64| {
            if has_holes {
                other == value || self.rng.i64(0..size) < kept
            } else {
                (other - value).abs() < kept
            }
        };
        let domain = (0..size).filter(is_kept).collect();
        self.choice(value, domain)
    }

    /// A size that is mostly fixed.
    fn length(&mut self, value: i64) -> Var {
        if self.rng.u8(..5) > 0 {
            return self.model.constant(value);
        }
        self.choice(value, Domain::range((value - 2).max(0), value + 1))
    }

    fn permutation(&mut self, size: i64) -> Vec<Constraint> {
        let mut tour = (0..size).collect_vec();
        self.rng.shuffle(&mut tour);
        let (mut next, mut previous) = ((0..size).collect_vec(), (0..size).collect_vec());
        for (&from, &to) in tour[self.rng.usize(..3)..].iter().circular_tuple_windows() {
            (next[from as usize], previous[to as usize]) = (to, from);
        }
        let successors = next.iter().map(|&value| self.among(value, size)).collect_vec();
        vec![match self.rng.u8(..3) {
            0 => Constraint::all_different(successors),
            1 => Constraint::Subcircuit { successors, first: 0 },
            _ => {
                let backward = previous.iter().map(|&value| self.among(value, size)).collect();
                Constraint::Inverse { forward: successors.into(), backward, first: (0, 0) }
            }
        }]
    }

    /// Each task starts as early as it fits, so the resource has little to spare.
    fn schedule(&mut self, count: i64) -> Vec<Constraint> {
        let (capacity, mut usage) = (self.rng.i64(2..=8), vec![0; 5 * count as usize]);
        let placed = (0..count).map(|_| {
            let (duration, demand) = (self.rng.usize(1..=5), self.rng.i64(1..=capacity.min(4)));
            let fits = |window: &[i64]| window.iter().all(|used| used + demand <= capacity);
            let start = usage.windows(duration).position(fits).unwrap();
            usage[start..start + duration].iter_mut().for_each(|used| *used += demand);
            [start as i64, duration as i64, demand]
        });
        let placed = placed.collect_vec();
        let horizon = placed.iter().map(|task| task[0]).max().unwrap() + 2;
        let tasks = placed.into_iter().map(|[start, duration, demand]| Task {
            start: self.among(start, horizon),
            duration: self.length(duration),
            demand: self.length(demand),
        });
        vec![Constraint::Cumulative { tasks: tasks.collect(), capacity: self.length(capacity) }]
    }

    /// Jobs that follow each other on one machine, or rectangles on three shelves.
    fn packing(&mut self, count: i64) -> Vec<Constraint> {
        let (shelves, has_options) = ([1, 3][self.rng.usize(..2)], self.rng.u8(..4) == 0);
        let (mut ends, mut placed) = (vec![0; shelves], Vec::new());
        for shelf in (0..shelves).cycle().take(count as usize) {
            let length = self.rng.i64(1..=4);
            placed.push([(ends[shelf], length), (3 * shelf as i64, self.rng.i64(2..=3))]);
            ends[shelf] += length + i64::from(self.rng.u8(..4) == 0);
        }
        let limits = [ends.into_iter().max().unwrap() + 1, 8];
        let shapes = placed.into_iter().map(|sides| Shape {
            sides: (sides.into_iter().zip(limits).take(shelves.min(2)))
                .map(|((origin, length), limit)| (self.among(origin, limit), self.length(length)))
                .collect(),
            present: if has_options { self.literal() } else { self.model.truth(true) },
        });
        vec![Constraint::NoOverlap { shapes: shapes.collect(), strict: self.rng.bool() }]
    }

    /// Tables of one arity on a few variables with `size` values.
    fn network(&mut self, size: i64) -> Vec<Constraint> {
        let (arity, has_stars) = ([2, 2, 3, 4][self.rng.usize(..4)], self.rng.u8(..4) == 0);
        let vars = self.list(6..=6, |g| {
            let value = g.rng.i64(0..size);
            g.among(value, size)
        });
        self.list(2..=6, |g| {
            let (vars, allowed) = (g.rng.choose_multiple(vars.iter().copied(), arity), g.rng.u8(..4) > 0);
            let planted_row = vars.iter().map(|&var| g.planted(var)).collect_vec();
            let cell = |g: &mut Self| if has_stars && g.rng.u8(..30) == 0 { ANY } else { g.rng.i64(0..size) };
            let mut rows =
                g.list(size as usize..=(size * size).min(900) as usize, |g| g.list(arity..=arity, cell));
            rows.retain(|row| {
                row.iter().zip(&planted_row).any(|(cell, value)| ![ANY, *value].contains(cell))
            });
            rows.extend(allowed.then_some(planted_row));
            Constraint::Table { vars: vars.into(), rows: Arc::new(Rows::new(arity, rows.concat())), allowed }
        })
    }

    /// A permutation matrix: exactly one flag in each row, and at most one in each column.
    fn assignment_of_flags(&mut self, size: i64) -> Vec<Constraint> {
        let side = size.min(9);
        let cell = |(row, column)| self.choice(i64::from(row == column), Domain::range(0, 1));
        let flags = (0..side).cartesian_product(0..side).map(cell).collect_vec();
        let mut constraints = Vec::new();
        for (index, row) in flags.chunks(side as usize).enumerate() {
            constraints.push(Linear::new(row.iter().map(|&flag| (1, flag)), Relation::Eq, 1).into());
            let column = flags.iter().skip(index).step_by(side as usize);
            let exclude = |(a, b): (&Var, &Var)| Constraint::Clause([a.is_false(), b.is_false()][..].into());
            constraints.extend(column.tuple_combinations().map(exclude));
        }
        constraints
    }
}
