//! Relations on roots as lists of tuples, with the join and the projection of relational algebra.

use std::cmp::Ordering;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::model::{ANY, Constraint, Guard, Linear, Map, Model, Relation, Row, Rows, Var, check, roles};

type Key = SmallVec<[i64; 4]>;
pub type Roots = SmallVec<[Var; 4]>;

/// The assignments of some roots that satisfy some constraints.
#[derive(Clone, Debug)]
pub struct Tuples {
    pub roots: Vec<Var>,
    cells: Vec<i64>,
    len: usize,
}

/// Joins constraints within a budget.
pub struct Joiner {
    /// The most tuples in any list on the way.
    pub max_tuples: u64,
    /// The work that is left, in cells written or read.
    pub work: i64,
}

/// The distinct roots under a constraint that are not fixed, unless there are more than `limit`.
pub fn open_roots(model: &Model, constraint: &Constraint, limit: usize) -> Option<Roots> {
    let mut roots = Roots::new();
    constraint.for_each_var(|var| {
        let root = model.root(var);
        if roots.len() <= limit && model.value(root).is_none() && !roots.contains(&root) {
            roots.push(root);
        }
    });
    (roots.len() <= limit).then_some(roots)
}

/// The number of assignments of some roots, saturated.
pub fn combinations(model: &Model, roots: &[Var]) -> u64 {
    roots.iter().fold(1, |product, &root| product.saturating_mul(model.domains[root].size()))
}

impl Tuples {
    fn on(roots: Vec<Var>) -> Self {
        Self { roots, cells: Vec::new(), len: 0 }
    }

    /// The one assignment of no roots.
    pub fn unit() -> Self {
        Self { len: 1, ..Self::on(Vec::new()) }
    }

    /// Every choice of one value from each list.
    pub fn product(roots: &[Var], values: &[impl AsRef<[i64]>]) -> Self {
        values.iter().zip(roots).fold(Self::unit(), |tuples, (values, &root)| {
            let mut longer = Self::on([&tuples.roots[..], &[root]].concat());
            for (tuple, &value) in tuples.iter().cartesian_product(values.as_ref()) {
                longer.push(tuple);
                longer.cells.push(value);
            }
            longer
        })
    }

    /// Other tuples on the same roots.
    pub fn with_only<'t>(&self, tuples: impl Iterator<Item = &'t [i64]>) -> Self {
        let mut chosen = Self::on(self.roots.clone());
        tuples.for_each(|tuple| chosen.push(tuple));
        chosen
    }

    fn push(&mut self, tuple: &[i64]) {
        self.cells.extend_from_slice(tuple);
        self.len += 1;
    }

    pub fn len(&self) -> usize {
        self.len
    }

    fn get(&self, position: usize) -> &[i64] {
        &self.cells[position * self.roots.len()..][..self.roots.len()]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[i64]> + Clone {
        (0..self.len).map(|position| self.get(position))
    }

    /// A tuple that begins with `prefix`. The tuples must be sorted.
    pub fn find(&self, prefix: &[i64]) -> Option<&[i64]> {
        let (mut low, mut high) = (0, self.len);
        while low < high {
            let middle = low.midpoint(high);
            match self.get(middle)[..prefix.len()].cmp(prefix) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Some(self.get(middle)),
                Ordering::Greater => high = middle,
            }
        }
        None
    }

    pub fn column(&self, root: Var) -> Option<usize> {
        self.roots.iter().position(|&listed| listed == root)
    }

    fn columns(&self, roots: &[Var]) -> Vec<usize> {
        roots.iter().filter_map(|&root| self.column(root)).collect()
    }

    /// The value of a variable in a tuple. A root that has no column must be fixed.
    pub fn value(&self, model: &Model, var: Var, tuple: &[i64]) -> i64 {
        let root = model.root(var);
        model
            .map(var)
            .apply(self.column(root).map_or_else(|| model.domains[root].min(), |column| tuple[column]))
    }

    /// The same tuples with the columns of `first` in front, in lexicographic order.
    pub fn sorted(&self, first: &[Var]) -> Self {
        let mut sorted = Self::on(first.iter().chain(&self.roots).copied().unique().collect());
        let columns = self.columns(&sorted.roots);
        let tuples = self.iter().map(|tuple| key(tuple, &columns));
        tuples.sorted_unstable().for_each(|tuple| sorted.push(&tuple));
        sorted
    }

    /// Projection onto `roots`. The other columns stay, with one witness for each tuple.
    fn projected(self, roots: &[Var]) -> Self {
        let (columns, mut seen) = (self.columns(roots), FxHashSet::default());
        self.with_only(self.iter().filter(|tuple| seen.insert(key(tuple, &columns))))
    }
}

