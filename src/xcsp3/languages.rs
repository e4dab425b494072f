//! Constraints that list what they allow: tables, automata and decision diagrams.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::scope::{Parsed, Scope, parsed};
use super::xml::Node;
use super::{Result, grammar};
use crate::model::{Composite, Constraint, Expr, Operator};

impl Scope<'_> {
    pub(super) fn extension(&mut self, node: &Node) -> Result<()> {
        let vars = self.vars(node.child("list")?)?;
        let tuples = node.find("conflicts").map_or_else(|| node.child("supports"), Ok)?;
        let (allowed, arity) = (tuples.name == "supports", vars.len());
        if arity == 0 || node.children.len() != 2 {
            return Err(
                node.malformed("<extension> needs one list of variables, and either supports or conflicts")
            );
        }
        if arity == 1 && !tuples.text.trim_start().starts_with('(') {
            let set = self.set(Some(tuples))?;
            self.model.post(Constraint::member(vars[0], if allowed { set } else { set.complement() }));
            return Ok(());
        }
        let parse = || match node.attribute("type") {
            None => grammar::whole(tuples, "tuples", |text| self.variables.rows(text, arity))
                .map(|rows| Parsed::Rows(Arc::new(rows))),
            Some("hybrid-1" | "hybrid-2") => {
                let matches =
                    grammar::whole(tuples, "hybrid tuples", |text| self.variables.hybrid_rows(text, arity))?;
                Ok(Parsed::Hybrid(
                    Arc::new(if allowed { matches } else { Expr::Call(Operator::Not, vec![matches]) }),
                    arity,
                ))
            }
            Some(other) => Err(node.unsupported(format_args!("a table of type `{other}`"))),
        };
        let constraint = match parsed(tuples, parse)? {
            Parsed::Rows(rows) if rows.arity() == arity => {
                Constraint::Table { vars: vars.into(), rows: rows.clone(), allowed }
            }
            Parsed::Hybrid(expr, columns) if *columns == arity => {
                Composite::Formula { expr: expr.clone(), args: vars, result: None }.into()
            }
            _ => return Err(node.malformed("the group uses its table with different numbers of variables")),
        };
        self.model.post(constraint);
        Ok(())
    }

    pub(super) fn automaton(&mut self, node: &Node) -> Result<()> {
        let (vars, listed) = (self.vars(node.child("list")?)?, node.child("transitions")?);
        let parse = || {
            let (transitions, states) =
                grammar::whole(listed, "transitions", |text| self.variables.transitions(text))?;
            Ok(Parsed::Transitions(transitions.into(), states))
        };
        let Parsed::Transitions(transitions, states) = parsed(listed, parse)? else {
            return Err(listed.malformed("expected transitions"));
        };
        let (start, finals) = if node.name == "mdd" {
            let (sources, targets): (FxHashSet<u32>, FxHashSet<u32>) =
                transitions.iter().map(|arc| (arc.from, arc.to)).unzip();
            let root = transitions.iter().map(|arc| arc.from).find(|state| !targets.contains(state));
            (
                root.ok_or_else(|| listed.malformed("the diagram has no root"))?,
                targets.difference(&sources).copied().sorted().collect(),
            )
        } else {
            // A start that no transition names is a state of its own.
            let first = node.child("start")?.text.trim();
            let number =
                |name: &str| states.get(name).copied().or((name == first).then_some(states.len() as u32));
            (
                number(first).unwrap_or_default(),
                node.child("final")?.text.split_whitespace().filter_map(number).collect(),
            )
        };
        self.model.post(Composite::Automaton { vars, transitions: transitions.clone(), start, finals });
        Ok(())
    }
}
