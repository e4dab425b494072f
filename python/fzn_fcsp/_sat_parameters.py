"""What CP-SAT's parameters ask of a search."""

from typing import Any

from google.protobuf import text_format
from ortools.sat import sat_parameters_pb2
from ortools.sat.python import cp_model

#: These would change the answer or what a run leaves behind, and have no counterpart. With each is what to do instead.
REFUSED = {
    "max_deterministic_time": "set max_time_in_seconds",
    "max_num_deterministic_batches": "set max_time_in_seconds",
    "max_number_of_conflicts": "set max_time_in_seconds",
    "stop_after_presolve": "leave it unset",
    "stop_after_root_propagation": "leave it unset",
    "fill_tightened_domains_in_response": "leave it unset",
    "instantiate_all_variables": "leave it unset",
    **dict.fromkeys(
        ["output_drat_proof", "output_lrat_proof", "check_drat_proof", "check_lrat_proof", "check_merged_lrat_proof"],
        "pass proof= to solve()",
    ),
}


def limits(parameters: cp_model.SatParameters) -> dict[str, Any]:
    """The keywords that they amount to. Those that are not read here or by the solver only tune CP-SAT."""
    stated = text_format.Parse(str(parameters), sat_parameters_pb2.SatParameters())
    for field, value in stated.ListFields():
        if field.name in REFUSED and value != field.default_value:
            raise NotImplementedError(f"fzn-fcsp does not have the parameter {field.name}: {REFUSED[field.name]}")
    return {
        "time_limit": parameters.max_time_in_seconds,
        "memory_limit": parameters.max_memory_in_mb if stated.HasField("max_memory_in_mb") else None,
        "threads": parameters.num_workers or parameters.num_search_workers,
        "seed": parameters.random_seed % 2**32,
        "deterministic": parameters.interleave_search,
    }


def gaps(parameters: cp_model.SatParameters) -> dict[str, Any]:
    """Ours, such that a solution within them is within CP-SAT's. Under its defaults we search for the optimum itself.

    We take a relative gap as a part of the objective or of the bound, whichever is larger. That is at most the
    objective plus the gap, so `r / (1 + r)` of it is at most `r` of the objective.
    """
    absolute, relative = parameters.absolute_gap_limit, parameters.relative_gap_limit
    if relative <= 0 and absolute <= cp_model.SatParameters().absolute_gap_limit:
        return {}
    return {"absolute_gap": max(absolute, relative), "relative_gap": 1 - 1 / (1 + max(relative, 0))}


def is_within_gap(parameters: cp_model.SatParameters, response: cp_model.CpSolverResponse) -> bool:
    """CP-SAT takes the relative gap as a part of the objective, and calls a solution within either gap optimal."""
    objective, bound = response.objective_value, response.best_objective_bound
    allowed = max(parameters.absolute_gap_limit, parameters.relative_gap_limit * max(1, abs(objective)))
    return bool(abs(objective - bound) <= allowed)
