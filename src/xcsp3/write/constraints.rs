//! Each constraint as an XCSP3 element.

use std::fmt::Display;

use itertools::Itertools;

use super::{Writer, attribute, part, tag};
use crate::model::{
    ANY, Composite, Constraint, Domain, Expr, Guard, Linear, Literal, Model, Operation, Operator, Rank,
    Relation, Rows, Shape, Transition, Var,
};
use crate::xcsp3::items::OPERATORS;

/// A set is listed in an expression up to this size, and beyond it tested range by range.
const MAX_LISTED: u64 = 1000;

fn tuples(rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Display>>) -> String {
    rows.into_iter().map(|row| format!("({})", row.into_iter().format(","))).collect()
}

/// An operator over any number of operands. With fewer than two, `neutral` fills in.
fn call(name: &str, neutral: &str, operands: impl IntoIterator<Item = String>) -> String {
    format!("{name}({})", operands.into_iter().pad_using(2, |_| neutral.into()).format(","))
}

/// Whether an element of XCSP3-core means just what the constraint does.
pub fn can_write(model: &Model, constraint: &Constraint) -> bool {
    let is_natural = |var: Var| model.domains[var].is_subset(&Domain::at_least(0));
    match constraint {
        Constraint::Setups { .. } | Constraint::Graph(_) => false,
        Constraint::NoOverlap { shapes, .. } => shapes.iter().all(|shape| {
            model.holds(shape.present) == Some(true) && shape.sides.iter().all(|side| is_natural(side.1))
        }),
        Constraint::Cumulative { tasks, .. } => {
            tasks.iter().all(|task| is_natural(task.duration) && is_natural(task.demand))
        }
        // XCSP3's circuit visits some node.
        Constraint::Subcircuit { successors, first } => {
            (*first..).zip(successors).any(|(node, &var)| !model.domains[var].contains(node))
        }
        Constraint::Composite(composite) => match &**composite {
            Composite::Lex { left, right, .. } => left.len() == right.len(),
            Composite::Reified { .. } | Composite::Float(_) => false,
            _ => true,
        },
        _ => true,
    }
}

