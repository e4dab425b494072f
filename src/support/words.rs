//! Operations on bit sets, in the widest vector instructions that the processor turns out to have.

/// On fewer words, choosing the instructions costs more than they save: at 32, a quarter more.
pub const MIN_VECTORISED: usize = 128;

#[inline(always)]
pub fn combine_plainly(target: &mut [u64], source: &[u64], operation: impl Fn(u64, u64) -> u64) {
    target.iter_mut().zip(source).for_each(|(word, &other)| *word = operation(*word, other));
}

#[inline]
fn combine(target: &mut [u64], source: &[u64], operation: impl Fn(u64, u64) -> u64) {
    if target.len() < MIN_VECTORISED {
        return combine_plainly(target, source, operation);
    }
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || combine_plainly(target, source, operation),
    );
}

#[inline]
pub fn unite(target: &mut [u64], source: &[u64]) {
    combine(target, source, |a, b| a | b);
}

#[inline]
pub fn intersect(target: &mut [u64], source: &[u64]) {
    combine(target, source, |a, b| a & b);
}

#[inline]
pub fn subtract(target: &mut [u64], source: &[u64]) {
    combine(target, source, |a, b| a & !b);
}