fn key(tuple: &[i64], columns: &[usize]) -> Key {
    columns.iter().map(|&column| tuple[column]).collect()
}

/// A variable that the constraint computes, which is the only one under its root, and an affine image of it.
fn output(model: &Model, constraint: &Constraint, unbound: &[Var]) -> Option<Var> {
    let is_free = |&var: &Var| {
        let mut occurrences = 0;
        constraint.for_each_var(|other| occurrences += usize::from(model.root(other) == model.root(var)));
        unbound.contains(&model.root(var)) && matches!(model.map(var), Map::Affine { .. }) && occurrences == 1
    };
    match constraint {
        Constraint::Linear(Linear { terms, relation: Relation::Eq, guard: Guard::Always, .. }) => {
            let terms = terms.iter().filter(|term| term.0 != 0 && model.value(term.1).is_none());
            terms.map(|term| term.1).filter(is_free).max_by_key(|&var| model.domains[model.root(var)].size())
        }
        _ => roles::result(constraint).filter(is_free),
    }
}

impl Joiner {
    /// The extensions of `tuples` that satisfy all of `constraints`, one for each assignment of `kept`.
    pub fn join_all(
        &mut self,
        model: &Model,
        mut tuples: Tuples,
        constraints: &[&Constraint],
        kept: &[Var],
    ) -> Option<Tuples> {
        let with_scope = |&constraint| Some((constraint, open_roots(model, constraint, u64::BITS as usize)?));
        let mut waiting: Vec<(&Constraint, Roots)> =
            constraints.iter().map(with_scope).collect::<Option<_>>()?;
        self.spend(tuples.cells.len() as u64)?;
        // The constraint that adds the fewest tuples goes first.
        while let Some(next) = waiting
            .iter()
            .position_min_by_key(|(constraint, scope)| fan_out(model, &tuples, constraint, scope))
        {
            let (constraint, scope) = waiting.swap_remove(next);
            tuples = self.join(model, &tuples, constraint, &scope)?;
            let is_live =
                |root: &Var| kept.contains(root) || waiting.iter().any(|(_, scope)| scope.contains(root));
            if !scope.iter().all(is_live) {
                let live = tuples.roots.iter().copied().filter(is_live).collect_vec();
                tuples = tuples.projected(&live);
            }
        }
        Some(tuples)
    }

    /// `None` if that is more than is left.
    pub fn spend(&mut self, work: u64) -> Option<()> {
        self.work = self.work.checked_sub_unsigned(work).filter(|&left| left >= 0)?;
        Some(())
    }

    fn push(&mut self, tuples: &mut Tuples, tuple: &[i64]) -> Option<()> {
        tuples.push(tuple);
        self.spend(tuple.len() as u64).filter(|()| tuples.len as u64 <= self.max_tuples)
    }

    fn join(
        &mut self,
        model: &Model,
        left: &Tuples,
        constraint: &Constraint,
        scope: &[Var],
    ) -> Option<Tuples> {
        let Constraint::Table { vars, rows, allowed } = constraint else {
            return self.extend(model, left, scope, Some(constraint), |tuples, tuple| {
                check::satisfies(constraint, &|var| tuples.value(model, var, tuple))
            });
        };
        let right = self.listed(model, vars, rows, scope)?;
        if *allowed {
            return self.hash_join(left, &right);
        }
        let forbidden: FxHashSet<_> = right.iter().collect();
        self.extend(model, left, scope, None, |tuples, tuple| {
            !forbidden.contains(
                &scope.iter().filter_map(|&root| Some(tuple[tuples.column(root)?])).collect::<Key>()[..],
            )
        })
    }

    /// Generate and test, on the roots of `scope` that have no column yet. The one that `definer` computes, if any, is
    /// not enumerated.
    fn extend(
        &mut self,
        model: &Model,
        left: &Tuples,
        scope: &[Var],
        definer: Option<&Constraint>,
        is_allowed: impl Fn(&Tuples, &[i64]) -> bool,
    ) -> Option<Tuples> {
        let mut free: Roots = scope.iter().copied().filter(|&root| left.column(root).is_none()).collect();
        let definition = definer.and_then(|definer| Some((definer, output(model, definer, &free)?)));
        let computed = definition.map(|(_, output)| model.root(output));
        free.retain(|root| Some(*root) != computed);
        let tries = combinations(model, &free).saturating_mul(left.len.max(1) as u64);
        if tries / 4 > self.max_tuples {
            return None;
        }
        self.spend(2 * tries * scope.len() as u64)?;
        let mut joined = Tuples::on(left.roots.iter().chain(&free).copied().chain(computed).collect());
        let choices =
            free.iter().map(|&root| model.domains[root].values()).multi_cartesian_product().collect_vec();
        let mut tuple = vec![0; joined.roots.len()];
        for (known, choice) in left.iter().cartesian_product(&choices) {
            tuple.iter_mut().zip(known.iter().chain(choice)).for_each(|(cell, value)| *cell = *value);
            let is_tuple = match definition {
                None => is_allowed(&joined, &tuple),
                Some((definer, output)) => {
                    let image =
                        roles::compute(definer, output, &|var| joined.value(model, var, &tuple).into());
                    let value = image.and_then(|image| argument(model, output, image));
                    value.inspect(|&value| tuple[joined.roots.len() - 1] = value).is_some()
                }
            };
            if is_tuple {
                self.push(&mut joined, &tuple)?;
            }
        }
        Some(joined)
    }

