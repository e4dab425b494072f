//! FlatZinc in JSON.

mod common;

use common::{fcsp_on, root};

const ANSWER: &str =
    "paint = array1d(1..2, [5, 3]);\nmatching = false;\nstock = 2..3;\n----------\n==========\n";

fn example() -> String {
    std::fs::read_to_string(root().join("instances/colours.fzn.json")).unwrap()
}

#[test]
fn layout_and_the_order_of_keys_do_not_matter() {
    let sorted = serde_json::from_str::<serde_json::Value>(&example()).unwrap().to_string();
    for text in [example(), sorted, format!("\u{feff}{}", example().replace('\n', "\r\n"))] {
        assert_eq!(fcsp_on(text, &["-"]).out, ANSWER);
    }
}

#[test]
fn aliases_and_names_with_an_underscore_are_kept() {
    let text = r#"{ "variables": { "z": { "type": "int" }, "_a": { "type": "int", "domain": [[4, 4]], "rhs": "z" } },
        "arrays": {}, "constraints": [], "output": ["_a", "z"], "solve": { "method": "satisfy" } }"#;
    assert_eq!(fcsp_on(text, &["-"]).out, "_a = 4;\nz = 4;\n----------\n");
}

#[test]
fn faults_have_their_place() {
    let nested = "[".repeat(100_000) + &"]".repeat(100_000);
    let faults = [
        (r#"["door", "stock"]"#, r#"["dor", "stock"]"#, "13:33: `dor` is not declared"),
        (r#""bool" }"#, r#""bool" ]"#, "6:34: expected `,` or `}`"),
        (r#""bool""#, r#""real""#, "6:17: a variable needs a \"type\""),
        ("[1, 1], \"paint\", 8", "[1, 1], \"paint\", 1e30", "does not fit 64 bits"),
        ("[[1, 5]]", &nested, "limit of 127"),
        (r#""output""#, r#""shown""#, "needs \"output\""),
    ];
    for (old, new, message) in faults {
        let run = fcsp_on(example().replace(old, new), &["-"]);
        assert!(run.status == Some(1) && run.err.contains(message), "wanted {message}: {run:?}");
    }
}