impl Writer<'_> {
    /// Where an integer may stand for a fixed variable.
    fn value(&mut self, var: Var) -> String {
        self.model.value(var).map_or_else(|| self.name(var), |value| value.to_string())
    }

    fn names(&mut self, vars: &[Var]) -> Vec<String> {
        vars.iter().map(|&var| self.name(var)).collect()
    }

    /// Integers if all are fixed, and otherwise variables: other solvers do not take a mixture.
    fn values(&mut self, vars: &[Var]) -> Vec<String> {
        let values: Option<Vec<_>> =
            vars.iter().map(|&var| self.model.value(var).map(|value| value.to_string())).collect();
        values.unwrap_or_else(|| self.names(vars))
    }

    fn list(&mut self, vars: &[Var], first: i64) -> String {
        tag("list", &attribute("startIndex", first), self.names(vars).join(" "))
    }

    fn condition(&mut self, operator: &str, var: Var) -> String {
        part("condition", format_args!("({operator},{})", self.value(var)))
    }

    fn literal(&mut self, literal: Literal) -> String {
        format!("eq({},{})", self.name(literal.var), u8::from(literal.positive))
    }

    fn literals(&mut self, operator: &str, literals: &[Literal]) -> String {
        match literals {
            [literal] => self.literal(*literal),
            _ => call(operator, "0", literals.iter().map(|&literal| self.literal(literal))),
        }
    }

    fn guarded(&mut self, condition: String, guard: Guard) -> String {
        part(
            "intension",
            match guard {
                Guard::Always => condition,
                Guard::If(literal) => format!("imp({},{condition})", self.literal(literal)),
                Guard::Iff(literal) => format!("iff({},{condition})", self.literal(literal)),
            },
        )
    }

    fn linear(&mut self, Linear { terms, relation, rhs, guard }: &Linear) -> String {
        let operator = match relation {
            Relation::Le => "le",
            Relation::Eq => "eq",
            Relation::Ne => "ne",
        };
        if *guard == Guard::Always && terms.len() > 2 {
            let (factors, vars): (Vec<i64>, Vec<Var>) = terms.iter().copied().unzip();
            let condition = part("condition", format_args!("({operator},{rhs})"));
            return part(
                "sum",
                [self.list(&vars, 0), part("coeffs", factors.iter().join(" ")), condition].join(" "),
            );
        }
        let sum =
            call("add", "0", terms.iter().map(|&(factor, var)| format!("mul({},{factor})", self.name(var))));
        self.guarded(format!("{operator}({sum},{rhs})"), *guard)
    }

    fn member(&mut self, var: Var, set: &Domain, guard: Guard) -> String {
        let (set, name) = (set.intersection(&self.model.domains[var]), self.name(var));
        let condition = if set.is_empty() {
            format!("ne({name},{name})")
        } else if set.size() <= MAX_LISTED {
            format!("in({name},set({}))", set.values().format(","))
        } else {
            call(
                "or",
                "0",
                set.ranges().iter().map(|(min, max)| format!("and(ge({name},{min}),le({name},{max}))")),
            )
        };
        self.guarded(condition, guard)
    }

    fn table(&mut self, vars: &[Var], rows: &Rows, allowed: bool) -> String {
        if let [var] = *vars {
            let listed = rows.column(0).unwrap_or_else(Domain::all);
            return self.member(var, &if allowed { listed } else { listed.complement() }, Guard::Always);
        }
        let cell = |cell: i64| if cell == ANY { "*".into() } else { cell.to_string() };
        let rows = tuples(
            rows.iter()
                .map(|row| row.cells().collect_vec())
                .sorted()
                .dedup()
                .map(|row| row.into_iter().map(cell)),
        );
        part(
            "extension",
            [self.list(vars, 0), part(if allowed { "supports" } else { "conflicts" }, rows)].join(" "),
        )
    }

    fn no_overlap(&mut self, shapes: &[Shape], strict: bool) -> Option<String> {
        if shapes.iter().any(|shape| self.model.holds(shape.present) != Some(true)) {
            return None;
        }
        let Some(axes) = shapes.first().map(|shape| shape.sides.len()) else { return Some(String::new()) };
        let (origins, lengths): (Vec<Var>, Vec<Var>) =
            shapes.iter().flat_map(|shape| shape.sides.iter().copied()).unzip();
        let [origins, lengths] = [self.names(&origins), self.values(&lengths)]
            .map(|items| if axes == 1 { items.join(" ") } else { tuples(items.chunks(axes)) });
        Some(tag(
            "noOverlap",
            if strict { " zeroIgnored=\"false\"" } else { "" },
            [part("origins", origins), part("lengths", lengths)].join(" "),
        ))
    }

    pub(super) fn constraint(&mut self, constraint: &Constraint) -> Option<String> {
        let except = |set: &Domain| {
            if set.is_empty() { String::new() } else { part("except", set.values().join(" ")) }
        };
        let (name, parts) = match constraint {
            Constraint::Linear(linear) => return Some(self.linear(linear)),
            Constraint::Member { var, set, guard } => return Some(self.member(*var, set, *guard)),
            Constraint::Table { vars, rows, allowed } => return Some(self.table(vars, rows, *allowed)),
            Constraint::Setups { .. } | Constraint::Graph(_) => return None,
            Constraint::NoOverlap { shapes, strict } => return self.no_overlap(shapes, *strict),
            Constraint::Composite(composite) => match &**composite {
                Composite::Reified { constraint, truth } => return self.reified(constraint, *truth),
                _ => self.composite(composite, except)?,
            },
            Constraint::Clause(literals) => ("intension", vec![self.literals("or", literals)]),
            Constraint::Xor(literals) => ("intension", vec![self.literals("xor", literals)]),
            Constraint::Or { literals, result } => (
                "intension",
                vec![format!("iff({},{})", self.literal(*result), self.literals("or", literals))],
            ),
            Constraint::Arithmetic { operation, x, y, z } => {
                let name = match operation {
                    Operation::Times => "mul",
                    Operation::Div => "div",
                    Operation::Mod => "mod",
                    Operation::Pow => "pow",
                };
                (
                    "intension",
                    vec![format!("eq({},{name}({},{}))", self.name(*z), self.value(*x), self.value(*y))],
                )
            }
            Constraint::Abs { x, y } => {
                ("intension", vec![format!("eq({},abs({}))", self.name(*y), self.name(*x))])
            }
            Constraint::Extremum { maximum, vars, result } => (
                if *maximum { "maximum" } else { "minimum" },
                vec![self.list(vars, 0), self.condition("eq", *result)],
            ),
            Constraint::Element { index, first, array, result } => {
                let list = tag("list", &attribute("startIndex", *first), self.values(array).join(" "));
                ("element", vec![list, part("index", self.name(*index)), part("value", self.name(*result))])
            }
            Constraint::AllDifferent { vars, except: set } => {
                ("allDifferent", vec![self.list(vars, 0), except(set)])
            }
            Constraint::Inverse { forward, backward, first } => {
                ("channel", vec![self.list(forward, first.0), self.list(backward, first.1)])
            }
            // XCSP3's circuit visits some node, so it fits only where the model demands that too.
            Constraint::Subcircuit { successors, first } => ("circuit", vec![self.list(successors, *first)]),
            Constraint::Cumulative { tasks, capacity } => {
                let (starts, lengths, heights): (Vec<_>, Vec<_>, Vec<_>) =
                    tasks.iter().map(|task| (task.start, task.duration, task.demand)).multiunzip();
                let parts = [
                    ("origins", self.names(&starts)),
                    ("lengths", self.values(&lengths)),
                    ("heights", self.values(&heights)),
                ];
                (
                    "cumulative",
                    parts
                        .iter()
                        .map(|(name, items)| part(name, items.join(" ")))
                        .chain([self.condition("le", *capacity)])
                        .collect(),
                )
            }
        };
        Some(part(name, parts.join(" ").trim_end()))
    }

    fn reified(&mut self, constraint: &Constraint, truth: Literal) -> Option<String> {
        let mut operand = self.constraint(constraint)?;
        if operand.is_empty() {
            operand = part("intension", 1);
        }
        if let Constraint::Subcircuit { successors, first } = constraint {
            let loops = part("values", (*first..).take(successors.len()).join(" "));
            operand = part("or", operand + &part("instantiation", self.list(successors, 0) + &loops));
        }
        let attribute = format!(" reifiedBy=\"{}\"", self.name(truth.var));
        Some(tag(if truth.positive { "and" } else { "not" }, &attribute, operand))
    }

    fn expr(&mut self, expr: &Expr, args: &[Var]) -> String {
        let (operator, operands) = match expr {
            Expr::Constant(value) => return value.to_string(),
            Expr::Arg(index) => return self.value(args[*index]),
            Expr::Call(operator, operands) => {
                (*operator, operands.iter().map(|operand| self.expr(operand, args)).collect_vec())
            }
        };
        match OPERATORS.iter().find(|entry| entry.1 == operator) {
            Some(entry) => format!("{}({})", entry.0, operands.join(",")),
            None => {
                debug_assert_eq!(operator, Operator::In);
                format!("in({},set({}))", operands[0], operands[1..].join(","))
            }
        }
    }

    fn automaton(
        &mut self,
        vars: &[Var],
        transitions: &[Transition],
        start: u32,
        finals: &[u32],
    ) -> Vec<String> {
        let alphabet = Domain::from_ranges(
            vars.iter().flat_map(|&var| self.model.domains[var].ranges().iter().copied()),
        );
        let arcs = transitions.iter().flat_map(|arc| {
            arc.label
                .intersection(&alphabet)
                .values()
                .map(|symbol| [format!("q{}", arc.from), symbol.to_string(), format!("q{}", arc.to)])
                .collect_vec()
        });
        let finals = finals.iter().map(|state| format!("q{state}")).join(" ");
        vec![
            self.list(vars, 0),
            part("transitions", tuples(arcs)),
            part("start", format_args!("q{start}")),
            part("final", finals),
        ]
    }

    fn composite(
        &mut self,
        composite: &Composite,
        except: impl Fn(&Domain) -> String,
    ) -> Option<(&'static str, Vec<String>)> {
        Some(match composite {
            Composite::Formula { expr, args, result } => {
                let expr = self.expr(expr, args);
                (
                    "intension",
                    vec![result.map_or(expr.clone(), |result| format!("eq({},{expr})", self.name(result)))],
                )
            }
            Composite::Count { vars, values, count } => (
                "count",
                vec![
                    self.list(vars, 0),
                    part("values", self.values(values).join(" ")),
                    self.condition("eq", *count),
                ],
            ),
            Composite::Cardinality { vars, values, counts, closed } => {
                let values = tag(
                    "values",
                    if *closed { " closed=\"true\"" } else { "" },
                    self.values(values).join(" "),
                );
                (
                    "cardinality",
                    vec![self.list(vars, 0), values, part("occurs", self.values(counts).join(" "))],
                )
            }
            Composite::NValues { vars, except: set, count } => {
                ("nValues", vec![self.list(vars, 0), except(set), self.condition("eq", *count)])
            }
            Composite::BinPacking { bins, sizes, loads, first } => {
                let loads = match first {
                    0 => part("loads", self.names(loads).join(" ")),
                    _ => tag(
                        "conditions",
                        &attribute("startIndex", *first),
                        tuples(self.names(loads).iter().map(|load| ["eq", load])),
                    ),
                };
                ("binPacking", vec![self.list(bins, 0), part("sizes", sizes.iter().join(" ")), loads])
            }
            Composite::Lex { left, right, strict } if left.len() == right.len() => (
                "lex",
                vec![
                    self.list(left, 0),
                    self.list(right, 0),
                    part("operator", if *strict { "lt" } else { "le" }),
                ],
            ),
            Composite::Lex { .. } | Composite::Reified { .. } => return None,
            Composite::Precedence { vars, values } => {
                ("precedence", vec![self.list(vars, 0), part("values", values.iter().join(" "))])
            }
            Composite::Automaton { vars, transitions, start, finals } => {
                ("regular", self.automaton(vars, transitions, *start, finals))
            }
            Composite::Position { vars, value, index, first, rank } => {
                let rank = match rank {
                    Rank::Any => "",
                    Rank::First => " rank=\"first\"",
                    Rank::Last => " rank=\"last\"",
                };
                (
                    "element",
                    vec![
                        self.list(vars, *first),
                        tag("index", rank, self.name(*index)),
                        part("value", self.name(*value)),
                    ],
                )
            }
            Composite::Matrix { cells, width, row, column, first, result } => {
                let starts = attribute("startRowIndex", first.0) + &attribute("startColIndex", first.1);
                let matrix = tag("matrix", &starts, tuples(self.values(cells).chunks(*width)));
                (
                    "element",
                    vec![
                        matrix,
                        part("index", self.names(&[*row, *column]).join(" ")),
                        part("value", self.name(*result)),
                    ],
                )
            }
            Composite::Float(_) => return None,
            Composite::DistinctLists { lists, except } => {
                let except = Some(part("except", tuples(except))).filter(|_| !except.is_empty());
                ("allDifferent", lists.iter().map(|vars| self.list(vars, 0)).chain(except).collect())
            }
        })
    }
}
