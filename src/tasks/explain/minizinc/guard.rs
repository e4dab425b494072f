//! Rewrites each conjunct `c` of a model's constraints as `selector -> c`.
//!
//! Conjunctions are followed through `/\`, `forall`, `if`, `let` and calls of the modeller's predicates. All but the
//! first can fail by themselves, as when an argument is `a[x]` and `x` is out of range, so they get selectors too.
//! Each selector tells the solver its *trail*: the sites that lead to it, with their names and loop indices.
//! All text stays on its line, so that MiniZinc's warnings have the right ones.

use std::fmt::Write;
use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Site;
use super::tokens::{Tree, find, span, split, without_comments};

const AND: [&str; 2] = ["/\\", "∧"];
const WEAKER_THAN_AND: [&str; 9] = ["<->", "->", "<-", "\\/", "xor", "↔", "→", "←", "∨"];
/// The library's predicates that hold if their last argument does.
const WRAPPERS: [&str; 3] = ["redundant_constraint", "implied_constraint", "symmetry_breaking_constraint"];

/// What a conjunct takes over from the expressions around it.
#[derive(Clone, Copy)]
struct Scope<'s> {
    /// MiniZinc expressions for the trail so far, and for the modeller's name of the constraint.
    trail: &'s str,
    name: &'s str,
    /// The loop indices that are not in the trail yet.
    indices: &'s [&'s str],
}

const ROOT: Scope = Scope { trail: "\"\"", name: "\"\"", indices: &[] };

/// The rewriting of one file, which moves through its text from left to right.
pub struct Guard<'a> {
    file: &'a str,
    text: &'a str,
    /// Each has a copy with selectors, whose name starts with `fcsp_guarded_`.
    predicates: &'a FxHashSet<&'a str>,
    sites: &'a mut Vec<Site>,
    line_starts: Vec<usize>,
    /// The text before this offset has been dealt with.
    position: usize,
    out: String,
}

/// The name, the parameters and the body of a predicate that has no annotation.
pub fn predicate<'t, 'a>(item: &'t [Tree<'a>]) -> Option<(&'a str, &'t Tree<'a>, &'t [Tree<'a>])> {
    match item {
        [keyword, name, parameters, equals, body @ ..]
            if [keyword.head, parameters.head, equals.head] == ["predicate", "(", "="] =>
        {
            Some((name.head, parameters, body))
        }
        _ => None,
    }
}

/// The names that generators such as `i, j in S where i < j, k = i + j` bind.
fn indices<'a>(generators: &[Tree<'a>]) -> Vec<&'a str> {
    let names =
        split(generators, ",").filter(|run| run.len() == 1 || find(run, &["in", "∈", "="]) == Some(1));
    names.filter(|run| run[0].is_identifier()).map(|run| run[0].head).unique().collect()
}

/// Whether a declaration is of variables with a domain narrower than their type.
fn has_domain(declaration: &[Tree]) -> bool {
    let Some(var) = find(declaration, &["var"]) else { return false };
    let domain = declaration[var + 1..].iter().find(|tree| !["opt", "set", "of"].contains(&tree.head));
    domain.is_some_and(|tree| !["int", "bool", "float", "tuple", "record"].contains(&tree.head))
}

/// Whether the items of a `let` only give names to values.
fn only_defines(items: &[Tree]) -> bool {
    let mut items = items.split(|tree| [";", ","].contains(&tree.head));
    items.all(|item| {
        find(item, &["constraint"]).is_none() && !(has_domain(item) && find(item, &["="]).is_some())
    })
}

