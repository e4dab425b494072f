//! The command line, as a user or a runner script meets it.

mod common;

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use common::{BINARY, execute, fcsp, fcsp_on, hard_optimisation, root};

fn spawn(input: &str, args: &[&str]) -> std::process::Child {
    let mut child = Command::new(BINARY)
        .args(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    child
}

#[test]
fn the_examples_have_their_answers() {
    assert_eq!(fcsp(&["instances/shipping.fzn"]).lines("cost = "), ["28;"]);
    assert_eq!(fcsp(&["instances/jobshop.xml"]).lines("o ").last(), Some(&"11"));
    let [with, without] =
        [&[][..], &["--no-elimination"]].map(|flags| fcsp(&[flags, &["-s", "instances/gears.xml"]].concat()));
    assert_eq!([with.lines("s "), without.lines("s ")], [["UNSATISFIABLE"]; 2]);
    assert_eq!((with.statistic("nodes"), without.statistic("eliminatedVariables")), (0, 0));
    assert!(without.statistic("failures") > 0);
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_run_with_the_best_answer() {
    use std::io::{BufRead, BufReader};

    for (signal, threads) in [("-TERM", "1"), ("-INT", "1"), ("-XCPU", "1"), ("-TERM", "8")] {
        let mut child = spawn(&hard_optimisation(), &["-p", threads, "-"]);
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let first = lines.next().unwrap();
        assert!(Command::new("kill").args([signal, &child.id().to_string()]).status().unwrap().success());
        let lines: Vec<String> = [first].into_iter().chain(lines).collect();
        let [.., cost, status, values] = &lines[..] else { panic!("{lines:?}") };
        assert_eq!(status, "s SATISFIABLE");
        assert!(values.ends_with(&format!("{} </values> </instantiation>", &cost[2..])), "{lines:?}");
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn limits_end_the_run_without_a_claim() {
    for limit in [["-t", "0.3s"], ["-t", "-12"], ["--cpu-limit", "300"]] {
        let run = fcsp_on(hard_optimisation(), &[limit[0], limit[1], "-"]);
        assert!(matches!(run.lines("s ")[..], ["SATISFIABLE" | "UNKNOWN"]), "{run:?}");
    }
    let starved = fcsp_on(hard_optimisation(), &["--memory-limit", "1", "-"]);
    assert!(starved.err.contains("memory limit") && starved.lines("s ").len() == 1, "{starved:?}");
    let (blocks, tail) = fcsp_on("var 1..9: x :: output_var; solve satisfy;", &["-n", "4", "-"]).blocks();
    assert_eq!((blocks.len(), &*tail), (4, ""));
}

#[test]
fn a_closed_pipe_is_quiet_and_a_full_disk_is_an_error() {
    let mut child = spawn("var 1..1000000000: x :: output_var; solve satisfy;", &["-a", "-"]);
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    if let Ok(full) = std::fs::File::options().write(true).open("/dev/full") {
        let output =
            Command::new(BINARY).arg(root().join("instances/shipping.fzn")).stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    }
}

#[test]
fn one_seed_gives_one_search() {
    let problem = fcsp(&["generate", "25", "10", "120", "2", "0.62", "--seed", "3"]).out;
    let counts = [(); 2]
        .map(|()| fcsp_on(&problem, &["-s", "-r", "-7", "-"]))
        .map(|run| ["nodes", "failures"].map(|name| run.statistic(name)));
    assert!(counts[0] == counts[1] && counts[0][1] > 0, "{counts:?}");
}

#[test]
fn creeping_bounds_are_refuted_at_once() {
    let declarations = "var 0..1000000000000: x; var 0..1000000000000: y; var bool: b;";
    for constraints in
        ["int_lt(x,y); constraint int_lt(y,x)", "int_lt_reif(x,y,b); constraint int_le_reif(y,x,b)"]
    {
        let run = fcsp_on(
            format!("{declarations} constraint {constraints}; solve satisfy;"),
            &["-s", "--no-elimination", "-"],
        );
        assert_eq!(run.blocks().1, "=====UNSATISFIABLE=====");
        assert!(run.statistic("propagations") < 1000, "{run:?}");
    }
}

#[test]
fn an_objective_is_unbounded_only_where_a_ray_shows_it() {
    let status = |kind: &str, dot: &str, rest: &str| {
        let model = format!(
            "var {kind}: x :: output_var; var {kind}: y; constraint {kind}_le(0{dot},x);
            constraint {kind}_lin_le([3{dot},-2{dot}],[x,y],4{dot}); {rest} solve maximize x;"
        );
        let (solutions, status) = fcsp_on(&model, &["-"]).blocks();
        assert_eq!(solutions.len(), 1);
        status
    };
    assert_eq!([status("int", "", ""), status("float", ".0", "")], ["=====UNBOUNDED====="; 2]);
    assert_eq!(status("int", "", "constraint int_lin_le([-1,1],[x,y],100000);"), "==========");
    assert_eq!(status("float", ".0", "constraint float_lin_le([-1.0,1.0],[x,y],1.0e5);"), "==========");
}

#[test]
fn a_long_float_sum_takes_work_in_proportion_to_its_length() {
    let work = |items: usize| {
        let list = |item: &dyn Fn(usize) -> String| (0..items).map(item).collect::<Vec<_>>().join(",");
        let factors = |step: usize| list(&|i| format!("{:.2}", 1.0 + (i * step % 800) as f64 / 100.0));
        let (names, weights, prices) = (list(&|i| format!("x{i}")), factors(37), factors(91));
        let variables = list(&|i| format!("var 0.0..1000.0: x{i};")).replace(',', "");
        let model = format!(
            "{variables} var float: gain :: output_var; constraint float_lin_le([{weights}],[{names}],100.0);
            constraint float_lin_eq([{prices},-1.0],[{names},gain],0.0); solve maximize gain;"
        );
        let run = fcsp_on(&model, &["-s", "-"]);
        assert!(run.out.contains("=========="), "{run:?}");
        let accounts = run.out.lines().filter_map(|line| line.split_once("Work="));
        accounts.map(|(_, work)| work.parse::<u64>().unwrap()).sum::<u64>()
    };
    assert!(work(16_000) < 8 * work(4000));
}

#[test]
fn nothing_is_claimed_that_rests_on_assumed_bounds() {
    let cube = "var int: x; var int: y :: output_var; constraint int_pow(x,3,y); solve minimize y;";
    let unbounded = fcsp_on(cube, &["-"]);
    assert_eq!((unbounded.blocks().0.len(), &*unbounded.blocks().1), (1, ""));
    assert!(unbounded.err.contains("without bounds"), "{unbounded:?}");
    let square = fcsp_on("var int: y; constraint int_times(4000000000,4000000000,y); solve satisfy;", &["-"]);
    assert_eq!(square.blocks().1, "=====UNKNOWN=====");
    let product = r#"<instance format="XCSP3" type="CSP"> <variables> <var id="x"> 3 </var> </variables>
        <constraints> <intension> gt(mul(x,4611686018427387903),0) </intension> </constraints> </instance>"#;
    assert_eq!(fcsp_on(product, &["-"]).lines("s "), ["SATISFIABLE"]);
    let beyond = product.replace("mul(x,", "mul(x,4611686018427387903,");
    assert_eq!(fcsp_on(&beyond, &["-"]).lines("s "), ["SATISFIABLE"]);
    assert_eq!(fcsp_on(beyond.replace("> 3 <", "> 3 4 <"), &["-"]).lines("s "), ["UNKNOWN"]);
    let bounded_below =
        fcsp_on("var int: x :: output_var; constraint int_le(7,x); solve minimize x;", &["-"]);
    assert_eq!(bounded_below.out, "x = 7;\n----------\n==========\n");
}

#[test]
fn files_as_people_save_them_give_the_same_answer() {
    for (example, comment) in
        [("instances/shipping.fzn", &b"% caf\xe9"[..]), ("instances/jobshop.xml", b"<!-- caf\xe9 -->")]
    {
        let (text, expected) = (std::fs::read_to_string(root().join(example)).unwrap(), fcsp(&[example]).out);
        let marked = format!("\u{feff}{text}");
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        let mut xz = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(1)).unwrap();
        let mut lzma = lzma_rust2::LzmaWriter::new_use_header(
            Vec::new(),
            &lzma_rust2::LzmaOptions::with_preset(1),
            None,
        )
        .unwrap();
        [&mut gzip as &mut dyn Write, &mut xz, &mut lzma]
            .iter_mut()
            .for_each(|encoder| encoder.write_all(text.as_bytes()).unwrap());
        let variants = [
            marked.clone().into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.trim_end().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            [text.as_bytes(), comment].concat(),
            gzip.finish().unwrap(),
            xz.finish().unwrap(),
            lzma.finish().unwrap(),
        ];
        for (number, variant) in variants.iter().enumerate() {
            assert_eq!(fcsp_on(variant, &["-"]).out, expected, "variant {number} of {example}");
        }
    }
}

/// In Latin-1 these names differ. As UTF-8 they would be one.
#[test]
fn a_name_that_is_not_utf8_is_refused() {
    let files: [&[u8]; 3] = [
        b"<instance format='XCSP3' type='CSP'><variables><var id='x' type='symbolic'>d\xe9 d\xe8</var></variables></instance>",
        b"<instance format='XCSP3' type='CSP'><variables><var id='d\xe9'>0</var><var id='d\xe8'>1</var></variables></instance>",
        b"{\"variables\": {\"d\xe9\": {\"type\": \"bool\"}, \"d\xe8\": {\"type\": \"bool\"}}}",
    ];
    for file in files {
        let run = fcsp_on(file, &["-"]);
        assert!(
            run.out.is_empty() && run.err.contains(":1:") && run.err.contains("not valid UTF-8"),
            "{run:?}"
        );
    }
}

#[test]
fn bad_input_is_named_with_its_place() {
    let xml = |body: &str| {
        format!(
            "<instance format=\"XCSP3\" type=\"CSP\">\n<variables><var id=\"x\">0..3</var></variables>\n{body}</instance>"
        )
    };
    let nested = format!(
        "<constraints><intension>{}x{}</intension></constraints>",
        "neg(".repeat(5000),
        ")".repeat(5000)
    );
    let cases = [
        (
            "var 1..3: x;\n% note\nconstraint int_le(x,  nope);\nsolve satisfy;".into(),
            "<stdin>:3:23: `nope` is not declared",
        ),
        ("var 1..3: x\nsolve satisfy;".into(), "<stdin>:2:1: expected `;`"),
        ("var 1..3: x;\nconstraint x != 2;\nsolve satisfy;".into(), "minizinc --solver fcsp"),
        (format!("solve :: {}{} satisfy;", "a(".repeat(5000), ")".repeat(5000)), "limit of 1000"),
        (String::new(), "the file is empty"),
        (
            xml("<constraints><intension> eq(x, y) </intension></constraints>"),
            "<stdin>:3:32: `y` is not declared",
        ),
        (
            xml("<variables><array id=\"y\" size=\"[100000][100000][100000]\">0</array></variables>"),
            "limit of 50000000",
        ),
        (xml(&nested), "limit of 1000"),
        (
            format!("<!DOCTYPE a [<!ENTITY e SYSTEM \"Cargo.toml\">]>{}", xml("&e;")),
            "not a predefined entity",
        ),
        ("<instance><presentation format=\"XCSP 2.1\"/></instance>".into(), "XCSP 2"),
    ];
    for (input, message) in cases {
        let run = fcsp_on(input, &["-"]);
        assert!(run.status == Some(1) && run.err.contains(message), "wanted {message}: {run:?}");
    }
    assert!(fcsp(&["instances"]).err.contains("directory"));
    assert_eq!(fcsp(&["--no-such-flag"]).status, Some(2));
}

#[test]
fn analyze_speaks_in_the_models_names() {
    let text = fcsp(&["analyze", "instances/shipping.fzn"]).out;
    assert!(
        text.contains("box -> class (element)") && text.contains("volume <-> filling (linear)"),
        "{text}"
    );
    let json: serde_json::Value =
        serde_json::from_str(&fcsp(&["analyze", "--json", "instances/shipping.fzn"]).out).unwrap();
    assert_eq!(
        (&json["roots"][0]["root"], &json["before"]["variables"], &json["after"]["variables"]),
        (&"box".into(), &8.into(), &3.into())
    );
    let affine = fcsp(&["analyze", "--affine-only", "instances/shipping.fzn"]).out;
    assert!(affine.contains("only affine maps were asked for"), "{affine}");
    assert!(fcsp(&["analyze", "--dot", "instances/shipping.fzn"]).out.contains("[label=\"fee\"]"));
}

#[test]
fn rewrite_keeps_the_declared_domains_of_an_xcsp3_instance() {
    let instance = r#"<instance format="XCSP3" type="CSP"> <variables> <var id="x"> 0..9 </var> <var id="y"> 0..9 </var>
        </variables> <constraints> <intension> eq(y,add(x,7)) </intension> </constraints> </instance>"#;
    let rewritten = fcsp_on(instance, &["rewrite", "-"]).out;
    assert_eq!(rewritten.matches("> 0..9 </var>").count(), 2, "{rewritten}");
    assert_eq!(fcsp_on(rewritten, &["-a", "-"]).lines("v ").len(), 3);
}

#[test]
fn a_generated_problem_is_the_same_in_every_form() {
    let problem =
        |form: &[&str]| fcsp(&[&["generate", "7", "5", "10", "3", "0.7", "--seed", "1"], form].concat()).out;
    let xcsp3 = problem(&[]);
    let sizes: Vec<_> = xcsp3
        .lines()
        .filter(|line| line.contains("<extension>"))
        .map(|line| line.matches('(').count())
        .collect();
    assert_eq!(sizes, [5, 5, 5, 18, 18, 18, 18, 18, 18, 18]);
    let count = fcsp_on(&xcsp3, &["-a", "-"]).lines("v ").len();
    assert!(count > 0);
    for form in [&["--format", "flatzinc"][..], &["--format", "flatzinc", "--native"]] {
        let run = fcsp_on(problem(form), &["-a", "-s", "-"]);
        assert!(run.blocks().0.len() == count && run.statistic("functionsByContent") >= 3, "{form:?}");
    }
}

#[test]
fn register_writes_and_removes_only_its_own_files() {
    let home = tempfile::tempdir().unwrap();
    let (variable, solvers) =
        if cfg!(windows) { ("APPDATA", "MiniZinc/solvers") } else { ("HOME", ".minizinc/solvers") };
    let register = |args: &[&str]| {
        execute(Command::new(BINARY).env(variable, home.path()).arg("register").args(args), b"")
    };
    let folder = home.path().join(solvers);
    assert_eq!([register(&[]).status, register(&[]).status], [Some(0); 2]);
    let configuration: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("fcsp.msc")).unwrap()).unwrap();
    assert_eq!(
        std::fs::canonicalize(configuration["executable"].as_str().unwrap()).unwrap(),
        std::fs::canonicalize(BINARY).unwrap()
    );
    assert_eq!(
        fcsp(&["--version"]).out.trim(),
        format!("fzn-fcsp {}", configuration["version"].as_str().unwrap())
    );
    assert_eq!((register(&["--remove"]).status, folder.read_dir().unwrap().count()), (Some(0), 0));
    std::fs::write(folder.join("fcsp.msc"), "theirs").unwrap();
    assert_eq!([register(&[]).status, register(&["--remove"]).status], [Some(1); 2]);
    assert_eq!(std::fs::read_to_string(folder.join("fcsp.msc")).unwrap(), "theirs");
}
