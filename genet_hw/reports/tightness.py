"""Traces the weight that a network gathered back to the constraints that the user wrote."""

from collections import Counter, defaultdict
from collections.abc import Hashable

from genet_hw.base import BaseProblem
from genet_hw.families.timetable import Timetable
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.constraints.count import Count
from genet_hw.model.problem import Problem
from genet_hw.result import Gain, Result, record_of

MOST_LISTED = 12


def tightest(problem: BaseProblem, result: Result) -> list[tuple[str, float]] | None:
    """List constraints and their gain in weight, most first, or give None if none was kept."""
    gains = record_of(result).gains
    problem = problem.as_problem() if isinstance(problem, Timetable) and gains else problem
    if gains is None or not isinstance(problem, Problem):
        return None
    named = {name for gain in gains for cluster in gain.clusters for name in cluster}
    touching: defaultdict[Hashable, list[Constraint]] = defaultdict(list)
    for constraint in problem.constraints:
        for variable in constraint.variables:
            if variable.name in named:
                touching[variable.name].append(constraint)
    totals: defaultdict[str, float] = defaultdict(float)
    for gain in gains:
        sources = list(dict.fromkeys(map(str, _sources(gain, touching))))
        more = f"; and {len(sources) - 2} more" * (len(sources) > 2)
        totals["; ".join(sources[:2]) + more] += gain.amount
    totals.pop("", None)
    return sorted(totals.items(), key=lambda item: -item[1])[:MOST_LISTED]


def _sources(gain: Gain, touching: dict[Hashable, list[Constraint]]) -> list[Constraint]:
    """Find the constraints that touch most of the gain's clusters, and fewest others."""
    touches: Counter[Constraint] = Counter()
    for cluster in gain.clusters:
        touches.update(dict.fromkeys((c for name in cluster for c in touching[name]), 1))

    def fit(constraint: Constraint) -> tuple[int, bool, int]:
        return touches[constraint], _counts(constraint, gain), -len(constraint.variables)

    most = max(touches.values(), default=0)
    fits = {c: fit(c) for c, count in touches.items() if count == most}
    best = max(fits.values(), default=None)
    return [constraint for constraint, own in fits.items() if own == best]


def _counts(constraint: Constraint, gain: Gain) -> bool:
    """Tell whether the node has the labels that are counted, or for a lower bound all others."""
    if not isinstance(constraint, Count) or not gain.labels:
        return False
    counted = {(variable.name, value) for variable, value in constraint.labels}
    return gain.labels <= counted or (constraint.least > 0 and gain.labels.isdisjoint(counted))
