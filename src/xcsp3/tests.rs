//! Nets for the reader, which derive their inputs from every valid case in `tests/cases/xcsp3`.

use std::ops::Range;

use itertools::Itertools;
use quick_xml::Reader;
use quick_xml::events::Event;

use super::read_with;
use crate::model::Model;
use crate::solver::Verdict;
use crate::testing::Options;
use crate::testing::{projections, run};

/// The name, the text and the model of each case that is read.
fn valid_cases() -> Vec<(String, String, Model)> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases/xcsp3")).unwrap();
    let cases = folder.map(|entry| entry.unwrap().path()).sorted().filter_map(|path| {
        let text = crate::input::decode(&std::fs::read(&path).unwrap()).into_owned();
        read_with(&text, None).ok().map(|(model, _)| (path.display().to_string(), text, model))
    });
    cases.collect()
}

/// Where an element and its content are in the text.
struct Element {
    name: String,
    whole: Range<usize>,
    content: Range<usize>,
}

/// All but those with an empty tag, and the annotations, which are hints.
fn elements(text: &str) -> Vec<Element> {
    let (mut reader, mut open, mut closed) = (Reader::from_str(text), Vec::new(), Vec::new());
    loop {
        let start = reader.buffer_position() as usize;
        let (event, end) = (reader.read_event().unwrap(), reader.buffer_position() as usize);
        match event {
            Event::Start(tag) if tag.name().0 == "annotations" => _ = reader.read_to_end(tag.name()),
            Event::Start(_) => open.push(start..end),
            Event::End(tag) => closed.extend(open.pop().map(|first: Range<usize>| Element {
                name: tag.name().0.into(),
                whole: first.start..end,
                content: first.end..start,
            })),
            Event::Eof => return closed,
            _ => {}
        }
    }
}

fn inserted(text: &str, position: usize, addition: &str) -> String {
    [&text[..position], addition, &text[position..]].concat()
}

/// Texts that differ from a valid one by one fault in `element`.
fn faulty(text: &str, Element { name, content, .. }: &Element) -> Vec<String> {
    let attributes =
        [" unknown=\"1\"", " as=\"nothing\""].map(|extra| inserted(text, content.start - 1, extra));
    let mut texts =
        [attributes, ["<unknown/>", " ) "].map(|extra| inserted(text, content.end, extra))].concat();
    let inside = &text[content.clone()];
    let replaced = |old: &str, new: String| {
        text[..content.start].to_owned() + &inside.replacen(old, &new, 1) + &text[content.end..]
    };
    let words =
        inside.split(|c: char| !c.is_ascii_digit() && !"-.".contains(c)).filter(|_| !inside.contains('<'));
    for (min, max) in
        words.filter_map(|word| word.split_once("..")).filter(|(min, max)| min != max && !min.is_empty())
    {
        texts.push(replaced(&format!("{min}..{max}"), format!("{max}..{min}")));
        texts.push(replaced(&format!("{min}..{max}"), format!("{min}..{max}-1")));
    }
    if name == "mdd" {
        let (source, _, target) = inside.split(['(', ',', ')']).skip(1).next_tuple().unwrap();
        // Another root, another terminal and a cycle.
        let arcs = [("unknown", target), (source, "unknown"), (target, target)];
        texts.extend(arcs.map(|(from, to)| replaced("(", format!("({from},0,{to})("))));
    }
    texts
}

#[test]
fn a_fault_in_any_element_is_refused() {
    let mut count = 0;
    for (case, text, _) in valid_cases() {
        for mutant in elements(&text).iter().flat_map(|element| faulty(&text, element)) {
            assert!(read_with(&mutant, None).is_err(), "{case} is still read as\n{mutant}");
            count += 1;
        }
    }
    assert!(count > 4000, "only {count} faults were tried");
}

#[test]
fn a_repeated_element_is_refused_or_changes_the_model() {
    for (case, text, model) in valid_cases() {
        for Element { whole, content, .. } in elements(&text) {
            let mutant = inserted(&text, whole.end, &text[whole.clone()]);
            // An element that adds nothing the first time, such as an empty block, may do so twice.
            let without = text[..whole.start].to_owned() + &text[whole.end..];
            let is_same = |text: &str| {
                read_with(text, None).is_ok_and(|(other, _)| other.constraints == model.constraints)
            };
            assert!(!is_same(&mutant) || is_same(&without), "{case} ignores a second {}", &text[content]);
        }
    }
}

/// Under `reifiedBy` every assignment is a solution, and the flag marks those that were one before.
#[test]
fn reified_constraints_restrict_nothing_and_keep_their_meaning() {
    let solutions = |model: &Model| {
        let run = run(model, &Options { enumerate: true, threads: 1, ..Options::default() });
        (run.verdict.unwrap() == Verdict::Complete).then(|| projections(model, &run.solutions))
    };
    let mut count = 0;
    for (case, text, model) in valid_cases() {
        let sizes = model.outputs.iter().map(|&var| model.domains[var].size());
        let (assignments, elements) = (sizes.fold(1, u64::saturating_mul), elements(&text));
        let content_of = |name: &str| {
            elements.iter().find(|element| element.name == name).map(|found| found.content.clone())
        };
        let Some((variables, constraints)) = content_of("variables").zip(content_of("constraints")) else {
            continue;
        };
        if assignments > 20_000 || model.objective.is_some() {
            continue;
        }
        let text = inserted(&text, constraints.end, "</block>");
        let text = inserted(&text, constraints.start, "<block reifiedBy=\"theFlag\">");
        let text = inserted(&text, variables.end, "<var id=\"theFlag\"> 0 1 </var>");
        let Some((before, after)) = solutions(&model).zip(solutions(&read_with(&text, None).unwrap().0))
        else {
            continue;
        };
        let flagged = after.iter().filter_map(|values| values.strip_suffix(&[1]));
        assert!(flagged.eq(&before), "{case} changes its meaning");
        assert_eq!(after.len() as u64, assignments, "{case}");
        count += 1;
    }
    assert!(count > 100, "only {count} cases were reified");
}
