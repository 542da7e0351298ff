"""Restates an objective as the prices and fixed charges that a cost network has."""

from itertools import pairwise
from typing import Any

import numpy as np

from genet_hw.compiler.codes import Codes
from genet_hw.compiler.conditions import can_lack_value, linear
from genet_hw.compiler.errors import NEEDS_GENERAL_NODE
from genet_hw.compiler.tabulation import Grid
from genet_hw.model import operators as ops
from genet_hw.model.constraints.requirement import Requirement
from genet_hw.model.evaluation import UNDEFINED, value_of
from genet_hw.model.expressions import Expression, node, variables_of
from genet_hw.model.numbers import Exact
from genet_hw.model.operators import Role
from genet_hw.model.problem import Problem
from genet_hw.model.statement import FixedCharge
from genet_hw.model.tree import Kind, is_over_variables
from genet_hw.model.variables import Variable
from genet_sim.errors import InputError


def without_goal(problem: Problem) -> Problem:
    """Return a problem with the same costs, none of which is an expression."""
    if problem.goal is None or not problem.variables:
        return problem
    twin, codes, sign = problem.copy(), Codes(), -1 if problem.is_maximised else 1
    twin.goal = None
    constant, addends = linear((1, problem.goal), keeps_zeros=True)
    for part, factor in addends.items():
        variables = variables_of(part)
        if len(variables) <= 1:
            _price(twin, variables[0] if variables else twin.variables[0], part, factor, codes)
        elif not factor and not can_lack_value(node(ops.EQ, part, 0)):
            continue
        elif part.kind is Kind.TRUTH and part.op.role is not Role.NUMBER:
            wanted = node(ops.NOT, part) if sign * factor > 0 else part
            twin.stated.append(Requirement(variables, wanted, cost=_cost(abs(factor))))
            constant += 0 if sign * factor > 0 else factor
        elif is_over_variables(ops.NVALUES, part) and sign * factor > 0:
            values = dict.fromkeys(value for variable in variables for value in variable.values)
            twin.fixed_charges += [
                FixedCharge(frozenset([v]), _cost(abs(factor)), variables) for v in values
            ]
        elif is_over_variables(ops.MAX if sign * factor > 0 else ops.MIN, part):
            # Each step toward the costly end is paid for if any variable goes that far.
            steps = sorted({v for x in variables for v in x.values}, reverse=part.op is ops.MIN)
            for place, (first, second) in enumerate(pairwise(steps), 1):
                cost = _cost(abs(factor * (second - first)))
                twin.fixed_charges.append(FixedCharge(frozenset(steps[place:]), cost, variables))
            constant += factor * sum(steps[:1])
        else:
            raise InputError(f"{part} in the objective {NEEDS_GENERAL_NODE}")
    _price(twin, twin.variables[0], 1, constant, codes)
    return twin


def _price(problem: Problem, variable: Variable, part: Any, factor: Exact, codes: Codes) -> None:
    """Price each of the variable's values at a multiple of a part that depends on no other."""
    if isinstance(part, Expression) and not part.is_normal:
        amounts = [value_of(part, {variable.number: value}) for value in variable.values]
        is_defined = [amount is not UNDEFINED for amount in amounts]
        amounts = [0 if amount is UNDEFINED else amount for amount in amounts]
    else:
        own = codes.of_domain(variable.domain)
        values, is_defined = Grid(codes, lambda _: own).cells(part)
        amounts = np.broadcast_to(values, own.shape).tolist()
    if not np.all(is_defined):
        problem.stated.append(Requirement((variable,), node(ops.EQ, part, part), name=str(part)))
    problem.label_costs.append((variable, {i: _cost(factor * n) for i, n in enumerate(amounts)}))


def _cost(amount: Exact) -> Any:
    return int(amount) if amount.denominator == 1 else amount
