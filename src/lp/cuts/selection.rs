//! Which cuts of a round join the simplex: the best first, and no two that are nearly parallel (Achterberg, 2007).

use itertools::Itertools;

use crate::lp::program::Row;
use crate::lp::scaling::Scaling;

/// The least distance by which a cut must miss the solution.
const MIN_EFFICACY: f64 = 1e-4;
/// The greatest cosine between two cuts of one round.
const MAX_PARALLELISM: f64 = 0.9;
/// A cut is at least this part as good as the best tenth.
const MIN_MERIT: f64 = 0.05;

/// Up to `count` cuts. A term whose column is between its bounds fills the factors of the basis, so a cut with fewer of
/// those is preferred.
pub fn select<T>(
    cuts: Vec<(Row, T)>,
    (values, bounds): (&[f64], &[(f64, f64)]),
    scaling: &Scaling,
    count: usize,
    work: &mut u64,
) -> Vec<(Row, T)> {
    let is_inner = |term: &&(f64, u32)| {
        let (value, (min, max)) = (values[term.1 as usize], bounds[term.1 as usize]);
        (value - min).min(max - value) > 1e-7 * scaling.units[term.1 as usize]
    };
    let measured = cuts.into_iter().filter_map(|cut| {
        let norm = scaling.norm(&cut.0);
        let (efficacy, inner) = (cut.0.violation(values) / norm, cut.0.terms.iter().filter(is_inner).count());
        (efficacy >= MIN_EFFICACY).then(|| (efficacy / (1.0 + inner as f64).sqrt(), norm, cut))
    });
    let ranked = measured.sorted_by(|a, b| b.0.total_cmp(&a.0)).collect_vec();
    let least = ranked.get(ranked.len() / 10).map_or(0.0, |good| MIN_MERIT * good.0);
    // By column, the chosen cuts that have it, with their entries there.
    let (mut chosen, mut uses) = (Vec::new(), vec![Vec::<(usize, f64)>::new(); values.len()]);
    for (_, norm, cut) in ranked.into_iter().take_while(|entry| entry.0 >= least) {
        let mut cosines = vec![0.0; chosen.len()];
        for (column, entry) in scaling.entries(&cut.0.terms, norm) {
            uses[column as usize].iter().for_each(|&(other, factor)| cosines[other] += entry * factor);
            *work += 1 + uses[column as usize].len() as u64 / 4;
        }
        *work += cosines.len() as u64 / 8;
        if cosines.iter().all(|&cosine| cosine <= MAX_PARALLELISM) {
            scaling
                .entries(&cut.0.terms, norm)
                .for_each(|(column, entry)| uses[column as usize].push((chosen.len(), entry)));
            chosen.push(cut);
        }
        if chosen.len() == count {
            break;
        }
    }
    chosen
}
