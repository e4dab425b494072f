//! A MiniZinc model whose constraints can each be switched off after flattening.
//!
//! MiniZinc folds what it learns from one constraint into the domains and into the other constraints: it merges `x` and
//! `y` for `x = y`, fixes Booleans, and reuses that a subexpression is true. No flag stops all of that. From
//! `selector -> c` it can learn nothing, so for any values of the selectors the flat model means what the source does.

mod guard;
mod idle;
mod library;
mod tokens;
mod trails;

use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use itertools::Itertools;
use rustc_hash::FxHashSet;

use guard::Guard;
pub(super) use idle::drop_idle;
pub use library::adapt_library;
use tokens::{Tree, split};
pub(super) use trails::{groups, label};

/// A model file that must be flattened along with the rewritten ones.
pub const SELECTORS: &str = include_str!("selectors.mzn");

/// An expression of the source that has a selector for each time that it is flattened.
pub struct Site {
    /// `file:line`.
    place: String,
    text: String,
    /// Whether it calls one of the modeller's predicates.
    is_call: bool,
}

/// Where the copy of the file with this absolute path is. The copies lie to each other as the files do, so MiniZinc
/// chooses between an included file and one of its library as it would have.
pub fn copy_of(path: &Path, folder: &Path) -> PathBuf {
    folder.join(path.components().filter(|part| matches!(part, Component::Normal(_))).collect::<PathBuf>())
}

/// Writes copies of `models`, and of the files that they include, with selectors. The paths are canonical.
pub fn add_selectors(models: &[PathBuf], folder: &Path) -> io::Result<Vec<Site>> {
    let files = read_with_includes(models)?;
    let trees: Vec<_> = files.iter().map(|(_, text)| parse(text)).try_collect()?;
    let (predicates, mut sites) = (followed_predicates(&trees), Vec::new());
    for ((path, text), trees) in files.iter().zip(&trees) {
        let include = |string: &Tree| {
            let absolute = included(string).filter(|path| path.is_absolute())?.canonicalize().ok()?;
            serde_json::to_string(&copy_of(&absolute, folder)).ok()
        };
        let (name, copy) = (path.file_name().unwrap_or_default().to_string_lossy(), copy_of(path, folder));
        fs::create_dir_all(copy.parent().unwrap_or(folder))?;
        fs::write(copy, Guard::new(&name, text, &predicates, &mut sites).rewrite(trees, include))?;
    }
    Ok(sites)
}

fn parse(text: &str) -> io::Result<Vec<Tree<'_>>> {
    tokens::parse(text).ok_or_else(|| io::Error::other("a bracket, string or comment never ends"))
}

fn included(string: &Tree) -> Option<PathBuf> {
    serde_json::from_str(string.head).ok()
}

fn read_with_includes(models: &[PathBuf]) -> io::Result<Vec<(PathBuf, String)>> {
    let (mut pending, mut files) = (models.to_vec(), Vec::new());
    while let Some(path) = pending.pop() {
        if files.iter().any(|(known, _)| *known == path) {
            continue;
        }
        let text = crate::input::decode(&fs::read(&path)?).into_owned();
        for item in split(&parse(&text)?, ";").filter(|item| item.len() == 2 && item[0].head == "include") {
            let beside = included(&item[1]).zip(path.parent()).map(|(name, folder)| folder.join(name));
            pending.extend(beside.and_then(|file| file.canonicalize().ok()));
        }
        files.push((path, text));
    }
    Ok(files)
}

/// The predicates whose bodies are split into conjuncts. One that is overloaded stays whole, since it takes types to
/// tell which body a call means.
fn followed_predicates<'a>(files: &[Vec<Tree<'a>>]) -> FxHashSet<&'a str> {
    let items = || files.iter().flat_map(|trees| split(trees, ";"));
    let declared = items().filter(|item| ["predicate", "function", "test"].contains(&item[0].head));
    let signatures = declared.flat_map(|item| &item[..tokens::find(item, &["="]).unwrap_or(item.len())]);
    let mentions = signatures.map(|tree| tree.head).counts();
    let predicates = items().filter_map(guard::predicate).filter(|(.., body)| !body.is_empty());
    predicates.map(|(name, ..)| name).filter(|name| mentions[name] == 1 && !name.starts_with('\'')).collect()
}