    /// The rows of a table in terms of `scope`, its open roots.
    fn listed(&mut self, model: &Model, vars: &[Var], rows: &Rows, scope: &[Var]) -> Option<Tuples> {
        let sizes = scope.iter().map(|&root| model.domains[root].size());
        if sizes.clone().any(|size| size > self.max_tuples) {
            return None;
        }
        self.spend(sizes.sum::<u64>() + (rows.len() * rows.arity()) as u64)?;
        let by_root = |root: Var| vars.iter().positions(move |&var| model.root(var) == root).collect_vec();
        let stars = scope.iter().map(|&root| {
            let (columns, values) = (by_root(root), model.domains[root].values());
            let images = values.clone().map(|value| (model.map(vars[columns[0]]).apply(value), value));
            (values.map(|value| (ANY, value)).chain(images).into_group_map(), columns)
        });
        let stars = stars.collect_vec();
        let fits = |row: Row, column: usize, value: i64| {
            row[column] == ANY || row[column] == model.map(vars[column]).apply(value)
        };
        let fixed =
            (0..vars.len()).filter_map(|column| Some((column, model.value(model.root(vars[column]))?)));
        let (fixed, mut tuples) = (fixed.collect_vec(), Tuples::on(scope.into()));
        for row in rows.iter().filter(|&row| fixed.iter().all(|&(column, value)| fits(row, column, value))) {
            let choices = stars.iter().map(|(preimages, columns)| {
                let values = preimages.get(&row[columns[0]]).into_iter().flatten().copied();
                values.filter(move |&value| columns[1..].iter().all(|&column| fits(row, column, value)))
            });
            match choices.clone().map(|choice| choice.exactly_one().ok()).collect::<Option<Key>>() {
                Some(tuple) => self.push(&mut tuples, &tuple)?,
                None => {
                    choices.multi_cartesian_product().try_for_each(|tuple| self.push(&mut tuples, &tuple))?
                }
            }
        }
        Some(tuples)
    }

    fn hash_join(&mut self, left: &Tuples, right: &Tuples) -> Option<Tuples> {
        let (common, new): (Vec<_>, Vec<_>) =
            right.roots.iter().partition(|&&root| left.column(root).is_some());
        let (left_key, right_key, added) =
            (left.columns(&common), right.columns(&common), right.columns(&new));
        let mut matches = FxHashMap::<Key, SmallVec<[&[i64]; 1]>>::default();
        right.iter().for_each(|tuple| matches.entry(key(tuple, &right_key)).or_default().push(tuple));
        let (mut joined, mut tuple) = (Tuples::on([&left.roots[..], &new].concat()), Vec::new());
        for known in left.iter() {
            for other in matches.get(&key(known, &left_key)).into_iter().flatten() {
                tuple.clear();
                tuple.extend(known.iter().copied().chain(added.iter().map(|&column| other[column])));
                self.push(&mut joined, &tuple)?;
            }
        }
        Some(joined)
    }
}

/// The value of the root under `var`, whose map is affine, that gives it `image`.
fn argument(model: &Model, var: Var, image: i128) -> Option<i64> {
    let &Map::Affine { scale, offset } = model.map(var) else { return None };
    let shifted = i64::try_from(image.checked_sub(offset.into())?).ok()?;
    let value = shifted.checked_div(scale).filter(|value| value * scale == shifted)?;
    model.domains[model.root(var)].contains(value).then_some(value)
}

/// About how many tuples each one of `tuples` becomes in a join with `constraint`.
fn fan_out(model: &Model, tuples: &Tuples, constraint: &Constraint, scope: &[Var]) -> u64 {
    let (bound, mut free): (Vec<_>, Vec<_>) = scope.iter().partition(|&&root| tuples.column(root).is_some());
    if let Constraint::Table { rows, allowed: true, .. } = constraint {
        return rows.len() as u64 / combinations(model, &bound);
    }
    let computed = output(model, constraint, &free).map(|var| model.root(var));
    free.retain(|&root| Some(root) != computed);
    combinations(model, &free)
}
