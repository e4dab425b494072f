//! What elimination finds in a model, and its structure, in the model's own names: as text, JSON or a drawing.

use std::collections::BTreeMap;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use serde_json::json;

use crate::functional::{Finding, Scope};
use crate::model::{Map, Model, Var};
use crate::structure::{Assignment, Blocks, Routes, Schedule, Structure};
use crate::support::text::one_line;
use crate::tasks::reduce::{Reduced, reduce};

/// The text shows this many items of each list. JSON has them all.
const SHOWN: usize = 20;

#[derive(Clone, Copy, Debug, Default)]
struct Size {
    variables: usize,
    constraints: usize,
}

impl Size {
    fn of(model: &Model) -> Self {
        let variables =
            model.vars().filter(|&var| model.root(var) == var && model.value(var).is_none()).count();
        Self { variables, constraints: model.constraints.len() }
    }
}

type Counts = Vec<(&'static str, usize)>;

#[derive(Debug)]
pub struct Analysis {
    names: Vec<String>,
    findings: Vec<Finding>,
    /// The connected parts of the graph of functions, largest first.
    components: Vec<Vec<Var>>,
    /// Each root with what it defines, largest first.
    stars: Vec<(Var, Vec<(Var, String)>)>,
    /// The roots around each cluster, and those in it, which have been projected away.
    clusters: Vec<[Vec<Var>; 2]>,
    /// How many terms of sums now stand for several that were functions of the same two roots.
    merged_terms: u64,
    /// The parts of the schedule, the routes, the quadratic assignment and the blocks in the model, where it has those.
    schedule: Counts,
    routes: Counts,
    assignment: Counts,
    blocks: Counts,
    before: Size,
    /// Absent if the model was refuted.
    after: Option<Size>,
}

fn describe(map: &Map, root: &str) -> String {
    match map {
        Map::Affine { scale, offset } => {
            let term = match scale {
                1 => root.into(),
                -1 => format!("-{root}"),
                _ => format!("{scale} * {root}"),
            };
            if *offset == 0 {
                term
            } else {
                format!("{term} {} {}", if *offset < 0 { '-' } else { '+' }, offset.abs())
            }
        }
        Map::Step { set, inside, outside } if set.is_empty() || inside == outside => outside.to_string(),
        Map::Step { set, inside, outside } if set.ranges().len() <= 6 => {
            format!("if {root} in {set:?} then {inside} else {outside}")
        }
        _ => format!("lookup({root})"),
    }
}

fn components(count: usize, findings: &[Finding]) -> Vec<Vec<Var>> {
    let mut sets = UnionFind::new(count);
    findings.iter().for_each(|finding| _ = sets.union(finding.from.0, finding.to.0));
    let vars = findings.iter().flat_map(|finding| [finding.from, finding.to]).sorted().dedup();
    let groups = vars.into_group_map_by(|var| sets.find_mut(var.0));
    groups.into_values().sorted_by_key(|group| (std::cmp::Reverse(group.len()), group[0])).collect()
}

/// A line for each of the first items, and one for how many are left out.
fn section(title: &str, items: impl ExactSizeIterator<Item = String>, indent: &str) -> String {
    let rest = items.len().checked_sub(SHOWN + 1).map(|more| format!("... and {} more", more + 1));
    let lines: String = items.take(SHOWN).chain(rest).map(|item| format!("{indent}{item}\n")).collect();
    if lines.is_empty() { lines } else { format!("{title}\n{lines}") }
}

impl Analysis {
    /// `names` gives the names of as many variables as it is asked for.
    pub fn new(original: &Model, names: impl FnOnce(usize) -> Vec<Option<String>>, scope: Scope) -> Self {
        let Reduced { presolved, model, report } = reduce(original, scope);
        let ends = report.findings.iter().map(|finding| finding.from.max(finding.to).index() + 1);
        let clustered =
            report.clusters.iter().flat_map(|cluster| cluster.boundary().iter().chain(cluster.inner()));
        let ends = ends.chain(clustered.map(|var| var.index() + 1));
        let count = ends.fold(model.as_ref().unwrap_or(original).domains.len(), usize::max);
        let named = names(count).into_iter().enumerate();
        let names = named.map(|(index, name)| name.unwrap_or_else(|| format!("#{index}"))).collect_vec();
        let mut stars = BTreeMap::<Var, Vec<_>>::new();
        for (model, var) in model.iter().flat_map(|model| model.vars().map(move |var| (model, var))) {
            if let Some(definition) = &model.definitions[var] {
                stars
                    .entry(definition.root)
                    .or_default()
                    .push((var, describe(&definition.map, &names[definition.root])));
            }
        }
        let structure = model.as_ref().map(Structure::of);
        Self {
            schedule: structure.iter().flat_map(|found| &found.schedule).flat_map(Schedule::counts).collect(),
            routes: structure.iter().flat_map(|found| &found.routes).flat_map(Routes::counts).collect(),
            blocks: structure.iter().flat_map(|found| &found.blocks).flat_map(Blocks::counts).collect(),
            assignment: structure
                .iter()
                .flat_map(|found| &found.assignment)
                .flat_map(Assignment::counts)
                .collect(),
            components: components(count, &report.findings),
            stars: stars.into_iter().sorted_by_key(|(_, members)| std::cmp::Reverse(members.len())).collect(),
            before: Size::of(presolved.as_ref().unwrap_or(original)),
            after: model.as_ref().map(Size::of),
            clusters: report
                .clusters
                .iter()
                .map(|cluster| [cluster.boundary().into(), cluster.inner().into()])
                .collect(),
            merged_terms: report.rules.0.get("mergedPairTerms").copied().unwrap_or(0),
            findings: report.findings,
            names,
        }
    }

    /// Each eliminated variable with its root.
    pub fn eliminated(&self) -> impl Iterator<Item = (&str, &str)> {
        let rays = self.stars.iter().flat_map(|(root, star)| star.iter().map(move |(var, _)| (*var, *root)));
        rays.map(|(var, root)| (&*self.names[var], &*self.names[root]))
    }

    fn named(&self, vars: &[Var]) -> Vec<&str> {
        vars.iter().map(|&var| &*self.names[var]).collect()
    }

    fn arrow(&self, finding: &Finding) -> String {
        format!(
            "{} {} {} ({})",
            one_line(&self.names[finding.from]),
            if finding.bifunctional { "<->" } else { "->" },
            one_line(&self.names[finding.to]),
            finding.kind
        )
    }

    pub fn text(&self) -> String {
        let size = |size: Size| format!("{} variables, {} constraints", size.variables, size.constraints);
        let bifunctional = self.findings.iter().filter(|finding| finding.bifunctional).count();
        let largest =
            self.components.first().map(|largest| format!(" (the largest has {} variables)", largest.len()));
        let stars = self.stars.iter().map(|(root, star)| {
            let definitions = star.iter().map(|(var, formula)| format!("{} = {formula}", self.names[*var]));
            let definitions = definitions.map(|definition| one_line(&definition).into());
            section(&format!("{} defines {}", one_line(&self.names[*root]), star.len()), definitions, "    ")
                .trim_end()
                .into()
        });
        let skipped = self
            .findings
            .iter()
            .filter_map(|finding| Some(format!("{}: {}", self.arrow(finding), finding.skipped?.reason())));
        let clusters = self.clusters.iter().map(|cluster| {
            let [around, inner] = cluster.each_ref().map(|vars| self.named(vars).join(", "));
            format!("({}) -> {}", one_line(&around), one_line(&inner))
        });
        let parts = |title: &str, counts: &Counts| {
            section(title, counts.iter().map(|(part, count)| format!("{part}: {count}")), "  ")
        };
        let merged = match self.merged_terms {
            0 => String::new(),
            count => format!(" (merged terms of sums: {count})"),
        };
        [
            format!("Before elimination: {}\n", size(self.before)),
            format!("After elimination:  {}\n", self.after.map_or("no solution".into(), size)),
            format!("Functional constraints: {} ({bifunctional} bi-functional)\n", self.findings.len()),
            format!("Components: {}{}\n", self.components.len(), largest.unwrap_or_default()),
            parts("\nSchedule", &self.schedule),
            parts("\nRoutes", &self.routes),
            parts("\nQuadratic assignment", &self.assignment),
            parts("\nBlocks", &self.blocks),
            section("\nFunctions", self.findings.iter().map(|finding| self.arrow(finding)), "  "),
            section("\nRoots", stars, "  "),
            section(&format!("\nClusters{merged}"), clusters, "  "),
            section("\nSkipped", skipped.collect_vec().into_iter(), "  "),
        ]
        .concat()
    }

    pub fn json(&self) -> String {
        let size = |size: Size| json!({ "variables": size.variables, "constraints": size.constraints });
        let function = |finding: &Finding| {
            let (from, to, skipped) = (
                &self.names[finding.from],
                &self.names[finding.to],
                finding.skipped.map(|skip| skip.reason()),
            );
            json!({ "from": from, "to": to, "constraint": finding.kind, "bifunctional": finding.bifunctional, "skipped": skipped })
        };
        let star = |(root, star): &(Var, Vec<(Var, String)>)| {
            let defines =
                star.iter().map(|(var, formula)| json!({ "variable": self.names[*var], "as": formula }));
            json!({ "root": self.names[*root], "defines": defines.collect_vec() })
        };
        let cluster = |[around, inner]: &[Vec<Var>; 2]| json!({ "roots": self.named(around), "eliminates": self.named(inner) });
        let parts = |counts: &Counts| -> BTreeMap<_, _> {
            counts.iter().map(|&(part, count)| (part.replace([' ', '-'], "_"), count)).collect()
        };
        let report = json!({
            "before": size(self.before),
            "after": self.after.map(size),
            "functions": self.findings.iter().map(function).collect_vec(),
            "components": self.components.iter().map(|vars| self.named(vars)).collect_vec(),
            "roots": self.stars.iter().map(star).collect_vec(),
            "clusters": self.clusters.iter().map(cluster).collect_vec(),
            "merged_terms": self.merged_terms,
            "schedule": parts(&self.schedule),
            "routes": parts(&self.routes),
            "assignment": parts(&self.assignment),
            "blocks": parts(&self.blocks),
        });
        format!("{report:#}\n")
    }

    /// The graph of functions before and after, for Graphviz. Roots are filled, skipped functions dashed.
    pub fn dot(&self) -> String {
        let node = |side: &str, var: Var, style: &str| {
            format!("    {side}{} [label={:?}{style}];\n", var.0, self.names[var])
        };
        let before = self.components.iter().flatten().map(|&var| node("before", var, "")).chain(
            self.findings.iter().map(|finding| {
                let (direction, style) = (
                    if finding.bifunctional { "both" } else { "forward" },
                    if finding.skipped.is_some() { "dashed" } else { "solid" },
                );
                format!(
                    "    before{} -> before{} [dir={direction}, style={style}];\n",
                    finding.from.0, finding.to.0
                )
            }),
        );
        let after = self.stars.iter().flat_map(|(root, star)| {
            let rays = star.iter().map(move |&(var, _)| {
                node("after", var, "") + &format!("    after{} -> after{};\n", root.0, var.0)
            });
            [node("after", *root, ", style=\"rounded,filled\", fillcolor=lightblue")].into_iter().chain(rays)
        });
        let cluster = |name: &str, body: String| {
            format!("  subgraph cluster_{name} {{\n    label={name}; color=gray;\n{body}  }}\n")
        };
        let style = "graph [fontname=Helvetica];\n  node [shape=box, style=rounded, fontname=Helvetica];";
        format!(
            "digraph functions {{\n  {style}\n{}{}}}\n",
            cluster("before", before.collect()),
            cluster("after", after.collect())
        )
    }
}
