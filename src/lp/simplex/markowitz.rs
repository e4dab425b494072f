//! Sparse Gaussian elimination, as in Suhl and Suhl (1990). Singletons go first, and cause no fill-in. In the kernel
//! that is left, the pivot has the least `(row count - 1)·(column count - 1)` among a few (Markowitz, 1957).

use itertools::Itertools;

use super::vector::{Entries, ZERO};

/// A pivot is at least this part of the largest entry in its column.
const THRESHOLD: f64 = 0.1;
/// With no larger pivot, a matrix counts as singular.
const MIN_PIVOT: f64 = 1e-10;
/// The rows and columns that are searched for one pivot.
const SEARCHED: usize = 4;

const COLUMN: usize = 0;
const ROW: usize = 1;

#[derive(Clone, Copy)]
pub struct Pivot {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

/// A singular matrix has fewer pivots than columns.
#[derive(Default)]
pub struct Elimination {
    pub pivots: Vec<Pivot>,
    /// The number of a pivot, a later row, and the multiple of the pivot's row that was taken from that.
    pub lower: Vec<(u32, u32, f64)>,
    /// The number of a pivot, a later column, and the entry of the pivot's row there.
    pub upper: Vec<(u32, u32, f64)>,
    pub steps: u64,
}

impl Elimination {
    /// Eliminates a square matrix.
    pub fn of(columns: &[&[(u32, f64)]]) -> Self {
        let mut elimination = Self::default();
        let is_done = elimination.peel_singletons(columns);
        if elimination.pivots.len() < columns.len() {
            let mut kernel = Kernel::new(columns, &is_done);
            while let Some((row, column)) = kernel.choose(&mut elimination.steps) {
                kernel.eliminate(row, column, &mut elimination);
            }
        }
        elimination
    }

    /// Says which columns and rows have had their pivot.
    fn peel_singletons(&mut self, columns: &[&[(u32, f64)]]) -> [Vec<bool>; 2] {
        let (ends, entries) = transpose(columns);
        let rows =
            [&0].into_iter().chain(&ends).zip(&ends).map(|(&start, &end)| &entries[start..end]).collect_vec();
        let (lines, mut is_done) = ([columns, &rows], [(); 2].map(|()| vec![false; columns.len()]));
        self.steps += 6 * entries.len() as u64 + 10 * columns.len() as u64;
        for (side, across) in [(COLUMN, ROW), (ROW, COLUMN)] {
            let count =
                |line: &&[(u32, f64)]| line.iter().filter(|entry| !is_done[across][entry.0 as usize]).count();
            let mut counts = lines[side].iter().map(count).collect_vec();
            let mut singletons = counts.iter().positions(|&count| count == 1).collect_vec();
            while let Some(line) = singletons.pop() {
                let entry = lines[side][line].iter().find(|entry| !is_done[across][entry.0 as usize]);
                let Some(&(crossing, value)) =
                    entry.filter(|entry| !is_done[side][line] && entry.1.abs() > MIN_PIVOT)
                else {
                    continue;
                };
                (is_done[side][line], is_done[across][crossing as usize]) = (true, true);
                let step = self.pivots.len() as u32;
                let (column, row) =
                    if side == COLUMN { (line as u32, crossing) } else { (crossing, line as u32) };
                self.pivots.push(Pivot { row, column, value });
                for &(other, entry) in
                    lines[across][crossing as usize].iter().filter(|entry| !is_done[side][entry.0 as usize])
                {
                    counts[other as usize] -= 1;
                    singletons.extend((counts[other as usize] == 1).then_some(other as usize));
                    match side {
                        COLUMN => self.upper.push((step, other, entry)),
                        _ => self.lower.push((step, other, entry / value)),
                    }
                }
            }
        }
        is_done
    }
}

/// The entries row by row, after the end of each row among them.
fn transpose(columns: &[&[(u32, f64)]]) -> (Vec<usize>, Entries) {
    let (mut places, mut total) = (vec![0; columns.len()], 0);
    columns.iter().copied().flatten().for_each(|entry| places[entry.0 as usize] += 1);
    places.iter_mut().for_each(|place| total += std::mem::replace(place, total));
    let mut entries = vec![(0, 0.0); total];
    for (column, nonzeros) in (0..).zip(columns) {
        for &(row, value) in *nonzeros {
            entries[places[row as usize]] = (column, value);
            places[row as usize] += 1;
        }
    }
    (places, entries)
}

/// The part of the matrix that has had no pivot yet.
struct Kernel {
    columns: Vec<Entries>,
    rows: Vec<Vec<u32>>,
    /// The columns and the rows that have each count of entries, or once had it.
    by_count: Vec<[Vec<u32>; 2]>,
    /// By row, its multiplier under the current pivot, and whether the current column has an entry there.
    multipliers: Vec<(f64, bool)>,
}

impl Kernel {
    fn new(whole: &[&[(u32, f64)]], is_done: &[Vec<bool>; 2]) -> Self {
        let size = whole.len();
        let (mut columns, mut rows) = (vec![Entries::new(); size], vec![Vec::new(); size]);
        for column in is_done[COLUMN].iter().positions(|is_done| !is_done) {
            columns[column].extend(whole[column].iter().filter(|entry| !is_done[ROW][entry.0 as usize]));
            columns[column].iter().for_each(|entry| rows[entry.0 as usize].push(column as u32));
        }
        let mut kernel = Self { columns, rows, by_count: Vec::new(), multipliers: vec![(0.0, false); size] };
        (0..size as u32).for_each(|line| [COLUMN, ROW].into_iter().for_each(|side| kernel.file(side, line)));
        kernel
    }

