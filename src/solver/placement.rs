//! Which subsolvers each thread favours.
//!
//! Complete searches gain from keeping to one way of searching, so they are dealt out, a few to a thread. Those that
//! improve a solution are short tasks, and share the remaining threads. CP-SAT divides its workers likewise.

use itertools::Itertools;

use crate::subsolvers::Role;

/// For each subsolver, by its role, whether thread `worker` favours it.
pub fn favoured(roles: &[Role], worker: usize, workers: usize, optimising: bool) -> Vec<bool> {
    // The threads that do not prove: three in eight when optimising, and else half.
    let others = if optimising { (3 * workers / 8).max(1) } else { workers / 2 };
    let provers = workers.saturating_sub(others);
    // The subsolvers of a role go to its threads in turn. With more threads than those, they repeat.
    let is_placed = |position: usize, role: Role, thread: usize, threads: usize| {
        let peers = roles.iter().positions(|&other| other == role).collect_vec();
        let period = threads.min(peers.len());
        peers.iter().position(|&peer| peer == position).is_some_and(|rank| rank % period == thread % period)
    };
    let favours = |(position, &role): (usize, &Role)| match role {
        _ if workers == 1 => true,
        Role::Default => true,
        _ if worker < provers => is_placed(position, Role::Prove, worker, provers),
        _ if optimising => role != Role::Prove,
        _ => is_placed(position, Role::Find, worker - provers, others),
    };
    roles.iter().enumerate().map(favours).collect()
}

#[cfg(test)]
mod tests {
    use super::Role::*;
    use super::*;

    const ROLES: [Role; 7] = [Prove, Default, Find, Prove, Improve, Find, Prove];

    fn hands(workers: usize, optimising: bool) -> Vec<Vec<usize>> {
        let hand =
            |worker| favoured(&ROLES, worker, workers, optimising).into_iter().positions(|is| is).collect();
        (0..workers).map(hand).collect()
    }

    #[test]
    fn two_threads_split_proving_from_the_rest() {
        assert_eq!(hands(2, true), [vec![0, 1, 3, 6], vec![1, 2, 4, 5]]);
        assert_eq!(hands(2, false), [vec![0, 1, 3, 6], vec![1, 2, 5]]);
    }

    #[test]
    fn every_subsolver_has_a_thread_and_complete_ones_spread_out() {
        for workers in 1..=20 {
            assert_eq!(hands(workers, true).concat().into_iter().unique().count(), ROLES.len());
        }
        assert_eq!(hands(8, true)[..5], [[0, 1], [1, 3], [1, 6], [0, 1], [1, 3]]);
    }
}
