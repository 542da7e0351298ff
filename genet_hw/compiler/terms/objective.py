"""A problem's whole objective as one whole number to minimise."""

from fractions import Fraction
from typing import Any, NamedTuple

from genet_hw.compiler.clusters import Clusters
from genet_hw.compiler.conditions import linear
from genet_hw.compiler.cost_scale import FEW_UNITS, CostScale
from genet_hw.compiler.normalisation import Normaliser, is_steep_choice
from genet_hw.model import operators as ops
from genet_hw.model.expressions import Expression, bounds_of, node, peak_of, too_large
from genet_hw.model.functions import priced
from genet_hw.model.numbers import LARGEST_NUMBER
from genet_hw.model.problem import Problem
from genet_hw.model.tree import is_a

_MOST_UNITS = 2**49


class Objective(NamedTuple):
    expression: Any
    scale: CostScale


def objective_of(problem: Problem, normaliser: Normaliser) -> Objective:
    """Add up the goal, the soft constraints and the prices of values."""
    goal = node(
        ops.MUL, -1 if problem.is_maximised else 1, 0 if problem.goal is None else problem.goal
    )
    charges = [(each.cost, each.as_breaches()) for each in problem.constraints if each.cost]
    for charge in problem.fixed_charges:
        uses = (x.is_in([v for v in x.values if v in charge.values]) for x in problem.variables)
        charges.append((charge.cost, node(ops.OR, *uses)))
    counts = [(cost, count.largest) for cost, count in charges]
    steps = goal.peak * goal.denominator
    scale = None
    if steps <= FEW_UNITS:
        finest = Fraction(1, goal.denominator)
        scale = CostScale(problem, [(finest, steps), *counts], _MOST_UNITS)
    if scale is not None and scale.is_small:
        parts = [normaliser.scaled(goal, 1 / scale.unit).expression]
    else:
        scale, parts = _by_addends(problem, goal, counts, normaliser)
    parts += [scale.units(cost) * normaliser.of(count) for cost, count in charges]
    for x, units in scale.price_units():
        parts.append(normaliser.of(priced(x, dict(zip(x.values, units, strict=True)))))
    return Objective(node(ops.ADD, *parts), scale)


def _by_addends(
    problem: Problem, goal: Expression, counts: list[tuple[Any, int]], normaliser: Normaliser
) -> tuple[CostScale, list[Any]]:
    """Make each addend of the goal a charge of its own, so that it can be in a tier of its own."""
    offset, addends = linear((1, goal), keeps_zeros=True)
    for choice in list(filter(is_steep_choice, addends)):
        factor, terms = addends.pop(choice), normaliser.expanded(choice)
        offset += factor * terms.get(None, 0)
        addends |= {x: addends.get(x, 0) + factor * k for x, k in terms.items() if x is not None}
    steps = {part: abs(k) / Fraction(part.denominator) for part, k in addends.items()}
    spans = [(step, (x.bounds[1] - x.bounds[0]) * x.denominator) for x, step in steps.items()]
    scale, parts = CostScale(problem, [*spans, *counts], _MOST_UNITS, offset=offset), []
    for part, factor in addends.items():
        signed = part if factor >= 0 else -part
        if part.denominator == 1 and part.peak <= LARGEST_NUMBER:
            own, weight, worth = normaliser.of(signed), scale.units(steps[part]), abs(factor)
        else:
            worth, weight = scale.tier_of(steps[part])
            own, error = normaliser.scaled(signed, abs(factor) / worth) if factor else (0 * part, 0)
            if peak_of(own) > LARGEST_NUMBER:
                raise too_large(part)
            scale.offset -= error * worth
        # A digit of the total must not be negative.
        least = bounds_of(own)[0]
        parts.append(weight * (own - least))
        scale.offset += least * worth
    return scale, parts


def goals_of(expression: Any, clusters: Clusters) -> list[Any]:
    """List numbers whose largest is the expression. With a weight each, they guide better."""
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
        elif is_a(ops.MAX if factor > 0 else ops.MIN, part):
            pending += [(factor, arg, offset) for arg in reversed(part.args)]
        else:
            goals.append(node(ops.ADD, offset, *(k * own for own, k in addends.items())))
    return goals
