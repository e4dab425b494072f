//! `--proof`, and `check` on what it writes.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{Run, available, fcsp, files, hard_optimisation, root};
use tempfile::TempDir;

/// A folder for `proof.opb` and `proof.pbp`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    fn file(&self, name: &str, text: &str) -> String {
        fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    fn prove(&self, instance: &str, flags: &[&str]) -> Run {
        fcsp(&[flags, &["--proof", &self.path("proof"), instance]].concat())
    }

    fn check(&self, instance: &str) -> Run {
        fcsp(&["check", instance, &self.path("proof.pbp")])
    }

    /// Replaces the proof by one that has no steps.
    fn conclude(&self, conclusion: &str) {
        let body = format!("output NONE ;\nconclusion {conclusion} ;");
        self.file(
            "proof.pbp",
            &format!("pseudo-Boolean proof version 3.0\n{body}\nend pseudo-Boolean proof ;\n"),
        );
    }

    fn has_proof_files(&self) -> bool {
        let mut names = self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        names.any(|name| name.to_string_lossy().starts_with("proof"))
    }
}

fn cases() -> Vec<PathBuf> {
    [files("tests/cases/flatzinc", "fzn"), files("tests/cases/xcsp3", "xml")].concat()
}

#[test]
fn each_verdict_is_proved() {
    if !available("veripb") {
        return;
    }
    let folder = Folder::new();
    let most =
        folder.file("most.fzn", "var -9..9: x; constraint int_lin_le([2], [x], -5); solve maximize x;");
    let some =
        folder.file("some.fzn", "var 0..9: x; var 0..9: y; constraint int_times(x, y, 12); solve satisfy;");
    let verdicts = [
        ("instances/shipping.fzn", "OK optimum 28\n"),
        (&most, "OK optimum -3\n"),
        ("instances/crowded.xml", "OK unsatisfiable\n"),
        (&some, "OK satisfiable\n"),
    ];
    for (instance, verdict) in verdicts {
        for flags in [&[][..], &["-p", "3"], &["--no-elimination"]] {
            assert_eq!(folder.prove(instance, flags).status, Some(0));
            assert_eq!(folder.check(instance).out, verdict);
        }
    }
    let log = folder.prove("instances/shipping.fzn", &["-v"]).err;
    assert!(log.contains("off for the proof: ") && log.contains("5 variables eliminated"), "{log}");
}

#[test]
fn the_manual_names_all_that_is_off() {
    let log = Folder::new().prove("instances/shipping.fzn", &["-v"]).err;
    let list = log.lines().find_map(|line| Some(line.split_once("off for the proof: ")?.1)).unwrap();
    let (techniques, subsolvers) = list.split_once("; subsolvers ").unwrap();
    let page = fs::read_to_string(root().join("docs/proofs.md")).unwrap();
    let table = page.split_once("| Off | Because |").unwrap().1.split_once("##").unwrap().0.to_lowercase();
    let subsolvers = subsolvers.split(", ").map(|name| format!("`{name}`"));
    for name in techniques.split(", ").map(str::to_lowercase).chain(subsolvers) {
        assert!(table.contains(&name), "docs/proofs.md does not list {name}");
    }
}

#[test]
fn each_case_is_proved_or_refused() {
    if !available("veripb") {
        return;
    }
    let verdict = |run: &Run| {
        let [status, cost] = ["s ", "o "]
            .map(|start| run.lines(start).pop().filter(|rest| !rest.starts_with('=')).map(String::from));
        (run.lines("=====").concat(), status, cost)
    };
    let (cases, mut proved) = (cases(), 0);
    for case in cases.iter().map(|case| case.to_str().unwrap()) {
        let (folder, plain) = (Folder::new(), fcsp(&[case]));
        let run = folder.prove(case, &[]);
        if run.status == Some(0) {
            assert_eq!(verdict(&run), verdict(&plain), "{case}");
            let check = folder.check(case);
            assert!(check.out.starts_with("OK "), "{case}: {check:?}");
            assert!(
                verdict(&run).2.is_none_or(|cost| check.out == format!("OK optimum {cost}\n")),
                "{case}: {check:?}"
            );
            proved += 1;
        } else {
            let is_refused = run.err.contains("proofs do not cover") || run.err.contains("too large");
            assert!((is_refused || plain.status != Some(0)) && !folder.has_proof_files(), "{case}: {run:?}");
        }
    }
    assert!(2 * proved > cases.len(), "{proved} of {}", cases.len());
}

