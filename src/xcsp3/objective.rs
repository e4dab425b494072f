//! The objective, and the annotations that search takes as hints.

use itertools::Itertools;

use super::Result;
use super::node::Node;
use super::scope::Scope;
use crate::model::{Composite, Constraint, Domain, Linear, Objective, Operator, Var};

impl Scope<'_> {
    pub(super) fn objectives(&mut self, objectives: &Node) -> Result<()> {
        let combination = objectives.attribute("combination");
        let nodes = objectives.all("minimize").chain(objectives.all("maximize"));
        let nodes = nodes.sorted_by_key(|node| node.offset).collect_vec();
        match nodes[..] {
            [] => Err(objectives.malformed("<objectives> needs <minimize> or <maximize>")),
            [.., last] if self.model.objective.is_some() => Err(last.unsupported("a second <objectives>")),
            [_, .., last] if combination != Some("lexico") => {
                Err(last.unsupported("more than one objective without combination=\"lexico\""))
            }
            _ => nodes.into_iter().try_for_each(|node| self.objective(node)),
        }
    }

    fn objective(&mut self, node: &Node) -> Result<()> {
        let var = match node.attribute("type") {
            None | Some("expression") => self.single(node.main("function")?)?,
            Some(kind @ ("sum" | "product" | "minimum" | "maximum" | "nValues")) => {
                self.aggregate(node, kind)?
            }
            Some(other) => return Err(node.unsupported(format_args!("an objective of type `{other}`"))),
        };
        self.model.add_goal(Objective { var, maximize: node.name == "maximize" });
        Ok(())
    }

    fn aggregate(&mut self, node: &Node, kind: &str) -> Result<Var> {
        self.is_numeric = kind != "nValues";
        let terms = self.terms(node.main("list")?, node.find("coeffs"))?;
        if terms.is_empty() && kind != "sum" {
            return Err(node.malformed("the objective has no terms"));
        }
        let mut total = |terms: &[(i64, Var)]| {
            let [(1, var)] = *terms else {
                let total = self.model.new_unbounded();
                self.model.post(Linear::sum(terms.iter().copied(), total));
                return total;
            };
            var
        };
        if kind == "sum" {
            return Ok(total(&terms));
        }
        let vars = terms.chunks(1).map(total).collect_vec();
        if kind == "product" {
            return Ok(self.apply(Operator::Mul, vars));
        }
        let result = self.model.new_unbounded();
        self.model.post(match kind {
            "nValues" => Composite::NValues { vars, except: Domain::default(), count: result }.into(),
            _ => Constraint::Extremum { maximum: kind == "maximum", vars, result },
        });
        Ok(result)
    }

    /// Annotations are hints, so one that cannot be read is skipped.
    pub(super) fn annotations(&mut self, annotations: &Node) {
        let items =
            annotations.all("decision").filter_map(|node| self.items(node.main("list").ok()?).ok()).flatten();
        let vars =
            items.filter_map(|item| if let super::items::Item::Var(var) = item { Some(var) } else { None });
        self.model.plan.decisions = vars.collect();
    }
}
