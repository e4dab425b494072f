"""Small random `CpModel`s over every kind of constraint, and what a solver makes of them."""

import random

import pytest
from fzn_fcsp.cp_model import CpSolver
from ortools.sat.python import cp_model

#: An enumeration ends here.
MAX_SOLUTIONS = 1000
#: The kinds that may join another in one model.
LIGHT = ["linear", "domain", "reified", "bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor", "div", "mod"]
LIGHT += ["product", "max", "min", "abs", "all_different", "element", "table", "automaton", "inverse"]
KINDS = [*LIGHT, "circuit", "routes", "interval", "no_overlap", "no_overlap_2d", "cumulative", "reservoir"]


class Drawing:
    """`model` has the `kinds` of constraint. Most hold by chance, so about half of the models have a solution."""

    def __init__(self, seed):
        self.rng, self.model = random.Random(seed), cp_model.CpModel()
        rng = self.rng
        self.scale = rng.choice([1, 1, 1, 1, 10**6, 2**40])
        self.booleans = [self.model.new_bool_var(f"b{i}") for i in range(rng.randint(2, 4))]
        self.integers = [self.integer(-2, 4) for _ in range(rng.randint(2, 3))]
        self.kinds = [KINDS[seed % len(KINDS)], *rng.choices(LIGHT, k=rng.randint(0, 2))]
        self.enforced = []
        for kind in self.kinds:
            constraint = getattr(self, kind)()
            if constraint is not None and rng.random() < 0.5:
                constraint.only_enforce_if(self.literals(1, 2))
                self.enforced.append(kind)
        self.goal()

    def integer(self, least, most):
        values = self.rng.sample(range(least, most + 1), self.rng.randint(1, min(5, most - least + 1)))
        return self.model.new_int_var_from_domain(cp_model.Domain.from_values(values), "")

    def literal(self):
        boolean = self.rng.choice(self.booleans)
        return self.rng.choice([True, False]) if self.rng.random() < 0.05 else self.rng.choice([boolean, ~boolean])

    def literals(self, least, most):
        return [self.literal() for _ in range(self.rng.randint(least, most))]

    def affine(self):
        rng, variable = self.rng, self.rng.choice(2 * self.integers + self.booleans)
        return rng.choice(
            [variable, variable, rng.randint(-1, 3), rng.choice([-1, 1, 2]) * variable + rng.randint(-1, 2)]
        )

    def affines(self, least, most):
        return [self.affine() for _ in range(self.rng.randint(least, most))]

    def total(self):
        rng = self.rng
        terms = rng.choices(self.integers + self.booleans, k=rng.randint(1, 4))
        return self.scale * sum(rng.choice([-3, -1, 1, 1, 2]) * term for term in terms)

    def linear(self):
        total, value = self.total(), self.scale * self.rng.randint(-3, 5)
        return self.model.add(self.rng.choice([total <= value, total > value, total == value, total != value]))

    def values(self):
        ends = sorted(self.scale * value for value in self.rng.sample(range(-6, 9), 2 * self.rng.randint(1, 3)))
        return cp_model.Domain.from_intervals([ends[i : i + 2] for i in range(0, len(ends), 2)])

    def domain(self):
        return self.model.add_linear_expression_in_domain(self.total(), self.values())

    def reified(self):
        """Two halves, which are not always each other's opposite."""
        total, literal, value = self.total(), self.rng.choice(self.booleans), self.scale * self.rng.randint(-2, 3)
        values = self.rng.choice(
            [self.values(), cp_model.Domain(value, value), cp_model.Domain(value, cp_model.INT_MAX)]
        )
        others = self.values() if self.rng.random() < 0.3 else values.complement()
        self.model.add_linear_expression_in_domain(total, values).only_enforce_if(literal)
        self.model.add_linear_expression_in_domain(total, others).only_enforce_if(~literal)

    def bool_or(self):
        return self.model.add_bool_or(self.literals(0, 3))

    def bool_and(self):
        return self.model.add_bool_and(self.literals(0, 2))

    def at_most_one(self):
        return self.model.add_at_most_one(self.literals(0, 4))

    def exactly_one(self):
        return self.model.add_exactly_one(self.literals(0, 4))

    def bool_xor(self):
        return self.model.add_bool_xor(self.literals(0, 4))

    def div(self):
        divisor = self.rng.choice([self.integer(1, 3), self.integer(-3, -1), 2, -3, self.affine()])
        return self.model.add_division_equality(self.affine(), self.affine(), divisor)

    def mod(self):
        return self.model.add_modulo_equality(self.affine(), self.affine(), self.rng.choice([self.integer(1, 3), 2, 3]))

    def product(self):
        return self.model.add_multiplication_equality(self.affine(), self.affines(0, 3))

    def max(self):
        return self.model.add_max_equality(self.scale * self.affine(), [self.total() for _ in self.affines(1, 3)])

    def min(self):
        return self.model.add_min_equality(self.affine(), self.affines(1, 3))

    def abs(self):
        return self.model.add_abs_equality(self.scale * self.affine(), self.total())

    def all_different(self):
        return self.model.add_all_different(self.affines(0, 4))

    def element(self):
        return self.model.add_element(
            self.rng.choice(self.integers) + self.rng.randint(0, 1), self.affines(1, 4), self.affine()
        )

    def table(self):
        items = self.affines(1, 3)
        rows = [[self.rng.randint(-1, 3) for _ in items] for _ in range(self.rng.randint(0, 20))]
        return self.rng.choice([self.model.add_allowed_assignments, self.model.add_forbidden_assignments])(items, rows)

    def automaton(self):
        rng, states = self.rng, [-5, 0, 2**40]
        arcs = [(state, value, rng.choice(states)) for state in states for value in rng.sample(range(-2, 5), 5)]
        return self.model.add_automaton(self.affines(1, 3), rng.choice(states), rng.sample(states, 2), arcs)

    def inverse(self):
        size = self.rng.randint(1, 3)
        lists = [[self.model.new_int_var(self.rng.randint(-1, 0), size - 1, "") for _ in range(size)] for _ in range(2)]
        return self.model.add_inverse(*lists) if size < 3 else self.model.add_inverse(lists[0], lists[0])

    def arcs(self, nodes, loops):
        pairs = [(tail, head) for tail in nodes for head in nodes if tail != head or tail in loops]
        pairs = self.rng.sample(pairs, min(len(pairs), self.rng.randint(len(pairs) // 2 + 1, 9 + len(pairs) // 4), 10))
        pairs += [pair for pair in pairs[: self.rng.randint(0, 1)] if pair[0] != pair[1]]
        return [(*pair, self.literal() if self.rng.random() < 0.4 else self.model.new_bool_var("")) for pair in pairs]

    def circuit(self):
        nodes = self.rng.sample(range(7), self.rng.randint(2, 4))
        return self.model.add_circuit(self.arcs(nodes, self.rng.sample(nodes, self.rng.randint(0, len(nodes)))))

    def routes(self):
        nodes = range(self.rng.randint(2, 4))
        return self.model.add_multiple_circuit(
            self.arcs(nodes, [node for node in nodes[1:] if self.rng.random() < 0.5])
        )

    def task(self):
        rng, start = self.rng, self.affine()
        presence = self.literal() if rng.random() < 0.5 else True
        if rng.random() < 0.6:
            return self.model.new_optional_fixed_size_interval_var(start, rng.randint(0, 3), presence, "")
        size = rng.choice([self.integer(0, 1), rng.choice(self.booleans) + 1, self.affine()])
        return self.model.new_optional_interval_var(start, size, self.affine(), presence, "")

    def tasks(self, count):
        return [self.task() for _ in range(count)]

    def interval(self):
        self.task()

    def no_overlap(self):
        return self.model.add_no_overlap(self.tasks(self.rng.randint(0, 3)))

    def no_overlap_2d(self):
        count = self.rng.randint(1, 3)
        return self.model.add_no_overlap_2d(self.tasks(count), self.tasks(count))

    def cumulative(self):
        tasks = self.tasks(self.rng.randint(0, 4))
        demands = [self.rng.choice([0, 1, 2, 3, self.rng.choice(self.booleans) + 1]) for _ in tasks]
        return self.model.add_cumulative(tasks, demands, self.rng.choice([2, 3, self.affine()]))

    def reservoir(self):
        times, limits = self.affines(1, 4), (-self.rng.randint(0, 2), self.rng.randint(0, 3))
        changes = [self.rng.choice([-2, -1, 0, 1, 2, self.affine()]) for _ in times]
        if self.rng.random() < 0.5:
            return self.model.add_reservoir_constraint(times, changes, *limits)
        return self.model.add_reservoir_constraint_with_active(times, changes, [self.literal() for _ in times], *limits)

    def goal(self):
        rng, model = self.rng, self.model
        optimize = rng.choice([model.minimize, model.maximize])
        match rng.randrange(5):
            case 0:
                optimize(self.total() + rng.randint(-5, 5))
            case 1:
                optimize(sum(rng.randint(-30, 30) / 8 * item for item in self.integers + self.booleans) + 0.5)
        if rng.random() < 0.15:
            model.add_assumptions(self.literals(1, 2))
        if rng.random() < 0.15:
            model.add_hint(self.integers[0], rng.randint(-2, 4))
        if rng.random() < 0.15:
            by = rng.choice([cp_model.CHOOSE_FIRST, cp_model.CHOOSE_HIGHEST_MAX, cp_model.CHOOSE_MIN_DOMAIN_SIZE])
            value = rng.choice([cp_model.SELECT_MAX_VALUE, cp_model.SELECT_LOWER_HALF, cp_model.SELECT_MEDIAN_VALUE])
            model.add_decision_strategy([~self.booleans[0], *self.integers], by, value)


class Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self):
        super().__init__()
        self.solutions = []

    def on_solution_callback(self):
        self.solutions.append(tuple(self.response_proto.solution))
        if len(self.solutions) == MAX_SOLUTIONS:
            self.stop_search()


def answer(solver, model):
    """The status, the objective, and the solutions in their order."""
    solver.parameters.num_workers, solver.parameters.enumerate_all_solutions = 1, not model.has_objective()
    status = solver.solve(model, collector := Collector())
    return status, solver.objective_value, collector.solutions


def is_solution(model, values):
    """CP-SAT's verdict on a whole assignment, which rests on little of its reasoning."""
    fixed, solver = model.clone(), cp_model.CpSolver()
    fixed.proto.search_strategy.clear()
    for variable, value in zip(fixed.proto.variables, values, strict=True):
        if not cp_model.Domain.from_flat_intervals(list(variable.domain)).contains(value):
            return False
        variable.domain.clear()
        variable.domain.extend([value, value])
    solver.parameters.num_workers, solver.parameters.cp_model_presolve = 1, False
    return solver.solve(fixed) == cp_model.OPTIMAL


def compare(model):
    """Says whether CP-SAT gives the same answer as we do, and fails unless ours is right.

    CP-SAT loses solutions now and then, and repeats some. So where the two differ, it judges the assignments at issue.
    """
    (status, best, ours), (their_status, their_best, theirs) = (
        answer(CpSolver(), model),
        answer(cp_model.CpSolver(), model),
    )
    assert (status == cp_model.MODEL_INVALID) == (their_status == cp_model.MODEL_INVALID)
    assert len(set(ours)) == len(ours) and all(is_solution(model, values) for values in ours[-1:])
    if model.has_objective():
        assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE, cp_model.MODEL_INVALID)
        if status == their_status and (not ours or best == pytest.approx(their_best, rel=1e-12, abs=1e-9)):
            return True
        is_maximised = "maximize: true" in str(model) or "scaling_factor: -1" in str(model)
        is_better = bool(ours) and (not theirs or (best > their_best) == is_maximised)
        assert is_better or not is_solution(model, theirs[-1])
        return False
    extra = set(ours) - set(theirs)
    missing = set(theirs) - set(ours) if len(ours) < MAX_SOLUTIONS else set()
    assert all(is_solution(model, values) for values in sorted(extra)[:20])
    assert not any(is_solution(model, values) for values in missing)
    return len(ours) == len(theirs) and (len(ours) == MAX_SOLUTIONS or (status == their_status and not extra))
