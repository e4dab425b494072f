//! Every task with every way of searching and every limit. Each pair works, or is refused with its reason.

mod common;

use std::fmt::Write;

use common::{Run, fcsp_on};

/// Each is a Golomb ruler, with something that gives it to another part of the solver.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Task {
    Optimum,
    Floats,
    ScaledFloats,
    Goals,
    Hooks,
    Windows,
    AllOptima,
    Enumeration,
    Explanation,
}

use Task::*;

const OPTIMISING: [Task; 7] = [Optimum, Floats, ScaledFloats, Goals, Hooks, Windows, AllOptima];
/// The shortest ruler with six marks has the length 17, and there are eight of them.
const EASY: usize = 6;
/// Solutions come at once, and no proof within any test.
const HARD: usize = 16;

fn tasks() -> impl Iterator<Item = Task> {
    OPTIMISING.into_iter().chain([Enumeration, Explanation])
}

impl Task {
    fn model(self, marks: usize) -> String {
        let longest = match (self, marks) {
            (Enumeration, EASY) => 17,
            (Explanation, EASY) => 16,
            (Explanation, _) => 170,
            _ => 600,
        };
        let (mut text, mut constraints, last) = (String::new(), String::new(), marks - 1);
        let pairs: Vec<_> = (0..marks).flat_map(|j| (0..j).map(move |i| (i, j))).collect();
        for mark in 0..marks {
            writeln!(text, "var 0..{}: x{mark} :: output_var;", if mark == 0 { 0 } else { 600 }).unwrap();
        }
        for (i, j) in &pairs {
            writeln!(text, "var 1..600: d{i}_{j};").unwrap();
            writeln!(constraints, "constraint int_lin_eq([1,-1,-1],[x{j},x{i},d{i}_{j}],0);").unwrap();
        }
        let distances: Vec<_> = pairs.iter().map(|(i, j)| format!("d{i}_{j}")).collect();
        writeln!(constraints, "constraint fzn_all_different_int([{}]);", distances.join(",")).unwrap();
        writeln!(constraints, "constraint int_le(x{last},{longest});").unwrap();
        let length = format!("var 0.0..600.0: length; {constraints} constraint int2float(x{last},length);");
        text + &match self {
            Optimum | AllOptima => format!("{constraints} solve minimize x{last};"),
            Floats => format!(
                "var 0.0..700.0: cost; {length} constraint float_le(length,cost); solve minimize cost;"
            ),
            ScaledFloats => format!("{length} solve minimize length;"),
            Goals => format!(
                "{constraints} solve :: goal_hierarchy([int_min_goal(x{last}),int_max_goal(x1)]) satisfy;"
            ),
            Hooks => format!(
                "var 1..5: status; {constraints} constraint fzn_on_restart_status(status); solve minimize x{last};"
            ),
            Windows => {
                format!("var int: cost; {constraints} constraint int_le(x{last},cost); solve minimize cost;")
            }
            Enumeration | Explanation => format!("{constraints} solve satisfy;"),
        }
    }

    fn run(self, marks: usize, flags: &[&str]) -> Run {
        let asked: &[&str] = match self {
            AllOptima => &["--all-optimal"],
            Enumeration => &["-a"],
            Explanation => &["--explain"],
            _ => &[],
        };
        fcsp_on(self.model(marks), &[asked, flags, &["-s", "-"]].concat())
    }

    fn assert_is_right(self, run: &Run) {
        let (solutions, end) = run.blocks();
        let expected = match self {
            Explanation => (0, "=====UNSATISFIABLE====="),
            AllOptima | Enumeration => (8, "=========="),
            _ => (1, "=========="),
        };
        assert_eq!((solutions.len(), &*end), expected, "{self:?}: {run:?}");
        assert!(solutions.iter().all(|solution| solution.contains("x5=17;")), "{self:?}: {run:?}");
        assert!(self != Goals || solutions[0].contains("x1=5;"), "{run:?}");
        assert!(self != Explanation || run.out.contains("each of them is needed"), "{run:?}");
    }
}

/// The objective and its bound at the end.
fn costs(run: &Run) -> [Option<f64>; 2] {
    ["objective", "objectiveBound"]
        .map(|name| run.lines(&format!("%%%mzn-stat: {name}=")).last()?.parse().ok())
}

