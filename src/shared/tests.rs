use std::sync::Mutex;
use std::time::Duration;

use super::*;
use crate::engine::Atom;

fn solution(cost: i64) -> Solution {
    Solution {
        cost: Cost::default().with_code(cost),
        values: [cost].into(),
        assignment: Some([].into()),
        author: "test",
    }
}

/// Runs three workers, of which `late` starts well after the others. Returns the solutions that were told, and the end.
fn transcript(
    goal: Goal,
    deterministic: bool,
    late: usize,
    work: impl Fn(&Shared) -> End + Sync,
) -> Vec<String> {
    let (heard, monitor) = (Mutex::new(Vec::new()), Monitor::default());
    let listener = |news| {
        if let News::Solution { solution, worker } = news {
            heard.lock().unwrap().push(format!("{} from {worker}", solution.cost));
        }
        std::ops::ControlFlow::Continue(())
    };
    let hub = Hub::new(&listener, &monitor, goal, Pool::new(2, [].into(), 0.0), 3, deterministic);
    let (hub, work) = (&hub, &work);
    std::thread::scope(|scope| {
        for worker in 0..3 {
            scope.spawn(move || {
                let shared = Shared::new(hub, worker, 10, u64::MAX);
                std::thread::sleep(Duration::from_millis(if worker == late { 20 } else { 0 }));
                shared.leave(work(&shared), 0);
            });
        }
    });
    [heard.lock().unwrap().clone(), vec![format!("{:?}", hub.end().unwrap())]].concat()
}

#[test]
fn in_lockstep_the_order_of_arrival_does_not_matter() {
    let work = |shared: &Shared| {
        let mut reader = shared.new_reader();
        shared.publish(solution([7, 5, 6][shared.worker])).unwrap();
        shared.share(&reader, [Atom::TRUE][..].into());
        assert!(shared.read_clauses(&mut reader, 2).is_empty(), "a clause came before the round was over");
        shared.check_in(10).unwrap();
        assert_eq!((shared.best().unwrap().cost.code, shared.read_clauses(&mut reader, 2).len()), (5, 2));
        // The proof of the first worker comes in the same round as the solution of the last.
        if shared.worker == 0 {
            return End::Exhausted;
        }
        shared.publish(solution(5 - shared.worker as i64)).and(shared.check_in(20)).unwrap_err()
    };
    for late in 0..3 {
        let heard = transcript(Goal::Optimum, true, late, work);
        assert_eq!(heard, ["7 from 0", "5 from 1", "4 from 1", "3 from 2", "Exhausted"]);
    }
}

#[test]
fn one_solution_is_given_when_all_workers_find_one() {
    for deterministic in [false, true] {
        let heard = transcript(Goal::OneSolution, deterministic, 0, |shared| {
            shared.publish(solution(0)).unwrap_err()
        });
        assert_eq!((heard.len(), &*heard[1]), (2, "Stopped"));
    }
}

#[test]
fn nobody_waits_for_a_worker_that_has_retired() {
    let work = |shared: &Shared| match shared.worker {
        0 => (1..4).try_for_each(|round| shared.check_in(10 * round)).err().unwrap_or(End::Exhausted),
        _ => End::Retired,
    };
    assert_eq!(transcript(Goal::Optimum, true, 1, work), ["Exhausted"]);
}
