//! The solver's library for a model with selectors, where every global is implied by one.

use std::fmt::Write;
use std::fs::{self, DirEntry};
use std::io;
use std::path::Path;

use itertools::Itertools;

use super::guard::predicate;
use super::tokens::{self, split, without_comments};

/// Gives each global an `_imp` form in the copy of `mznlib` in `folder`. It is the form for the root under the
/// selector, so the solver still gets its globals whole.
///
/// The same goes for those of the `standard` library, many of whose `_reif` forms abort.
pub fn adapt_library(folder: &Path, standard: &Path) -> io::Result<()> {
    let ours: Vec<_> = fs::read_dir(folder)?.try_collect()?;
    let theirs: Vec<_> = fs::read_dir(standard)?.try_collect()?;
    let has_reif = |file: &&DirEntry| {
        let name = file.file_name().to_string_lossy().replace(".mzn", "_reif.mzn");
        name.starts_with("fzn_") && standard.join(name).is_file() && !folder.join(file.file_name()).exists()
    };
    for file in theirs.iter().filter(has_reif).chain(&ours) {
        if file.path().extension().is_some_and(|extension| extension == "mzn") {
            fs::write(
                folder.join(file.file_name()),
                with_implied_globals(&fs::read_to_string(file.path())?),
            )?;
        }
    }
    Ok(())
}

fn with_implied_globals(text: &str) -> String {
    let (trees, mut extended) = (tokens::parse(text).unwrap_or_default(), text.to_owned());
    let written = |trees: &[tokens::Tree]| without_comments(&text[tokens::span(trees)]);
    for item in split(&trees, ";") {
        let (name, parameters, definition) = match (predicate(item), item) {
            (Some((name, parameters, body)), _) if name.starts_with("fzn_") && !name.ends_with("_reif") => {
                (name, parameters, format!(" = fcsp_guard -> ({})", written(body)))
            }
            (None, [_, name, parameters]) if name.head.starts_with("fcsp_") => {
                (name.head, parameters, "".into())
            }
            _ => continue,
        };
        let parameters =
            split(&parameters.inner, ",").map(written).chain(["var bool: fcsp_guard".into()]).join(", ");
        _ = write!(extended, "\npredicate {name}_imp({parameters}){definition};");
    }
    extended
}
