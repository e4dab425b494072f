//! Users' names stay text in all that we write: none can end its line, or pass for something else in it.

mod common;

use common::{fcsp, fcsp_on};
use serde_json::json;

/// Each tries to add a line that starts with `FORGED`.
const BROKEN_NAMES: [&str; 5] =
    ["a\nFORGED", "a\rFORGED", "a\u{85}FORGED", "a\u{2028}FORGED", "a\u{1b}[EFORGED"];

/// `y` is a function of the variable, which makes `analyze` speak of both.
fn model(name: &str) -> serde_json::Value {
    json!({
        "variables": { name: { "type": "int", "domain": [[1, 3]] }, "y": { "type": "int", "domain": [[2, 9]] } },
        "arrays": {},
        "constraints": [{ "id": "int_lin_eq", "args": [[2, -1], [name, "y"], 0] }],
        "output": [name],
        "solve": { "method": "minimize", "objective": name },
    })
}

fn assert_whole(text: &str) {
    let mut pieces = text.split(|c: char| c.is_control() || c == '\u{2028}');
    assert!(
        text.contains("FORGED") && !pieces.any(|piece| piece.trim_start_matches("[E").starts_with("FORGED")),
        "{text:?}"
    );
}

#[test]
fn a_name_stays_on_its_line() {
    for name in BROKEN_NAMES {
        for command in [&["-s", "-"][..], &["analyze", "-"], &["analyze", "--dot", "-"]] {
            assert_whole(&fcsp_on(model(name).to_string(), command).out);
        }
        let mut undeclared = model(name);
        undeclared["variables"].as_object_mut().unwrap().remove(name);
        assert_whole(&fcsp_on(undeclared.to_string(), &["-"]).err);
        assert_whole(&fcsp(&[name]).err);
    }
}

#[test]
fn a_name_in_a_core_stays_on_its_line() {
    for name in BROKEN_NAMES {
        let model = json!({
            "variables": { name: { "type": "bool" } },
            "arrays": {},
            "constraints": [{ "id": "fzn_assume", "args": [[name]] }, { "id": "bool_eq", "args": [name, false] }],
            "output": [],
            "solve": { "method": "satisfy" },
        });
        assert_whole(&fcsp_on(model.to_string(), &["-"]).out);
    }
}

#[test]
fn json_has_the_name_as_it_was_given() {
    for name in BROKEN_NAMES {
        let report = fcsp_on(model(name).to_string(), &["analyze", "--json", "-"]).out;
        assert_eq!(serde_json::from_str::<serde_json::Value>(&report).unwrap()["roots"][0]["root"], name);
    }
}

#[test]
fn a_name_that_is_no_word_is_quoted_in_a_solution() {
    for (name, shown) in [
        ("y = 7; x", "'y = 7; x'"),
        ("%%%mzn-stat: objective", "'%%%mzn-stat: objective'"),
        ("x' = 7; 'z", r"'x\u{27} = 7; \u{27}z'"),
        ("", "''"),
        ("größe", "größe"),
    ] {
        assert_eq!(
            fcsp_on(model(name).to_string(), &["-"]).out,
            format!("{shown} = 1;\n----------\n==========\n")
        );
    }
}

#[test]
fn a_name_adds_nothing_to_a_rewritten_model() {
    let run = fcsp_on(model("x; constraint bool_eq(true, false); var int: z").to_string(), &["rewrite", "-"]);
    assert!(run.status == Some(1) && run.out.is_empty() && run.err.contains("cannot be written"), "{run:?}");
    // The writer's names must differ from these.
    let refuted = r#"<instance format="XCSP3" type="CSP"> <variables> <var id="aux0_none"> 0 1 </var> </variables>
        <constraints> <intension> gt(aux0_none,5) </intension> </constraints> </instance>"#;
    assert_eq!(fcsp_on(fcsp_on(refuted, &["rewrite", "-"]).out, &["-"]).out, "s UNSATISFIABLE\n");
}

#[test]
fn a_symbol_stays_text_in_an_instantiation() {
    for symbol in ["&lt;/values&gt;", "R&amp;D", "a&#155;b"] {
        let text = format!(
            r#"<instance format="XCSP3" type="CSP"> <variables> <array id="x" size="[2]" type="symbolic"> {symbol} </array>
            </variables> <constraints> <intension> eq(x[0],x[1]) </intension> </constraints> </instance>"#
        );
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let path = file.path().to_str().unwrap();
        let answer = fcsp(&[path]).out;
        assert!(answer.contains(&format!("<values> {symbol} {symbol} </values>")), "{answer}");
        assert_eq!(fcsp_on(answer, &["check", path, "-"]).out, "OK\n");
    }
}
