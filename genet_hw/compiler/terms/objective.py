"""A problem's whole objective as one whole number to minimise."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from genet_hw.compiler.clusters import Clusters
from genet_hw.compiler.codes import Codes
from genet_hw.compiler.conditions import breaches_of, linear, priced
from genet_hw.model.constraints import Constraint
from genet_hw.model.costs import exact
from genet_hw.model.expressions import Expression, denominator_of, is_a, largest_of, node, scaled
from genet_hw.model.problem import Problem
from genet_sim.networks.terms import FAR

#: Decimals are rounded where the objective would otherwise have more units than this.
_MOST_UNITS = 2**49


class Objective(NamedTuple):
    """The user's objective is the expression over `scale`, which is negative for a maximum."""

    expression: Any
    scale: Fraction

    def shown(self, cost: float) -> float:
        number = int(cost) / self.scale
        return int(number) if abs(self.scale) == 1 else float(number)

    def goal(self, stop_at: float | None) -> int:
        """The cost at which to finish."""
        if stop_at is None or math.isinf(stop_at):
            return -FAR if stop_at is None or self.scale * stop_at < 0 else FAR - 1
        bound = Fraction(stop_at if isinstance(stop_at, int) else float(stop_at)) * self.scale
        if not isinstance(stop_at, int):  # any total that is reported as this float will do
            bound += Fraction(math.ulp(stop_at)) / 2 * abs(self.scale)
        return min(max(math.floor(bound), -FAR), FAR - 1)


def objective_of(problem: Problem, codes: Codes) -> Objective:
    sign = -1 if problem.is_maximised else 1
    goal = 0 if problem.goal is None else problem.goal
    soft: Sequence[Constraint] = [each for each in problem.constraints if each.cost]
    charges: list[tuple[Any, Expression]] = [
        (exact(each.cost or 0), breaches_of(each, codes)) for each in soft
    ]
    for toll in problem.fixed_charges:
        uses = (x.is_in([v for v in x.values if v in toll.values]) for x in problem.variables)
        charges.append((sign * toll.cost, node("or", *uses)))
    prices: list[tuple[Any, dict[int, Any]]] = [
        (x, {i: exact(c) for i, c in own.items()}) for x, own in problem.label_costs
    ]

    numbers = [cost for cost, _ in charges] + [c for _, own in prices for c in own.values()]
    largest = largest_of(goal) + sum(abs(cost) * count.largest for cost, count in charges)
    largest += sum(max(map(abs, own.values()), default=0) for _, own in prices)
    scale = Fraction(math.lcm(denominator_of(goal), *{cost.denominator for cost in numbers}))
    if largest * scale > _MOST_UNITS and (scale > 1 or numbers):
        scale = Fraction(2) ** (_MOST_UNITS.bit_length() - 1 - math.ceil(largest).bit_length())

    parts: list[Expression] = [node("mul", sign, scaled(goal, scale))]
    parts += [round(cost * scale) * count for cost, count in charges]
    for variable, own in prices:
        amounts = [round(sign * own.get(i, 0) * scale) for i in range(len(variable.values))]
        parts.append(priced(variable, amounts, codes))
    return Objective(node("add", *parts), sign * scale)


def goals_of(expression: Any, clusters: Clusters) -> list[Any]:
    """Numbers whose largest is the expression. With a weight each, they guide better than it."""
    goals, pending, seen = [], [(1, expression, 0)], set()
    while pending:
        factor, item, offset = pending.pop()
        constant, addends = linear((factor, item))
        part: Any = next(iter(addends)) if len(addends) == 1 else None
        factor, offset = addends.get(part, factor), offset + constant
        if isinstance(part, Expression) and (part, factor, offset) in seen:
            continue
        seen.add((part, factor, offset))
        if part in clusters.defined and not clusters.is_unary(part):
            pending.append((factor, clusters.defined[part].expression, offset))
        elif is_a("max" if factor > 0 else "min", part):
            pending += [(factor, arg, offset) for arg in reversed(part.args)]
        else:
            goals.append(node("add", offset, *(k * own for own, k in addends.items())))
    return goals
