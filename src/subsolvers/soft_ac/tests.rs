//! Each bound and each pruned value, against all assignments of small networks.

use itertools::Itertools;

use super::dual::Dual;
use super::network::{FORBIDDEN, Network, Node};
use crate::model::{Model, Var};

fn random_network(rng: &mut fastrand::Rng, range: i64) -> Network {
    let node = |_| {
        let values = (0..[1, 2, 3, 4, 9][rng.usize(..5)]).collect_vec();
        Node { root: Var(0), costs: values.iter().map(|_| rng.i64(-range..=range)).collect(), values }
    };
    let nodes = (0..5).map(node).collect_vec();
    let edges = (0..5).tuple_combinations().filter_map(|(x, y): (usize, usize)| {
        let cost = |_| if rng.u8(..12) == 0 { FORBIDDEN } else { rng.i64(-range..=range) };
        let costs = (0..nodes[x].values.len() * nodes[y].values.len()).map(cost).collect_vec();
        (rng.u8(..4) > 0).then_some(((x, y), costs))
    });
    Network { edges: edges.collect(), nodes, rest: Model::default(), total: Var(0) }
}

/// The allowed assignments of these values, with their costs.
fn assignments(network: &Network, live: &[Vec<u32>]) -> Vec<(Vec<u32>, i64)> {
    let priced =
        live.iter().map(|values| values.iter().copied()).multi_cartesian_product().filter_map(|values| {
            let at = |node: usize| values[node] as usize;
            let unary = network.nodes.iter().enumerate().map(|(number, node)| node.costs[at(number)]);
            let binary = network
                .edges
                .iter()
                .map(|(&(x, y), costs)| costs[at(x) * network.nodes[y].values.len() + at(y)]);
            let total =
                unary.chain(binary).map(|cost| (cost != FORBIDDEN).then_some(cost)).sum::<Option<i64>>()?;
            Some((values, total))
        });
    priced.collect()
}

#[test]
fn nothing_within_the_ceiling_is_lost_and_the_bound_ends_as_the_cost() {
    let (mut pruned, mut leaves) = (0, 0);
    for seed in 0..3000 {
        let (mut rng, range) = (fastrand::Rng::with_seed(seed), [1, 20, 1 << 22, 1 << 40][seed as usize % 4]);
        let network = random_network(&mut rng, range);
        let (mut dual, ceiling) = (Dual::new(&network), rng.i64(-4 * range..4 * range));
        loop {
            let wanted = assignments(&network, &dual.live)
                .into_iter()
                .filter(|&(_, cost)| cost <= ceiling)
                .collect_vec();
            if !dual.tighten(ceiling, 0.01) {
                assert_eq!(wanted, [], "seed {seed}");
                break;
            }
            for (values, cost) in &wanted {
                assert!(dual.bound() <= *cost, "seed {seed}");
                assert!(
                    values.iter().zip(&dual.live).all(|(value, live)| live.contains(value)),
                    "seed {seed}"
                );
            }
            let open = dual.live.iter_mut().filter(|live| live.len() > 1).collect_vec();
            let Some(live) = rng.choice(open) else {
                // Larger costs are cut off.
                if let Some((_, cost)) = assignments(&network, &dual.live).first().filter(|_| range < 1 << 24)
                {
                    assert_eq!(dual.bound(), *cost, "seed {seed}");
                    leaves += 1;
                }
                break;
            };
            live.remove(rng.usize(..live.len()));
        }
        pruned += dual.pruned.len();
    }
    assert!(pruned > 1000 && leaves > 300, "{pruned} values were pruned, and {leaves} leaves reached");
}
