//! Random models, most of them infeasible. Gecode confirms what `explain` says of each, from the lines that it names.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use fastrand::Rng;
use itertools::Itertools;

use crate::common::{Run, available, execute};
use crate::driver::MiniZinc;

const PARAMETERS: &str = r#"include "globals.mzn"; enum Colour; int: n;"#;
const DATA: &str = "Colour = {Red, Green, Blue}; n = 3;";
const VARIABLES: &str = "var 0..4: x; var 1..5: y; var -2..2: z; array [1..n] of var 1..n: a; var bool: p; \
    var bool: q; var Colour: c; var set of 1..3: s; var opt 1..3: o;";
/// It is declared with a right-hand side in half of the models.
const TOTAL: &str = "var 2..6: total";

/// `V` stands for a variable, `K` for a constant and `T` for a term. Some have no value for some arguments.
const TERMS: &[&str] = &[
    "V",
    "V",
    "V",
    "V",
    "V + V",
    "V + K",
    "V - V",
    "V * V",
    "abs(V)",
    "max(V, V)",
    "a[V]",
    "6 div V",
    "sum(a)",
];
/// `R` stands for a relation and `B` for another of these. Most are what MiniZinc folds into declarations.
#[rustfmt::skip]
const FORMULAS: &[&str] = &[
    "V = V", "V = V", "V = K", "V R K", "V R K", "V R V", "V = T", "T R K", "T R T", "V in {K, K}", "p", "not p", "q",
    "p = q", "p <-> (B)", "q -> (B)", "(B) \\/ (B)", "(B) xor (B)", "not (B)", "x < 2", "x < 2 -> (B)", "n R K + 2",
    "c = Green", "c > Green", "V in s", "card(s) R K", "s = {1, 3}", "absent(o)", "o = V", "all_different([V, V, V])",
    "all_different(a)", "table([V, V], [| K, K | K, K |])", "count(a, V) R K", "increasing([V, V, V])",
    "cumulative([V, V], [2, 2], [1, 1], 1)", "exists (j in 1..n) (a[j] = V)", "let { var 1..2: d = T } in d R V",
];
/// The standard library, which Gecode is given, cannot negate these.
const ONLY_AT_ROOT: [&str; 2] = ["circuit(a)", "maximum(V, [V, V, V])"];

/// A conjunct's line, and the value of `i` if it is in a loop.
type Place = (usize, Option<usize>);

/// A model with each conjunct on a line of its own.
#[derive(Default)]
struct Sample {
    lines: Vec<String>,
    /// Each as a constraint that can stand alone.
    conjuncts: Vec<(Place, String)>,
}

fn expand(pattern: &str, is_in_loop: bool, rng: &mut Rng) -> String {
    let variables = ["x", "y", "z", "total", "a[1]", "a[2]", "a[i]", "a[i]", "a[i]"];
    let variables = &variables[..if is_in_loop { 9 } else { 6 }];
    let words = pattern.chars().chunk_by(|letter| letter.is_alphabetic());
    let expand_word = |word: String| match word.as_str() {
        "V" => rng.choice(variables).unwrap().to_string(),
        "K" => rng.i32(0..5).to_string(),
        "R" => rng.choice(["=", "!=", "<", "<=", ">", ">="]).unwrap().into(),
        "T" => expand(rng.choice(TERMS).unwrap(), is_in_loop, rng),
        "B" => expand(rng.choice(FORMULAS).unwrap(), is_in_loop, rng),
        _ => word,
    };
    words.into_iter().map(|(_, letters)| letters.collect()).map(expand_word).collect()
}

impl Sample {
    fn new(rng: &mut Rng) -> Self {
        let mut sample = Self { lines: vec![PARAMETERS.into(), VARIABLES.into()], ..Self::default() };
        if rng.bool() {
            let value = expand("T", false, rng).replace("total", "y");
            sample.conjuncts.push(((3, None), format!("total = {value}")));
            sample.lines.push(format!("{TOTAL} = {value};"));
        } else {
            sample.lines.push(format!("{TOTAL};"));
        }
        for item in 0..rng.usize(4..8) {
            let predicate =
                format!("constraint forall (i in 1..n) (rule{item}(i)); predicate rule{item}(int: i) =");
            let (before, is_loop, after) = match rng.usize(..12) {
                0 => ("constraint forall (i in 1..n) (", true, ");"),
                1 => ("constraint forall ([", true, "| i in 1..n]) :: \"each; \\(n)\";"),
                2 => (predicate.as_str(), true, ";"),
                3 => ("constraint if n < 3 then true else % a comment; (", false, "endif;"),
                4 => ("constraint :: \"named\" let { int: m = n; } in", false, ";"),
                _ => ("constraint", false, ";"),
            };
            sample.lines.push(before.into());
            sample.add_conjunct(is_loop, rng);
            if rng.usize(..4) == 0 {
                sample.lines.push("/\\".into());
                sample.add_conjunct(is_loop, rng);
            }
            sample.lines.push(after.into());
        }
        sample
    }