fn assert_has_no_verdict(task: Task, run: &Run) {
    assert!(
        run.status == Some(0) && ["", "=====UNKNOWN====="].contains(&&*run.blocks().1),
        "{task:?}: {run:?}"
    );
}

#[test]
fn every_task_runs_on_threads() {
    for task in tasks() {
        let run = task.run(EASY, &["-p", "3"]);
        task.assert_is_right(&run);
        // Each solution of an enumeration is to be given once, which takes one thread.
        assert_eq!(run.statistic("threads"), if task == Enumeration { 1 } else { 3 }, "{task:?}");
    }
}

#[test]
fn every_task_repeats_exactly_when_asked_to() {
    for task in tasks() {
        let flags = ["-p", "3", "--deterministic", "-i", "--param", "exchange_work=5000"];
        let runs = [(); 3].map(|()| task.run(EASY, &flags));
        let search = |run: &Run| {
            (run.blocks(), run.lines("%%%mzn-stat: failures=").last().map(|count| count.to_string()))
        };
        assert!(runs.iter().all(|run| search(run) == search(&runs[0])), "{task:?}: {runs:#?}");
    }
}

#[test]
fn every_task_runs_only_the_named_subsolvers() {
    for task in tasks() {
        let run = task.run(EASY, &["--subsolvers", "dom-wdeg"]);
        task.assert_is_right(&run);
        let workers =
            run.lines("%%%mzn-stat: ").into_iter().filter_map(|line| Some(line.split_once("Work=")?.0));
        // `stable` stands in where no named subsolver applies, as on a part of a model that has no open variable.
        let is_searching = |&name: &&str| name != "hint" && (name, task) != ("stable", Explanation);
        assert_eq!(workers.filter(is_searching).collect::<Vec<_>>(), ["domWdeg"], "{task:?}");
    }
}

#[test]
fn every_task_ends_at_a_limit_on_time_or_memory() {
    for task in tasks() {
        for limit in [["-t", "200"], ["--cpu-limit", "200"], ["--memory-limit", "1"]] {
            assert_has_no_verdict(task, &task.run(HARD, &limit));
        }
    }
}

#[test]
fn every_task_ends_at_a_number_of_solutions() {
    for task in tasks().filter(|&task| task != Explanation) {
        let run = task.run(HARD, &["-n", "2", "-p", "2"]);
        assert_has_no_verdict(task, &run);
        assert_eq!(run.blocks().0.len(), 2, "{task:?}");
    }
}

#[test]
fn every_objective_ends_at_a_target() {
    for task in OPTIMISING {
        let run = task.run(HARD, &["--target", "400"]);
        assert_has_no_verdict(task, &run);
        assert!(costs(&run)[0].is_some_and(|best| best <= 400.0), "{task:?}: {run:?}");
    }
}

#[test]
fn every_objective_ends_at_a_gap() {
    for task in OPTIMISING {
        let [absolute, relative] =
            [["--absolute-gap", "590"], ["--relative-gap", "99.9%"]].map(|gap| task.run(HARD, &gap));
        for (run, room) in [(absolute, 590.0), (relative, 600.0)] {
            assert_has_no_verdict(task, &run);
            assert!(
                matches!(costs(&run), [Some(best), Some(bound)] if best - bound <= room),
                "{task:?}: {run:?}"
            );
        }
    }
}

#[test]
fn a_gap_of_nothing_and_a_target_out_of_reach_change_no_answer() {
    for task in tasks() {
        task.assert_is_right(
            &task.run(EASY, &["--absolute-gap", "0", "--relative-gap", "0", "--target", "-1"]),
        );
    }
}

#[test]
fn every_task_is_proved_or_refused_with_its_reason() {
    let folder = tempfile::tempdir().unwrap();
    for task in tasks() {
        let run = task.run(EASY, &["--proof", folder.path().join("ruler").to_str().unwrap()]);
        let reason = match task {
            Optimum | Explanation => {
                task.assert_is_right(&run);
                continue;
            }
            Floats | ScaledFloats => "floats",
            Goals => "several",
            Hooks => "on_restart",
            Windows => "without bounds",
            AllOptima | Enumeration => "enumeration",
        };
        assert!(run.status == Some(1) && run.err.contains(reason), "{task:?}: {run:?}");
    }
}