impl<'a> Guard<'a> {
    pub fn new(
        file: &'a str,
        text: &'a str,
        predicates: &'a FxHashSet<&str>,
        sites: &'a mut Vec<Site>,
    ) -> Self {
        let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(end, _)| end + 1)).collect();
        Self { file, text, predicates, sites, line_starts, position: 0, out: String::new() }
    }

    /// The new text. `include` gives the string that is to replace that of an include item, if any.
    pub fn rewrite(mut self, trees: &[Tree], include: impl Fn(&Tree) -> Option<String>) -> String {
        for item in split(trees, ";") {
            match (item[0].head, &item[1..]) {
                ("constraint", [colons, name, expr @ ..]) if colons.head == "::" && name.is_string() => {
                    self.replace(colons.span.start..name.span.end, "");
                    self.conjunction(expr, Scope { name: name.head, ..ROOT });
                }
                ("constraint", expr) => self.conjunction(expr, ROOT),
                ("var" | "array", _) => self.definition(item),
                ("solve", _) => self.solve(item),
                ("include", [path]) => {
                    include(path).into_iter().for_each(|new| self.replace(path.span.clone(), &new));
                }
                _ => {}
            }
        }
        self.insert(
            span(trees).end,
            if trees.last().is_some_and(|last| last.head != ";") { ";" } else { "" },
        );
        self.insert(self.text.len(), "\n");
        for (name, parameters, body) in split(trees, ";").filter_map(predicate) {
            if self.predicates.contains(name) {
                _ = write!(self.out, "predicate fcsp_guarded_{name}(string: fcsp_path, string: fcsp_name, ");
                self.position = parameters.span.start + 1;
                self.conjunction(body, Scope { trail: "fcsp_path", name: "fcsp_name", indices: &[] });
                self.insert(span(body).end, ";\n");
            }
        }
        self.out
    }

    fn insert(&mut self, offset: usize, new: &str) {
        self.replace(offset..offset, new);
    }

    fn replace(&mut self, old: Range<usize>, new: &str) {
        self.out.push_str(&self.text[self.position..old.start]);
        self.out.push_str(new);
        self.out.extend(self.text[old.clone()].matches('\n'));
        self.position = old.end;
    }

    /// Makes `trees` a site, and gives the expression for its trail.
    fn site(&mut self, trees: &[Tree], scope: Scope, is_call: bool) -> String {
        let (span, number) = (span(trees), self.sites.len());
        let line = self.line_starts.partition_point(|&start| start <= span.start);
        let text = without_comments(&self.text[span]);
        self.sites.push(Site { place: format!("{}:{line}", self.file), text, is_call });
        let indices = scope.indices.iter().format_with(", ", |index, write| {
            let shown = serde_json::Value::from(format!("{index}="));
            write(&format_args!("if is_fixed({index}) then {shown} ++ show(fix({index})) else \"\" endif"))
        });
        format!("{} ++ fcsp_step({number}, {}, [{indices}])", scope.trail, scope.name)
    }

    /// Puts a selector before `expr`. `inside` rewrites the conjuncts within it.
    fn guard(&mut self, expr: &[Tree], scope: Scope, is_call: bool, inside: impl FnOnce(&mut Self, Scope)) {
        let (path, trail) = (format!("fcsp_path_{}", self.sites.len()), self.site(expr, scope, is_call));
        self.insert(
            span(expr).start,
            &format!("(let {{ string: {path} = {trail} }} in fcsp_selector({path}) -> ("),
        );
        inside(self, Scope { trail: &path, name: scope.name, indices: &[] });
        self.insert(span(expr).end, "))");
    }

    fn conjunction(&mut self, expr: &[Tree], scope: Scope) {
        // A `let` reaches to the end of the expression, whatever operators follow it.
        let before_let = &expr[..find(expr, &["let"]).unwrap_or(expr.len())];
        if find(before_let, &WEAKER_THAN_AND).is_some() {
            return self.conjunct(expr, scope);
        }
        let mut start = 0;
        for end in before_let.iter().positions(|tree| AND.contains(&tree.head)).chain([expr.len()]) {
            self.conjunct(&expr[start..end], scope);
            start = end + 1;
        }
    }

    fn conjunct(&mut self, expr: &[Tree], scope: Scope) {
        match expr {
            [] => {}
            [group] if group.head == "(" => self.conjunction(&group.inner, scope),
            [first, items, _, body @ ..] if first.head == "let" && only_defines(&items.inner) => {
                self.guard(expr, scope, false, |this, scope| this.conjunction(body, scope));
            }
            [named @ .., colons, name] if colons.head == "::" && name.is_string() => {
                self.conjunct(named, Scope { name: name.head, ..scope });
                self.replace(colons.span.start..name.span.end, "");
            }
            [choice] if choice.head == "if" => self.guard(expr, scope, false, |this, scope| {
                let ends =
                    choice.inner.iter().positions(|tree| ["then", "elseif", "else"].contains(&tree.head));
                for (start, end) in ends.chain([choice.inner.len()]).tuple_windows() {
                    if choice.inner[start].head != "elseif" {
                        this.conjunction(&choice.inner[start + 1..end], scope);
                    }
                }
            }),
            [name, arguments @ ..]
                if !arguments.is_empty() && arguments.iter().all(|tree| tree.head == "(") =>
            {
                self.call(expr, name, arguments, scope);
            }
            _ => self.guard(expr, scope, false, |_, _| {}),
        }
    }

    fn call(&mut self, expr: &[Tree], name: &Tree, arguments: &[Tree], scope: Scope) {
        let is_forall = ["forall", "∀"].contains(&name.head);
        let is_call = arguments.len() == 1 && self.predicates.contains(name.head);
        self.guard(expr, scope, is_call, |this, scope| match arguments {
            [generators, body] if is_forall => {
                this.conjunction(&body.inner, Scope { indices: &indices(&generators.inner), ..scope });
            }
            [argument] if is_forall => this.array(&argument.inner, scope),
            [argument] if is_call => {
                let call = format!("fcsp_guarded_{}({}, {}, ", name.head, scope.trail, scope.name);
                this.replace(name.span.start..argument.span.start + 1, &call);
            }
            [argument] if WRAPPERS.contains(&name.head) => this.conjunction(&argument.inner, scope),
            _ => {}
        });
    }

    /// The argument of `forall`, if it is a list or a comprehension without keys.
    fn array(&mut self, argument: &[Tree], scope: Scope) {
        let [Tree { head: "[", inner, .. }] = argument else { return };
        let (items, generators) = inner.split_at(find(inner, &["|"]).unwrap_or(inner.len()));
        if find(items, &[":"]).is_none() {
            let indices = indices(generators.get(1..).unwrap_or_default());
            split(items, ",").for_each(|item| self.conjunction(item, Scope { indices: &indices, ..scope }));
        }
    }

    /// `var 0..9: x = e` says that `e` is in `0..9`, so it becomes a declaration and the constraint `x = e`.
    fn definition(&mut self, item: &[Tree]) {
        let Some((colon, equals)) = find(item, &[":"]).zip(find(item, &["="])) else { return };
        let is_array = item[0].head == "array";
        let has_open_size = is_array && find(&item[1].inner, &["int", "_"]).is_some();
        let is_function = item.get(colon + 2).is_some_and(|tree| tree.head == "(");
        if colon + 1 >= equals || is_function || has_open_size || !has_domain(&item[..colon]) {
            return;
        }
        let (name, trail) = (item[colon + 1].head, self.site(item, ROOT, false));
        // A variable with a right-hand side is not printed by default.
        let is_output = find(&item[colon..equals], &["add_to_output", "output", "no_output"]).is_some();
        let (hidden, flat) =
            (if is_output { "" } else { ":: no_output" }, if is_array { "array1d" } else { "" });
        let new = format!("{hidden}; constraint fcsp_selector({trail}) -> {flat}({name}) = {flat}(");
        self.replace(item[equals].span.clone(), &new);
        self.insert(span(item).end, ")");
    }

    /// Of the solve item, only this is a constraint: the objective must have a value.
    fn solve(&mut self, item: &[Tree]) {
        let Some(goal) = find(item, &["minimize", "maximize"]) else {
            return self.replace(span(item), "solve satisfy");
        };
        let trail = self.site(&item[goal..], ROOT, false);
        let new = format!("solve satisfy; constraint fcsp_selector({trail}) -> let {{ any: fcsp_goal = ");
        self.replace(span(&item[..=goal]), &new);
        self.insert(span(item).end, " } in true");
        // MiniZinc declares this name for the output item when there is an objective.
        if self.text.contains("_objective") {
            let objective = without_comments(&self.text[span(&item[goal + 1..])]);
            _ = write!(self.out, "; any: _objective :: output_only = fix({objective})");
        }
    }
}