    fn count(&self, side: usize, line: u32) -> usize {
        if side == COLUMN { self.columns[line as usize].len() } else { self.rows[line as usize].len() }
    }

    fn file(&mut self, side: usize, line: u32) {
        if let count @ 1.. = self.count(side, line) {
            self.by_count.resize_with(self.by_count.len().max(count + 1), Default::default);
            self.by_count[count][side].push(line);
        }
    }

    /// The row and the column of the next pivot.
    fn choose(&mut self, steps: &mut u64) -> Option<(u32, u32)> {
        let (mut least_fill, mut best, mut searched) = (usize::MAX, None, 0);
        for (count, side) in (1..self.by_count.len()).cartesian_product([COLUMN, ROW]) {
            for place in (0..self.by_count[count][side].len()).rev() {
                let line = self.by_count[count][side][place];
                if self.count(side, line) != count {
                    self.by_count[count][side].swap_remove(place);
                    continue;
                }
                for &column in
                    if side == COLUMN { std::slice::from_ref(&line) } else { &self.rows[line as usize] }
                {
                    let entries = &self.columns[column as usize];
                    if (count - 1) * (entries.len() - 1) >= least_fill {
                        continue;
                    }
                    *steps += 2 * entries.len() as u64;
                    let least =
                        entries.iter().fold(MIN_PIVOT, |least, entry| least.max(THRESHOLD * entry.1.abs()));
                    for &(row, _) in entries
                        .iter()
                        .filter(|entry| (side == COLUMN || entry.0 == line) && entry.1.abs() >= least)
                    {
                        let fill = (self.count(ROW, row) - 1) * (entries.len() - 1);
                        if fill < least_fill {
                            (least_fill, best) = (fill, Some((row, column)));
                        }
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCHED || least_fill <= (count - 1).pow(2)) {
                    return best;
                }
            }
        }
        best
    }

    fn eliminate(&mut self, row: u32, column: u32, elimination: &mut Elimination) {
        let (step, mut below) =
            (elimination.pivots.len() as u32, std::mem::take(&mut self.columns[column as usize]));
        below
            .iter()
            .for_each(|entry| _ = remove(&mut self.rows[entry.0 as usize], |&listed| listed == column));
        let value = remove(&mut below, |entry| entry.0 == row).1;
        elimination.pivots.push(Pivot { row, column, value });
        for (other, multiplier) in &mut below {
            *multiplier /= value;
            self.multipliers[*other as usize].0 = *multiplier;
            elimination.lower.push((step, *other, *multiplier));
            elimination.steps += 10 + self.rows[*other as usize].len() as u64 / 4;
        }
        for target in std::mem::take(&mut self.rows[row as usize]) {
            let entry = remove(&mut self.columns[target as usize], |entry| entry.0 == row).1;
            elimination.upper.push((step, target, entry));
            elimination.steps += 20 + 2 * (self.count(COLUMN, target) + below.len()) as u64;
            self.subtract(target, entry, &below);
            self.file(COLUMN, target);
        }
        for (other, _) in below {
            self.multipliers[other as usize] = (0.0, false);
            self.file(ROW, other);
        }
    }

    /// Takes `factor` times the multipliers from a column.
    fn subtract(&mut self, column: u32, factor: f64, below: &[(u32, f64)]) {
        let Self { columns, rows, multipliers, .. } = self;
        let entries = &mut columns[column as usize];
        entries.retain_mut(|(row, value)| {
            let (multiplier, is_met) = &mut multipliers[*row as usize];
            (*value, *is_met) = (*value - factor * *multiplier, *multiplier != 0.0);
            let is_cancelled = value.abs() <= ZERO && *is_met;
            if is_cancelled {
                remove(&mut rows[*row as usize], |&listed| listed == column);
            }
            !is_cancelled
        });
        for &(row, multiplier) in below {
            if !std::mem::take(&mut multipliers[row as usize].1) && (factor * multiplier).abs() > ZERO {
                entries.push((row, -factor * multiplier));
                rows[row as usize].push(column);
            }
        }
    }
}

fn remove<T>(items: &mut Vec<T>, is_wanted: impl Fn(&T) -> bool) -> T {
    items.swap_remove(items.iter().position(is_wanted).expect("rows and columns list the same entries"))
}
