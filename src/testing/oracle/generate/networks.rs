//! Fixed-charge networks with continuous flows. With whole supplies and capacities, each choice of arcs has a best flow
//! that is whole too, so trying the whole flows is an oracle for the floats.

use fastrand::Rng;
use itertools::Itertools;

use crate::model::{Domain, Double, FloatConstraint, FloatSum, Guard, Model, Objective, Order, Real, Var};

/// The sum of all supplies, and so the greatest flow that can pay.
const SUPPLY: i64 = 3;

pub struct Network {
    pub model: Model,
    /// Those in which each flow is a whole number of units, and no arc is open in vain.
    pub solutions: Vec<Vec<i64>>,
}

struct Arc {
    ends: [usize; 2],
    capacity: i64,
    flow: Var,
    is_open: Var,
    /// For a unit of flow, and for opening it.
    prices: [f64; 2],
}

impl Network {
    /// The units of flow and of cost are powers of two of any size. If it `is_large`, idle floats take it past the size
    /// that is solved in rationals.
    pub fn new(seed: u64, is_large: bool) -> Self {
        let (mut rng, mut model) = (Rng::with_seed(seed), Model::default());
        let [unit, coin] = [(); 2].map(|()| 2f64.powi([0, 0, -10, 12, 30][rng.usize(..5)]));
        let post = |model: &mut Model, terms: Vec<(f64, Real)>, order| {
            model.post(FloatConstraint::Sum(FloatSum::new(terms, order, Guard::Always)))
        };
        let nodes = rng.usize(3..5);
        let chain = (1..nodes).map(|to| [to - 1, to]).collect_vec();
        let others = rng.choose_multiple((0..nodes).array_combinations().chain([[nodes - 1, 1]]), 3);
        let mut arc = |(number, ends): (usize, [usize; 2])| {
            let capacity = if number + 1 < nodes { SUPPLY } else { rng.i64(1..=SUPPLY) };
            // Only an arc that can carry all may lack a bound, or have a big M.
            let reach = if capacity == SUPPLY { [3.0, 5.0, 1e5][rng.usize(..3)] } else { capacity as f64 };
            let flow =
                model.new_float(Double::range(0.0, if rng.bool() { f64::INFINITY } else { reach * unit }));
            let is_open = model.new_var(Domain::range(0, 1));
            post(
                &mut model,
                vec![(1.0, Real::Float(flow)), (-reach * unit, Real::Integer(is_open))],
                Order::Le,
            );
            Arc {
                ends,
                capacity,
                flow,
                is_open,
                prices: [rng.u8(..4), rng.u8(2..12)].map(|price| f64::from(price) * coin),
            }
        };
        let arcs = chain.into_iter().chain(others).enumerate().map(&mut arc).collect_vec();
        let mut demands = vec![0; nodes];
        demands[0] = -SUPPLY;
        (0..SUPPLY).for_each(|_| demands[rng.usize(1..nodes)] += 1);
        let sign = |arc: &Arc, node: usize| i64::from(arc.ends[1] == node) - i64::from(arc.ends[0] == node);
        for (node, &demand) in demands.iter().enumerate() {
            let flows = arcs
                .iter()
                .filter(|arc| arc.ends.contains(&node))
                .map(|arc| (sign(arc, node) as f64, Real::Float(arc.flow)));
            post(&mut model, flows.chain([(-demand as f64, Real::constant(unit))]).collect(), Order::Eq);
        }
        let idle = (0..if is_large { 601 } else { 0 })
            .map(|_| (1.0, Real::Float(model.new_float(Double::range(0.0, 1.0)))))
            .collect_vec();
        post(&mut model, idle.into_iter().chain([(-1.0, Real::constant(1.0))]).collect(), Order::Le);
        let total = model.new_float(Double::range(f64::MIN, f64::MAX));
        let costs = arcs.iter().flat_map(|arc| {
            [(arc.prices[0] / unit, Real::Float(arc.flow)), (arc.prices[1], Real::Integer(arc.is_open))]
        });
        post(&mut model, costs.chain([(-1.0, Real::Float(total))]).collect(), Order::Eq);
        model.objective = Some(Objective { var: total, maximize: false });
        model.outputs = arcs.iter().map(|arc| arc.is_open).collect();

        let is_balanced = |flows: &Vec<i64>| {
            (0..nodes).all(|node| {
                arcs.iter().zip(flows).map(|(arc, flow)| sign(arc, node) * flow).sum::<i64>() == demands[node]
            })
        };
        let solution = |flows: Vec<i64>| {
            let (mut values, mut cost) = (vec![0; model.domains.len()], 0.0);
            for (arc, flow) in arcs.iter().zip(flows) {
                (values[arc.flow], values[arc.is_open]) = (Double::new(flow as f64 * unit).0, flow.min(1));
                cost += arc.prices[0] * flow as f64 + arc.prices[1] * flow.min(1) as f64;
            }
            values[total] = Double::new(cost).0;
            values
        };
        let solutions = arcs
            .iter()
            .map(|arc| 0..=arc.capacity)
            .multi_cartesian_product()
            .filter(is_balanced)
            .map(solution)
            .collect();
        Self { model, solutions }
    }
}