/// `check` refuses a stored proof if the encoding of its instance has changed by a byte.
#[test]
fn the_encoding_is_that_of_version_1() {
    let folder = Folder::new();
    for line in fs::read_to_string(root().join("tests/encodings.txt")).unwrap().lines().skip(1) {
        let (expected, instance) = line.split_once(' ').unwrap();
        assert_eq!(folder.prove(instance, &[]).status, Some(0), "{instance}");
        let mut crc = flate2::Crc::new();
        crc.update(&fs::read(folder.path("proof.opb")).unwrap());
        assert_eq!(format!("{:08x}", crc.sum()), expected, "{instance}");
    }
}

#[test]
fn a_proof_that_was_tampered_with_is_rejected() {
    if !available("veripb") {
        return;
    }
    let (folder, instance) = (Folder::new(), "instances/shipping.fzn");
    folder.prove(instance, &[]);
    let proof = fs::read_to_string(folder.path("proof.pbp")).unwrap();
    let line = |start: &str| proof.lines().rfind(|line| line.starts_with(start)).unwrap();
    let (unit, contradiction) = (line("rup 1 "), line("rup >= 1"));
    let negated =
        if unit.starts_with("rup 1 ~") { unit.replacen('~', "", 1) } else { unit.replacen("1 ", "1 ~", 1) };
    let alterations = [
        proof.replace(unit, &negated),
        proof.replace(contradiction, "rup >= 1 : ~ 1 ;"),
        // The checker itself only warns of an assertion.
        proof.replace(contradiction, "a >= 1 ;"),
        proof.replace("BOUNDS 28", "BOUNDS 29"),
        proof[..proof.find("conclusion").unwrap()].into(),
    ];
    for altered in alterations {
        folder.file("proof.pbp", &altered);
        let check = folder.check(instance);
        assert!(check.status == Some(1) && check.err.contains("does not accept"), "{check:?} for {altered}");
    }
}

#[test]
fn a_proof_of_another_instance_is_rejected() {
    if !available("veripb") {
        return;
    }
    let model = |limit| {
        format!(
            "var 0..9: x; var 0..9: y; constraint int_lin_le([-1, -1], [x, y], {limit}); solve minimize x;"
        )
    };
    let (folder, other) = (Folder::new(), Folder::new());
    let [instance, easier] =
        [("a.fzn", -15), ("b.fzn", -14)].map(|(name, limit)| folder.file(name, &model(limit)));
    folder.prove(&instance, &[]);
    assert_eq!(folder.check(&instance).out, "OK optimum 6\n");
    assert!(folder.check(&easier).err.contains("not of this instance"));
    // A formula that goes on past the instance's could make anything provable.
    let formula = fs::read_to_string(folder.path("proof.opb")).unwrap();
    folder.file("proof.opb", &(formula + "1 x1b0 >= 2 ;\n"));
    assert!(folder.check(&instance).err.contains("not of this instance"));
    other.prove(&easier, &[]);
    fs::copy(folder.path("proof.pbp"), other.path("proof.pbp")).unwrap();
    assert!(other.check(&easier).err.contains("does not accept"));
}

