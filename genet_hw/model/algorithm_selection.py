"""Which algorithm `solve` picks for a constraint problem."""

import math
from collections.abc import Sequence
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.constraints.base import Constraint, PlainConstraint
from genet_hw.model.constraints.capacity import Capacity
from genet_hw.model.constraints.requirement import Requirement
from genet_hw.model.tree import is_over_variables


def algorithm_for(
    constraints: Sequence[Constraint], goal: Any, is_maximised: bool, has_costs: bool
) -> str:
    kinds = set(map(type, constraints))
    is_plain = all(issubclass(kind, PlainConstraint) for kind in kinds)
    if not is_plain and not all(map(_suits_gls, constraints)):
        return "genet"
    if goal is not None:
        # GLS can close a value for all variables at once, which no single move does.
        return "gls" if is_over_variables(ops.NVALUES, goal) and not is_maximised else "genet"
    if kinds == {Capacity}:
        return "gga-exchange"
    return "gls" if has_costs or Capacity in kinds else "genet"


def _suits_gls(constraint: Constraint) -> bool:
    if not isinstance(constraint, Requirement):
        return isinstance(constraint, PlainConstraint)
    if constraint.cost is None and is_over_variables(ops.ALLDIFFERENT, constraint.condition):
        return True
    sizes = [len(variable.values) for variable in constraint.variables]
    return len(sizes) <= 2 and math.prod(sizes) <= 2**16
