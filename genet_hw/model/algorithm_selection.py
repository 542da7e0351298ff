"""Which algorithm `solve` picks for a constraint problem."""

import math
from typing import TYPE_CHECKING, Any

from genet_hw.model.constraints import Capacity, Constraint, Requirement
from genet_hw.model.expressions import is_a
from genet_hw.model.variables import Variable

if TYPE_CHECKING:
    from genet_hw.model.problem import Problem


def algorithm_for(problem: "Problem") -> str:
    kinds = set(map(type, problem.stated))
    if Requirement in kinds and not all(map(_suits_gls, problem.stated)):
        return "genet"
    if problem.goal is not None:
        # GLS can close a value for all variables at once, which no single move does.
        is_fewest = _is_over_variables("nvalues", problem.goal) and not problem.is_maximised
        return "gls" if is_fewest else "genet"
    if kinds == {Capacity}:
        return "gga-exchange"
    return "gls" if problem.has_costs or Capacity in kinds else "genet"


def _is_over_variables(op: str, item: Any) -> bool:
    return is_a(op, item) and all(isinstance(arg, Variable) for arg in item.args)


def _suits_gls(constraint: Constraint) -> bool:
    if not isinstance(constraint, Requirement):
        return True
    if constraint.cost is None and _is_over_variables("alldifferent", constraint.condition):
        return True
    sizes = [len(variable.values) for variable in constraint.variables]
    return len(sizes) <= 2 and math.prod(sizes) <= 2**16