/// Each pair has one formula, since that ends at ±(2^62 - 1), but the claim is true only of the first.
#[test]
fn a_proof_says_nothing_of_values_beyond_its_bits() {
    if !available("veripb") {
        return;
    }
    let alike = |text: &str, narrow: &str, wide: &str| [narrow, wide].map(|domain| text.replace('D', domain));
    let product = [
        "var 0..3000000000: x; var 0..3000000000: y; var 0..4611686018427387903: z; constraint int_times(x, y, z);
        constraint set_in_reif(z, 5000000000000000001..9000000000000000000, true); solve satisfy;",
        r#"<instance format="XCSP3" type="CSP"> <variables> <var id="x"> 0..3000000000 </var> <var id="y" as="x"/>
        </variables> <constraints> <intension> gt(mul(x,y),5000000000000000000) </intension> </constraints> </instance>"#,
    ];
    let large = "var D: x; constraint int_lin_le([-1], [x], -4700000000000000000); solve satisfy;";
    let pairs = [
        alike(large, "0..4611686018427387903", "0..5000000000000000000"),
        alike(large, "-4611686018427387903..4611686018427387903", "int"),
        alike("var D: x; solve maximize x;", "0..4611686018427387903", "0..5000000000000000000"),
        alike("var D: x; solve minimize x;", "-4611686018427387903..0", "-5000000000000000000..0"),
        product.map(String::from),
    ];
    for [narrow, wide] in pairs {
        let folder = Folder::new();
        let [narrow, wide] = [folder.file("narrow", &narrow), folder.file("wide", &wide)];
        folder.prove(&narrow, &["-f"]);
        assert!(folder.check(&narrow).out.starts_with("OK "));
        // The product has no name in XCSP3.
        let formula = fs::read_to_string(folder.path("proof.opb")).unwrap();
        folder.file("proof.opb", &formula.replace("* z = 0 + x3\n", ""));
        let check = folder.check(&wide);
        assert!(check.status == Some(1) && check.err.contains("beyond ±4611686018427387903"), "{check:?}");
    }
}

/// Each is satisfiable. Folding its comparison as if the product had 64 bits would refute it.
#[test]
fn a_large_intermediate_result_refutes_nothing() {
    for (domain, condition) in [
        ("2200000000..2300000000", "le(mul(x,y),6000000000000000000)"),
        ("0..4000000000", "gt(mul(x,y),add(w,w,w))"),
        ("0..4000000000", "not(le(mul(x,y),9223372036854775807))"),
    ] {
        let folder = Folder::new();
        let text = format!(
            r#"<instance format="XCSP3" type="CSP"> <variables> <var id="x"> {domain} </var> <var id="y" as="x"/>
            <var id="w"> 4000000000000000000..4000000000000000009 </var> </variables>
            <constraints> <intension> {condition} </intension> </constraints> </instance>"#
        );
        let run = folder.prove(&folder.file("model.xml", &text), &[]);
        assert!(run.lines("s ") == ["UNSUPPORTED"] && !folder.has_proof_files(), "{condition}: {run:?}");
    }
}

#[test]
fn a_bound_that_says_nothing_keeps_its_sign() {
    if !available("veripb") {
        return;
    }
    let folder = Folder::new();
    let instance = folder.file("most.fzn", "var 0..7: x; constraint int_le(x, 5); solve maximize x;");
    folder.prove(&instance, &[]);
    folder.conclude(&format!("BOUNDS {} INF", i128::MIN));
    assert_eq!(folder.check(&instance).out, format!("OK any solution is at most {}\n", 1u128 << 127));
}

#[test]
fn a_name_adds_no_constraint() {
    if !available("veripb") {
        return;
    }
    for line_break in ["\\n", "\\r", "\\r\\n"] {
        let (folder, name) = (Folder::new(), ["a", "1 x1 >= 2 ;", "* b"].join(line_break));
        let text = format!(
            r#"{{ "variables": {{ "{name}": {{ "type": "bool" }} }}, "arrays": {{}}, "constraints": [],
            "output": ["{name}"], "solve": {{ "method": "satisfy" }} }}"#
        );
        let instance = folder.file("free.json", &text);
        folder.prove(&instance, &[]);
        assert_eq!(folder.check(&instance).out, "OK satisfiable\n");
        folder.conclude("UNSAT");
        assert!(folder.check(&instance).err.contains("does not accept"));
    }
}

