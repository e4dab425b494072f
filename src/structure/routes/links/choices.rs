//! The *choices* of one arc into each stop and of one out of it: equations, or roots that elimination has put in their place.
//!
//! The arcs between stops join choices of the two sorts. The two choices of one stop are known by a clock that they share,
//! as in the constraints of Miller, Tucker and Zemlin (1960).

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::NODES;
use crate::model::{Constraint, Guard, Linear, Map, Model, Relation, Var};
use crate::structure::supposition::{Setting, Supposition, rare_value};

/// The settings of which exactly one holds.
pub type Choice = Vec<Setting>;

/// The settings that a two-valued term can stand for. With each: by how much it raises the term, and from what.
pub fn readings(
    model: &Model,
    &(factor, var): &(i64, Var),
) -> Option<impl Iterator<Item = (Setting, i128, i128)>> {
    let (root, map, own) = (model.root(var), model.map(var), &model.domains[var]);
    let domain = &model.domains[root];
    let values =
        if domain.size() == 2 { vec![domain.min(), domain.max()] } else { vec![rare_value(model, var)?] };
    (own.size() == 2).then(|| {
        values.into_iter().map(move |value| {
            let on = map.apply(value);
            let off = i128::from(factor) * i128::from(if on == own.min() { own.max() } else { own.min() });
            ((root, value), i128::from(factor) * i128::from(on) - off, off)
        })
    })
}

/// The terms of a sum that are open, and what is left of its right-hand side.
pub fn open_terms<'a>(model: &Model, linear: &'a Linear) -> (Vec<&'a (i64, Var)>, i128) {
    let fixed = linear
        .terms
        .iter()
        .filter_map(|&(factor, var)| Some(i128::from(factor) * i128::from(model.value(var)?)));
    let open = linear.terms.iter().filter(|term| model.value(term.1).is_none());
    (open.collect(), fixed.fold(linear.rhs.into(), i128::saturating_sub))
}

fn exactly_one(model: &Model, linear: &Linear) -> Option<Choice> {
    let (terms, rhs) = open_terms(model, linear);
    [1, -1].into_iter().filter(|_| terms.len() > 1).find_map(|sign: i128| {
        let rising = |term: &&(i64, Var)| readings(model, term)?.find(|reading| reading.1 * sign > 0);
        let parts: Vec<_> = terms.iter().map(rising).collect::<Option<_>>()?;
        let gap = parts.iter().try_fold(rhs, |gap, part| gap.checked_sub(part.2))?;
        parts.iter().all(|part| part.1 == gap).then(|| parts.iter().map(|part| part.0).collect())
    })
}

pub fn unguarded(model: &Model) -> impl Iterator<Item = &Linear> {
    model.constraints.iter().filter_map(|constraint| match constraint {
        Constraint::Linear(linear @ Linear { guard: Guard::Always, .. }) => Some(linear),
        _ => None,
    })
}

/// The equations, and the roots that elimination has made of others.
fn all_choices(model: &Model) -> Vec<Choice> {
    let equations = unguarded(model).filter(|linear| linear.relation == Relation::Eq);
    let mut choices = equations.filter_map(|linear| exactly_one(model, linear)).collect_vec();
    if choices.len() < 2 {
        return Vec::new();
    }
    let values_of = |root: Var| model.domains[root].values().map(|value| (root, value)).collect_vec();
    // A root for a choice comes after the Booleans that it stands for.
    let made = model.vars().filter(|&var| model.root(var) > var && rare_value(model, var).is_some());
    let made = made.map(|var| model.root(var)).unique();
    choices.extend(made.filter(|&root| model.domains[root].size() <= *NODES.end() as u64).map(values_of));
    // Of a choice between two arcs, one has become the negation of the other.
    let known = homes(&choices);
    let is_negation = |&&var: &&Var| {
        matches!(model.map(var), Map::Affine { scale: -1, .. }) && model.domains[var].size() == 2
    };
    let pairs = model.outputs.iter().filter(is_negation).map(|&var| model.root(var)).unique().map(values_of);
    let is_new = |setting: &Setting| known.get(setting).is_none_or(|homes| homes.len() == 1);
    choices.extend(pairs.filter(|pair| pair.iter().all(is_new)));
    choices
}

