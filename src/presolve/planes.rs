//! Arithmetic that was written out as a table. If the rows of a large ternary table are just the points of a few planes
//! `±x ± y ± z = c`, as for a sum, a distance or a time modulo a period, it becomes those equations. They propagate bounds
//! in constant time, and give reasons that speak of bounds.

use std::sync::Arc;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use crate::model::{Constraint, Domain, Guard, Linear, Model, Relation, Rows};
use crate::parameters::Parameters;

const MAX_PLANES: usize = 3;
/// The rows from which planes are guessed.
const SAMPLE: usize = 64;
/// The most pairs of values that are gone through, for each row and plane.
const MAX_SPARSITY: u64 = 64;
const MAX_VALUE: i64 = 1 << 40;

type Point = [i64; 3];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Plane {
    factors: Point,
    rhs: i64,
}

impl Plane {
    fn through(factors: Point, point: Point) -> Self {
        Self { factors, rhs: (0..3).map(|axis| factors[axis] * point[axis]).sum() }
    }

    fn has(self, point: Point) -> bool {
        self == Self::through(self.factors, point)
    }

    /// Its points within the columns' values. `None` if that takes more than `limit` tries.
    fn points(self, columns: &[Domain], limit: u64) -> Option<impl Iterator<Item = Point>> {
        let solved =
            (0..3).filter(|&axis| self.factors[axis] != 0).max_by_key(|&axis| columns[axis].size())?;
        let [a, b] = [1, 2].map(|step| (solved + step) % 3);
        if columns[a].size() * columns[b].size() > limit {
            return None;
        }
        let points = iproduct!(columns[a].values(), columns[b].values()).map(move |(x, y)| {
            let mut point = [0; 3];
            (point[a], point[b]) = (x, y);
            point[solved] = self.factors[solved] * (self.rhs - Self::through(self.factors, point).rhs);
            point
        });
        Some(points.filter(move |point| columns[solved].contains(point[solved])))
    }
}

/// The points within the columns' values that are on some plane.
struct Union {
    columns: Vec<Domain>,
    planes: Vec<Plane>,
}

impl Union {
    fn of(rows: &Rows) -> Option<Self> {
        if !rows.values().iter().all(|value| (-MAX_VALUE..=MAX_VALUE).contains(value)) {
            return None;
        }
        let points = rows.iter().map(|row| [row[0], row[1], row[2]]);
        let (mut planes, mut rest) = (Vec::new(), points.clone().collect_vec());
        while !rest.is_empty() {
            if planes.len() >= MAX_PLANES {
                return None;
            }
            let plane = commonest_plane(&rest)?;
            rest.retain(|&point| !plane.has(point));
            planes.push(plane);
        }
        let columns: Vec<_> = (0..3).map(|column| rows.column(column)).collect::<Option<_>>()?;
        let mut count = 0;
        for (position, plane) in planes.iter().enumerate() {
            let on_plane = plane.points(&columns, MAX_SPARSITY * rows.len() as u64)?;
            count += on_plane
                .filter(|&point| !planes[..position].iter().any(|earlier| earlier.has(point)))
                .count();
        }
        (count == points.sorted_unstable().dedup().count()).then_some(Self { columns, planes })
    }
}

fn commonest_plane(points: &[Point]) -> Option<Plane> {
    let normals = iproduct!(-1..=1, -1..=1, -1..=1).map(Point::from).filter(|&factors| factors > [0; 3]);
    let sample = points.iter().step_by(points.len().div_ceil(SAMPLE));
    let planes = iproduct!(normals, sample).map(|(factors, &point)| Plane::through(factors, point));
    planes.sorted_unstable().dedup_with_count().max().map(|entry| entry.1)
}

/// By table, its planes if it has them.
#[derive(Default)]
pub struct Planes(FxHashMap<*const Rows, Option<Union>>);

impl Planes {
    /// Posts the equations in place of a table, and says whether it could.
    pub fn post(&mut self, model: &mut Model, constraint: &Constraint, parameters: &Parameters) -> bool {
        let Constraint::Table { vars, rows, allowed: true } = constraint else { return false };
        if vars.len() != 3 || rows.len() < parameters.plane_rows {
            return false;
        }
        let Some(Union { columns, planes }) =
            self.0.entry(Arc::as_ptr(rows)).or_insert_with(|| Union::of(rows))
        else {
            return false;
        };
        vars.iter()
            .zip(columns)
            .for_each(|(&var, values)| model.post(Constraint::member(var, values.clone())));
        let equation = |plane: &Plane| {
            let terms = plane.factors.into_iter().zip(vars.iter().copied()).filter(|term| term.0 != 0);
            Linear::new(terms, Relation::Eq, plane.rhs)
        };
        if let [plane] = &planes[..] {
            model.post(equation(plane));
            return true;
        }
        let cases = planes.iter().map(|_| model.new_bool().is_true()).collect_vec();
        planes
            .iter()
            .zip(&cases)
            .for_each(|(plane, &case)| model.post(equation(plane).guarded(Guard::Iff(case))));
        model.post_clause(cases);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn planes(points: impl Iterator<Item = Point>) -> Option<usize> {
        Union::of(&Rows::new(3, points.flatten().collect())).map(|union| union.planes.len())
    }

    #[test]
    fn sums_and_distances_are_recognised_unless_a_row_is_missing() {
        let pairs = || iproduct!(0..30i64, 5..20i64);
        assert_eq!(planes(pairs().map(|(x, y)| [x - y + 7, x, y])), Some(1));
        assert_eq!(planes(pairs().map(|(x, y)| [x, y, (x - y).abs()])), Some(2));
        assert_eq!(planes(pairs().map(|(x, y)| [x, y, x * y])), None);
        let twice_and_never =
            pairs().map(|(x, y)| if (x, y) == (9, 9) { [9, 10, 19] } else { [x, y, x + y] });
        assert_eq!(planes(twice_and_never), None);
    }
}