/// Each instance in the folder opens with what `check` must print. Its proof was written by release 0.1.0.
#[test]
fn stored_proofs_still_check() {
    if !available("veripb") {
        return;
    }
    for instance in [files("tests/stored", "fzn"), files("tests/stored", "xml")].concat() {
        let [instance, proof] =
            [&instance, &instance.with_extension("pbp")].map(|path| path.display().to_string());
        let text = fs::read_to_string(&instance).unwrap();
        let verdict = text.lines().next().unwrap().trim_matches(['%', '<', '!', '-', '>', ' ']);
        assert_eq!(fcsp(&["check", &instance, &proof]).out, format!("{verdict}\n"), "{instance}");
    }
}

#[test]
fn a_limit_leaves_a_proof_of_the_bound() {
    let folder = Folder::new();
    let instance = folder.file("ruler.xml", &hard_optimisation());
    let run = folder.prove(&instance, &["-t", "300"]);
    assert!(run.status == Some(0) && matches!(run.lines("s ")[..], ["SATISFIABLE" | "UNKNOWN"]), "{run:?}");
    if available("veripb") {
        let check = folder.check(&instance);
        assert!(check.out.contains(" is at least "), "{check:?}");
        assert!(
            run.lines("o ").last().is_none_or(|cost| check.out.contains(&format!("a solution of {cost},")))
        );
    }
}

#[cfg(unix)]
#[test]
fn signals_leave_a_whole_proof_or_none() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    for signals in [1, 20] {
        let folder = Folder::new();
        let instance = folder.file("ruler.xml", &hard_optimisation());
        let mut command = Command::new(common::BINARY);
        command
            .args(["--proof", &folder.path("proof"), &instance])
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut child = command.spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.next().unwrap().starts_with("o "));
        (0..signals).for_each(|_| _ = Command::new("kill").arg(child.id().to_string()).status());
        assert!(lines.any(|line| line == "s SATISFIABLE"));
        let is_proved = child.wait().unwrap().success();
        assert!(is_proved || signals > 1);
        assert!(!Path::new(&folder.path("proof.pbp.part")).exists());
        if (is_proved || Path::new(&folder.path("proof.pbp")).exists()) && available("veripb") {
            assert!(folder.check(&instance).out.starts_with("OK a solution of "));
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_that_keeps_the_solution_and_the_older_proof() {
    for full in ["proof.opb.part", "proof.pbp.part"] {
        let folder = Folder::new();
        folder.prove("instances/crowded.xml", &[]);
        let contents = || ["proof.opb", "proof.pbp"].map(|name| fs::read(folder.path(name)).unwrap());
        let older = contents();
        std::os::unix::fs::symlink("/dev/full", folder.path(full)).unwrap();
        let run = folder.prove("instances/shipping.fzn", &[]);
        assert!(run.status == Some(1) && run.err.contains("cannot write the proof"), "{run:?}");
        assert!(run.out.ends_with("cost = 28;\n----------\n"), "{run:?}");
        assert!(older == contents() && folder.0.path().read_dir().unwrap().count() == 2);
    }
}

#[test]
fn what_has_no_proof_is_refused() {
    let refusals = [
        ("var 0.0..1.0: x; solve maximize x;", "-f", "floats"),
        ("var 0..1: x; solve satisfy;", "-a", "enumeration"),
        ("var int: x :: output_var; solve satisfy;", "-f", "without bounds"),
    ];
    for (text, flag, cause) in refusals {
        let folder = Folder::new();
        let run = folder.prove(&folder.file("model.fzn", text), &[flag]);
        assert!(run.status == Some(1) && run.err.contains(cause) && run.out.is_empty(), "{run:?}");
        assert!(!folder.has_proof_files());
    }
    let run = fcsp(&["--proof", "no/such/folder", "instances/shipping.fzn"]);
    assert!(run.status == Some(1) && run.err.contains("no/such/folder.opb"), "{run:?}");
}