/// The choices of each sort, in the largest connected set of them that is bipartite.
pub fn find(model: &Model) -> Option<[Vec<Choice>; 2]> {
    let mut choices = all_choices(model);
    let (homes, mut sides, mut best) = (homes(&choices), vec![None; choices.len()], [Vec::new(), Vec::new()]);
    for first in 0..choices.len() {
        let (mut found, mut open, mut is_bipartite) = ([Vec::new(), Vec::new()], vec![(first, 0)], true);
        while let Some((choice, side)) = open.pop() {
            is_bipartite &= sides[choice].is_none_or(|known| known == side);
            if sides[choice].is_none() {
                sides[choice] = Some(side);
                found[side].push(choice);
                let others = choices[choice].iter().flat_map(|setting| homes[setting].iter().take(3));
                open.extend(others.filter(|&&other| other != choice).map(|&other| (other, 1 - side)));
            }
        }
        if is_bipartite && found[0].len() > best[0].len() {
            best = found;
        }
    }
    let take = |side: Vec<usize>| {
        side.into_iter().sorted().map(|choice| std::mem::take(&mut choices[choice])).collect()
    };
    best.iter().all(|side| NODES.contains(&side.len())).then(|| best.map(take))
}

/// By setting, the choices that it is in.
pub fn homes(choices: &[Choice]) -> FxHashMap<Setting, Vec<usize>> {
    let mut homes = FxHashMap::<_, Vec<_>>::default();
    for (index, choice) in choices.iter().enumerate() {
        choice.iter().for_each(|&setting| homes.entry(setting).or_default().push(index));
    }
    homes
}

/// The stops, each with its choice of each sort. A clock belongs to the two choices of whose arcs most bear on it.
pub fn pair_up(
    supposition: &mut Supposition,
    sorts: &[Vec<Choice>; 2],
    has_depot: bool,
) -> Option<Vec<[Option<usize>; 2]>> {
    // By variable and by sort: the choices, each after the number of its arcs that bear on the variable.
    let mut bearings = FxHashMap::<Var, [Vec<(usize, usize)>; 2]>::default();
    for (sort, (index, choice)) in
        (0..2).flat_map(|sort| sorts[sort].iter().enumerate().map(move |entry| (sort, entry)))
    {
        let mut vars = Vec::new();
        for &setting in choice {
            let is_possible = supposition.suppose(&[setting]).is_ok();
            vars.extend(
                supposition.edges.iter().filter(|_| is_possible).map(|edge| edge.from.var()).sorted().dedup(),
            );
        }
        let counts = vars.into_iter().sorted().dedup_with_count().collect_vec();
        // What only one arc bears on belongs to its other end, unless that is all there is.
        let least = counts.iter().map(|entry| entry.0).max().unwrap_or(0).min(2);
        for (count, var) in counts.into_iter().filter(|entry| entry.0 >= least) {
            bearings.entry(var).or_default()[sort].push((count, index));
        }
    }
    let strength = |sides: &[Vec<(usize, usize)>; 2]| {
        sides.iter().map(|side| side.iter().max().map_or(0, |top| top.0)).sum::<usize>()
    };
    let (mut stops, mut is_taken) = (Vec::new(), sorts.each_ref().map(|choices| vec![false; choices.len()]));
    for (_, sides) in
        bearings.iter().sorted_by_cached_key(|(var, sides)| (std::cmp::Reverse(strength(sides)), **var))
    {
        let owner = |sort: usize| {
            let tops = sides[sort].iter().max_set_by_key(|entry| entry.0);
            tops.into_iter().map(|top| top.1).filter(|&choice| !is_taken[sort][choice]).exactly_one().ok()
        };
        if let [Some(out), Some(into)] = [0, 1].map(owner) {
            (is_taken[0][out], is_taken[1][into]) = (true, true);
            stops.push([Some(out), Some(into)]);
        }
    }
    let is_known = 2 * stops.len() > sorts[0].len().max(sorts[1].len());
    let [out, into] =
        is_taken.each_ref().map(|is_taken| is_taken.iter().positions(|is_taken| !is_taken).map(Some));
    if has_depot {
        stops.extend(out.map(|out| [out, None]).chain(into.map(|into| [None, into])));
    } else {
        // A tour begins at a stop without a clock.
        stops.extend(out.zip_longest(into).map(|both| <[_; 2]>::from(both.or_default())));
    }
    is_known.then_some(stops)
}
