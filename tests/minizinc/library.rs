//! `mznlib` against the standard library: each case at the root, reified, implied and negated.
//!
//! The truth is the set of solutions that the standard decomposition has at the root. The other contexts
//! follow from that set and its complement, so the standard reified forms are never trusted.

use std::collections::{BTreeSet, HashMap};
use std::fs;

use itertools::Itertools;

use crate::common::files;
use crate::driver::MiniZinc;
use crate::globals::{CASES, Case, RECENT_CASES};

/// What surrounds the constraint, and the lines that a solution gains when it holds and when it does not.
/// The lines of a solution are sorted, so `z` comes last.
const CONTEXTS: [(&str, &[&str], &[&str]); 4] = [
    ("constraint", &[""], &[]),
    ("constraint not", &[], &[""]),
    ("var bool: z; constraint z <->", &["z=true;"], &["z=false;"]),
    ("var bool: z; constraint z ->", &["z=true;", "z=false;"], &["z=false;"]),
];

#[derive(Default)]
struct Findings {
    faults: Vec<String>,
    /// The constraints in the FlatZinc, and the files that their paths lead through.
    reached: BTreeSet<String>,
    /// Every assignment, for each set of declarations.
    assignments: HashMap<&'static str, Vec<String>>,
}

impl Findings {
    fn check(&mut self, minizinc: &MiniZinc, case: &Case) -> Result<(), String> {
        let Case { file, declarations, constraint, meaning, is_root_only } = *case;
        let head = format!("include \"{file}.mzn\"; {declarations}");
        let standard = |model: &str| minizinc.solutions(model, &["-G", "std"]);
        let holding = standard(&format!("{head} constraint {};", meaning.unwrap_or(constraint)))?;
        let all =
            self.assignments.entry(declarations).or_insert_with(|| standard(declarations).unwrap()).clone();
        if meaning.is_none() && (holding.is_empty() || holding == all) {
            return Err("it always or never holds, so its meaning must be stated".into());
        }
        let flat = tempfile::Builder::new().suffix(".fzn").tempfile().unwrap();
        let flags = ["--keep-paths", "--fzn", flat.path().to_str().unwrap()];
        for (context, if_true, if_false) in
            CONTEXTS.into_iter().take(if is_root_only { 1 } else { CONTEXTS.len() })
        {
            let extend = |assignment| {
                let endings = if holding.binary_search(assignment).is_ok() { if_true } else { if_false };
                endings.iter().map(move |ending| format!("{assignment}{ending}"))
            };
            let expected = all.iter().flat_map(extend).sorted().collect_vec();
            let found = minizinc.solutions(&format!("{head} {context} ({constraint});"), &flags);
            if let Err(fault) = found.and_then(|found| compare(&found, &expected)) {
                self.faults.push(format!("{declarations} {context} {constraint}: {fault}"));
            }
            self.note_reached(&fs::read_to_string(&flat).unwrap_or_default());
        }
        Ok(())
    }

    fn note_reached(&mut self, flatzinc: &str) {
        for (name, rest) in
            flatzinc.lines().filter_map(|line| line.strip_prefix("constraint ")?.split_once('('))
        {
            let path = rest.split(['/', '\\', '|', ';', '"']).filter(|part| part.ends_with(".mzn"));
            self.reached.extend(path.chain([name]).map(String::from));
        }
    }
}

fn compare(found: &[String], expected: &[String]) -> Result<(), String> {
    let only_in = |these: &[String], those: &[String]| these.iter().find(|one| !those.contains(one)).cloned();
    if found == expected {
        return Ok(());
    }
    Err(format!("loses {:?} and admits {:?}", only_in(expected, found), only_in(found, expected)))
}

/// A file is covered if a constraint was flattened through it, or is one that it declares.
fn uncovered_files(reached: &BTreeSet<String>) -> Vec<String> {
    let uncovered = files("mznlib", "mzn").into_iter().filter_map(|path| {
        let (name, text) = (path.file_name()?.to_str()?, fs::read_to_string(&path).unwrap());
        let mut declared = text.lines().filter_map(|line| line.strip_prefix("predicate ")?.split('(').next());
        (!reached.contains(name) && !declared.any(|predicate| reached.contains(predicate)))
            .then(|| name.into())
    });
    uncovered.collect()
}

#[test]
fn every_global_is_right_in_every_context() {
    let Some(minizinc) = MiniZinc::new() else { return };
    let mut findings = Findings::default();
    for case in CASES.iter().chain(if minizinc.is_recent() { RECENT_CASES } else { &[] }) {
        if let Err(fault) = findings.check(&minizinc, case) {
            findings.faults.push(format!("{} has no truth: {fault}", case.constraint));
        }
    }
    assert!(findings.faults.is_empty(), "{}", findings.faults.join("\n"));
    let unused: &[&str] = if minizinc.is_recent() { &[] } else { &["fzn_cumulatives.mzn"] };
    assert_eq!(uncovered_files(&findings.reached), unused, "these files of mznlib need a case");
}

/// MiniZinc 2.10 finds a reified form by the names of its parameters, and warns where they differ.
#[test]
fn parameters_have_their_standard_names() {
    if let Some(minizinc) = MiniZinc::new().filter(MiniZinc::is_recent) {
        let run = minizinc.run("include \"globals.mzn\";", &["--warn-non-authoritative-names"]);
        assert_eq!((run.status, &*run.err), (Some(0), ""));
    }
}
