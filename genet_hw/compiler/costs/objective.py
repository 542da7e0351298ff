"""An objective as the prices and tolls of a cost network, for the algorithms that run on one."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from genet_hw.compiler.codes import Codes
from genet_hw.compiler.conditions import NUMBER_OPS, linear
from genet_hw.compiler.network.builder import NEEDS_GENERAL_NODE
from genet_hw.compiler.tabulation import Grid
from genet_hw.model.bounds import LARGEST_NUMBER
from genet_hw.model.constraints import Requirement
from genet_hw.model.costs import FixedCharge
from genet_hw.model.expressions import (
    Kind,
    denominator_of,
    is_a,
    node,
    scaled,
    variables_of,
)
from genet_hw.model.problem import Problem
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError


def without_goal(problem: Problem) -> Problem:
    """A problem with the same costs, none of which is an expression."""
    if problem.goal is None or not problem.variables:
        return problem
    twin, codes, sign = problem.copy(), Codes(), -1 if problem.is_maximised else 1
    twin.goal, scale = None, denominator_of(problem.goal)
    whole, addends = linear((1, scaled(problem.goal, scale)))
    constant = Fraction(whole, scale)
    for part, multiple in addends.items():
        factor, variables = Fraction(multiple, scale), variables_of(part)
        is_bare = all(is_a("variable", arg) for arg in getattr(part, "args", ()))
        if len(variables) <= 1 and part.largest <= LARGEST_NUMBER:
            _price(twin, variables[0] if variables else twin.variables[0], part, factor, codes)
        elif part.kind is Kind.TRUTH and part.op not in NUMBER_OPS:
            wanted = node("not", part) if sign * factor > 0 else part
            twin.stated.append(Requirement(variables, wanted, cost=_cost(abs(factor))))
            constant += 0 if sign * factor > 0 else factor
        elif is_bare and part.op == "nvalues" and sign * factor > 0:
            values = dict.fromkeys(value for variable in variables for value in variable.values)
            twin.fixed_charges += [
                FixedCharge(frozenset([v]), _cost(abs(factor)), variables) for v in values
            ]
        elif is_bare and part.op == ("max" if sign * factor > 0 else "min"):
            # Each step toward the costly end is paid for if any variable goes that far.
            steps = sorted({v for x in variables for v in x.values}, reverse=part.op == "min")
            for place, (first, second) in enumerate(pairwise(steps), 1):
                cost = _cost(abs(factor * (second - first)))
                twin.fixed_charges.append(FixedCharge(frozenset(steps[place:]), cost, variables))
            constant += factor * sum(steps[:1])
        else:
            raise InputError(f"{part} in the objective {NEEDS_GENERAL_NODE}")
    _price(twin, twin.variables[0], 1, constant, codes)
    return twin


def _price(problem: Problem, variable: Variable, part: Any, factor: Fraction, codes: Codes) -> None:
    own = codes.of_domain(variable.domain)
    values, is_defined = Grid(codes, lambda _: own).cells(part)
    if not np.all(is_defined):
        problem.stated.append(Requirement((variable,), node("eq", part, part), name=str(part)))
    amounts = np.broadcast_to(values, own.shape).tolist()
    problem.label_costs.append((variable, {i: _cost(factor * n) for i, n in enumerate(amounts)}))


def _cost(amount: Fraction) -> Any:
    return int(amount) if amount.denominator == 1 else amount
