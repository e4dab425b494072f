//! The folders of `src` use each other only as the table in `docs/architecture.md` allows.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use common::root;

/// For each folder in the table, those that it may use.
fn allowed() -> BTreeMap<String, BTreeSet<String>> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| In `src/`")).skip(2);
    let names = |cell: &str| cell.split('`').skip(1).step_by(2).map(String::from).collect::<BTreeSet<_>>();
    let mut table = BTreeMap::<String, BTreeSet<String>>::new();
    for cells in rows.take_while(|line| line.starts_with('|')).map(|line| line.split('|').collect::<Vec<_>>())
    {
        let mut uses =
            if cells[3].trim() == "all above" { table.keys().cloned().collect() } else { names(cells[3]) };
        assert!(uses.iter().all(|name| table.contains_key(name)), "{} uses a later folder", cells[1]);
        uses.extend(["support", "parameters"].map(String::from));
        table.extend(names(cells[1]).into_iter().map(|name| (name, uses.clone())));
    }
    table
}

/// The path and text of each source file under `path`, less its tests.
fn sources(path: &Path) -> Vec<(PathBuf, String)> {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| sources(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap().replace('\r', "");
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    if path.ends_with("tests.rs") { Vec::new() } else { vec![(path.into(), code.into())] }
}

/// The first segment of each path that follows `prefix`, or all words of a list in braces.
fn named_after<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let is_separator = |letter: char| !letter.is_alphanumeric() && letter != '_';
    code.split(prefix).skip(1).flat_map(move |rest| {
        let end = if rest.starts_with('{') { rest.find(';') } else { rest.find(is_separator) };
        rest[..end.unwrap()].split(is_separator)
    })
}

#[test]
fn every_folder_is_in_the_table_and_uses_only_what_it_may() {
    let allowed = allowed();
    let entries = fs::read_dir(root().join("src")).unwrap().map(|entry| entry.unwrap().file_name());
    let found: BTreeSet<_> = entries.map(|name| name.into_string().unwrap()).collect();
    assert_eq!(found, allowed.keys().cloned().chain(["lib.rs", "main.rs"].map(String::from)).collect());
    for (folder, uses) in &allowed {
        for (path, code) in sources(&root().join("src").join(folder)) {
            let is_forbidden =
                |name: &&str| allowed.contains_key(*name) && name != folder && !uses.contains(*name);
            assert_eq!(named_after(&code, "crate::").find(is_forbidden), None, "in {}", path.display());
            assert!(!code.contains("cfg!(test)"), "tests must run the code that ships: {}", path.display());
        }
    }
}

#[test]
fn no_subsolver_names_another() {
    let folder = root().join("src/subsolvers");
    let list = fs::read_to_string(folder.join("mod.rs")).unwrap();
    let list = list.split("pub const ALL").nth(1).unwrap().split("];").next().unwrap();
    let modules: BTreeSet<_> =
        list.lines().filter_map(|line| Some(line.trim().split_once("::")?.0)).collect();
    assert!(modules.len() > 10, "{modules:?}");
    for module in &modules {
        let source =
            [folder.join(module), folder.join(format!("{module}.rs"))].into_iter().find(|path| path.exists());
        for (path, code) in sources(&source.unwrap()) {
            let mut named = named_after(&code, "super::").chain(named_after(&code, "subsolvers::"));
            assert_eq!(
                named.find(|name| name != module && modules.contains(name)),
                None,
                "in {}",
                path.display()
            );
        }
    }
}
