"""Traces the weight that a network gathered back to the constraints that the user wrote."""

from collections import Counter, defaultdict
from collections.abc import Hashable

from genet_hw.base import BaseProblem
from genet_hw.families.timetable import Timetable
from genet_hw.model.constraints import Constraint, Count
from genet_hw.model.problem import Problem
from genet_hw.result import Result
from genet_hw.search.gains import Gain

MOST_LISTED = 12


def tightest(problem: BaseProblem, result: Result) -> list[tuple[str, float]] | None:
    """Constraints and their gain in weight, most first. None if the search kept no weights."""
    problem = problem._as_problem() if isinstance(problem, Timetable) and result._gains else problem
    if result._gains is None or not isinstance(problem, Problem):
        return None
    named = {name for gain in result._gains for cluster in gain.clusters for name in cluster}
    touching: defaultdict[Hashable, list[Constraint]] = defaultdict(list)
    for constraint in problem.constraints:
        for variable in constraint.variables:
            if variable.name in named:
                touching[variable.name].append(constraint)
    totals: defaultdict[str, float] = defaultdict(float)
    for gain in result._gains:
        sources = list(dict.fromkeys(map(str, _sources(gain, touching))))
        more = f"; and {len(sources) - 2} more" * (len(sources) > 2)
        totals["; ".join(sources[:2]) + more] += gain.amount
    totals.pop("", None)
    return sorted(totals.items(), key=lambda item: -item[1])[:MOST_LISTED]


def _sources(gain: Gain, touching: dict[Hashable, list[Constraint]]) -> list[Constraint]:
    """Those that touch most of its clusters and least else. Several may share a connection."""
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
    """Whether the node's labels are the ones that it counts, or for a lower bound all others."""
    if not isinstance(constraint, Count) or not gain.labels:
        return False
    counted = {(variable.name, value) for variable, value in constraint.labels}
    return gain.labels <= counted or (constraint.least > 0 and gain.labels.isdisjoint(counted))
