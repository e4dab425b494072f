//! New columns, and the Lagrangian bound. The simplex's prices are only hints: for any `y`, `Σ min(cost + y·entries) - y·rhs`
//! is a bound, and that is added up in integers.

use itertools::Itertools;

use super::{Column, Master, NO_PATH, Priced, Program, Restricted, WIDTH, total};

/// The most labels of a layer in the search for a part's first column.
const MAX_WIDTH: usize = 1 << 12;
/// A column must be cheaper than its part's value by this part of a usual cost.
const LEAST_GAIN: f64 = 1e-5;

impl Master {
    /// Gives each part a column that is allowed, and says whether it could.
    pub(super) fn cover_parts(&mut self, program: &Program) -> bool {
        let mut is_covered = vec![false; self.parts.len()];
        self.columns.iter().for_each(|column| is_covered[column.part] |= column.is_allowed);
        let prices = whole_prices(program, &self.center);
        for part in is_covered.into_iter().positions(|is_covered| !is_covered) {
            let (prices, mut width) = (choice_prices(program, part, &prices), WIDTH);
            loop {
                let Priced { paths, bound } = self.price(program, part, &prices, NO_PATH, width);
                if let Some((_, choices)) = paths.into_iter().next() {
                    break self.add(program, part, choices);
                }
                if bound == NO_PATH || width >= MAX_WIDTH {
                    (self.bound, self.is_fresh) = (if bound == NO_PATH { i64::MAX } else { i64::MIN }, true);
                    return false;
                }
                width *= 8;
            }
        }
        true
    }

    /// What a choice adds to the price of a column, as the simplex has that.
    fn row_price(&self, program: &Program, part: usize, choice: usize, prices: &[i64]) -> i64 {
        match self.parts[part].is_settled[choice] {
            true => program.parts[part].costs[choice] * program.unit,
            false => choice_price(program, part, choice, prices),
        }
    }

    /// The cheapest paths of a part below the ceiling, from its pool or else new ones.
    fn price(
        &mut self,
        program: &Program,
        part: usize,
        prices: &[i64],
        ceiling: i64,
        width: usize,
    ) -> Priced {
        let Restricted { is_allowed, pricer, pool, .. } = &mut self.parts[part];
        let allowed =
            pool.iter().enumerate().filter(|entry| entry.1.iter().all(|&choice| is_allowed[choice as usize]));
        let pooled =
            allowed.map(|(at, choices)| (total(prices, choices), at)).min().filter(|entry| entry.0 < ceiling);
        self.work += (pool.len() * program.parts[part].layers.len() / 8) as u64;
        let ceiling = pooled.map_or(ceiling, |entry| entry.0);
        let mut priced = pricer.price(&program.parts[part], prices, ceiling, width, &mut self.work);
        priced.paths.extend(pooled.and_then(|(price, at)| Some((price, pool.remove(at)?))));
        priced
    }

    /// Prices each part at `point`, and adds the columns that cut off the `exact` prices, or without those all.
    /// Says whether there were any.
    pub(super) fn generate(
        &mut self,
        program: &Program,
        point: Vec<f64>,
        exact: Option<&[f64]>,
        width: usize,
    ) -> bool {
        let (prices, exact) =
            (whole_prices(program, &point), exact.map(|exact| whole_prices(program, exact)));
        let by_part = (0..self.parts.len()).map(|part| choice_prices(program, part, &prices)).collect_vec();
        let mut ceilings = vec![NO_PATH; self.parts.len()];
        for Column { part, choices, .. } in self.columns.iter().filter(|column| column.is_allowed) {
            ceilings[*part] = total(&by_part[*part], choices).min(ceilings[*part]);
            self.work += choices.len() as u64 / 4;
        }
        let sides = program.links.iter().zip(&prices).map(|(link, price)| link.rhs * price).sum::<i64>();
        let (mut found, count) = (program.constant * program.unit - sides, self.columns.len());
        let (mut bound, scale) = (found, program.usual_cost * program.unit as f64);
        for (part, (prices, ceiling)) in by_part.into_iter().zip(ceilings).enumerate() {
            self.work += 20 + prices.len() as u64;
            let Priced { paths, bound: least } = self.price(program, part, &prices, ceiling, width);
            (found, bound) =
                (found + paths.first().map_or(ceiling, |path| path.0), bound.saturating_add(least));
            let value = (self.simplex.value(program.links.len() + part) - LEAST_GAIN) * scale;
            for (_, choices) in paths {
                let price = |exact: &Vec<i64>| {
                    choices
                        .iter()
                        .map(|&choice| self.row_price(program, part, choice as usize, exact))
                        .sum::<i64>()
                };
                let is_known =
                    || self.columns.iter().any(|column| column.part == part && column.choices == choices);
                if exact.as_ref().is_none_or(|exact| (price(exact) as f64) < value) && !is_known() {
                    self.add(program, part, choices);
                }
            }
        }
        self.bound = num_integer::Integer::div_ceil(&bound, &program.unit).max(self.bound);
        let estimate = found as f64 / program.unit as f64;
        if estimate > self.estimate || width > WIDTH {
            (self.estimate, self.center) = (estimate, point);
        }
        self.columns.len() > count
    }
}

/// The simplex's prices as whole numbers within their range.
fn whole_prices(program: &Program, point: &[f64]) -> Vec<i64> {
    let prices = program.links.iter().zip(point).map(|(link, price)| {
        let least = if link.is_equation { -program.max_price } else { 0.0 };
        ((price * program.usual_cost).clamp(least, program.max_price) / link.norm * program.unit as f64)
            as i64
    });
    prices.collect()
}

fn choice_price(program: &Program, part: usize, choice: usize, prices: &[i64]) -> i64 {
    let part = &program.parts[part];
    let entries = part.entries[choice].iter().map(|&(link, amount)| amount * prices[link as usize]);
    part.costs[choice] * program.unit + entries.sum::<i64>()
}

fn choice_prices(program: &Program, part: usize, prices: &[i64]) -> Vec<i64> {
    (0..program.parts[part].values.len()).map(|choice| choice_price(program, part, choice, prices)).collect()
}