    fn add_conjunct(&mut self, is_in_loop: bool, rng: &mut Rng) {
        let pattern = if rng.usize(..20) == 0 { rng.choice(ONLY_AT_ROOT).unwrap() } else { "(B)" };
        let text = expand(pattern, is_in_loop, rng);
        self.lines.push(text.clone());
        let indices = if is_in_loop { vec![Some(1), Some(2), Some(3)] } else { vec![None] };
        for index in indices {
            let alone = format!("let {{ int: i = {} }} in {text}", index.unwrap_or(0));
            self.conjuncts.push(((self.lines.len(), index), alone));
        }
    }

    /// Whether Gecode finds a solution for each of the sets of conjuncts. Each set gets variables of its own.
    fn have_solutions(&self, sets: &[BTreeSet<Place>]) -> bool {
        let constraints = sets.iter().map(|set| {
            let kept = self.conjuncts.iter().filter(|(place, _)| set.contains(place));
            let kept = kept.map(|(_, text)| format!("constraint {text};\n")).join("");
            format!("constraint let {{ {VARIABLES} {TOTAL};\n{kept} }} in true;\n")
        });
        let model = format!("{PARAMETERS} {DATA}\n{}", constraints.format(""));
        let mut gecode = Command::new("minizinc");
        // Without `-O0`, MiniZinc says that `v = 6 div v` defines `v`, and Gecode then never fixes `v`.
        let run = execute(gecode.args(["--solver", "gecode", "-G", "std", "-O0", "-"]), model.as_bytes());
        let has_solution = run.out.contains("----------");
        assert!(has_solution || run.out.contains("=====UNSATISFIABLE====="), "{model}{run:?}");
        has_solution
    }
}

/// The places in the lines that start with `prefix`.
fn places(run: &Run, prefix: &str) -> BTreeSet<Place> {
    let number = |text: &str| text.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok();
    let place =
        |label: &str| (number(label).unwrap(), label.split_once(" (i=").and_then(|(_, rest)| number(rest)));
    run.lines(&format!("{prefix}model.mzn:")).into_iter().map(place).collect()
}

#[test]
fn gecode_confirms_conflicts_and_repairs_from_the_source_lines() {
    let Some(minizinc) = MiniZinc::new().filter(|_| available("fzn-gecode")) else { return };
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let (first, count) = (setting("FCSP_FUZZ_SEED", 0), 25 * setting("FCSP_FUZZ_SCALE", 1));
    let (folder, mut infeasible, mut through_ide) = (tempfile::tempdir().unwrap(), 0, 0);
    let [model, data] = ["model.mzn", "data.dzn"].map(|name| folder.path().join(name).display().to_string());
    fs::write(&data, DATA).unwrap();
    for seed in first..first + count {
        let sample = Sample::new(&mut Rng::with_seed(seed));
        let source = sample.lines.join("\n");
        fs::write(&model, &source).unwrap();
        let all: BTreeSet<_> = sample.conjuncts.iter().map(|(place, _)| *place).collect();
        let explained = minizinc.explain(&[&model, &data]);
        if explained.out == "The model has a solution.\n" {
            assert!(sample.have_solutions(&[all]), "seed {seed} has no solution:\n{source}");
            continue;
        }
        let repaired = minizinc.explain(&["--repair", &model, &data]);
        let in_ide = minizinc.explain_as_the_ide(&[&model, &data]);
        let context = format!("seed {seed}:\n{source}\n{explained:?}\n{repaired:?}\n{in_ide:?}");
        // MiniZinc starts no solver if it finds the conflict itself.
        let reaches_solver = !in_ide.err.contains("model inconsistency detected");
        let conflicts = [Some(places(&explained, "  ")), reaches_solver.then(|| places(&in_ide, "%   "))];
        let dropped = places(&repaired, "  ");
        let mut feasible = vec![&all - &dropped];
        for conflict in conflicts.into_iter().flatten().dedup() {
            assert!(!sample.have_solutions(std::slice::from_ref(&conflict)), "no conflict in {context}");
            feasible.extend(conflict.iter().map(|&place| &conflict - &BTreeSet::from([place])));
        }
        assert!(sample.have_solutions(&feasible), "not minimal, or no repair, in {context}");
        (infeasible, through_ide) = (infeasible + 1, through_ide + u64::from(reaches_solver));
    }
    println!("{count} models, {infeasible} infeasible, {through_ide} of those also explained as in the IDE");
    assert!(3 * infeasible > count && 4 * through_ide > infeasible, "the generator has drifted");
}
