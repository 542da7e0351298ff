"""Identifies a problem as the user stated it, so that a checkpoint outlives the compiler.

The *statement* is a hash of what the problem means: its variables, which of them each constraint
joins, and what the constraints and the objective say of some fixed values. It is part of the
checkpoint format, and owes nothing to how a problem is stored. But probes can miss a small change.
So the *details* hash the objects themselves, and are compared only where the same *code* made both.
"""

import hashlib
import math
import random
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from itertools import groupby, product
from pathlib import Path
from typing import Any

import numpy as np

from genet_hw.base import BaseProblem
from genet_hw.families.function import FunctionProblem
from genet_hw.families.landscape import Landscape, features_of
from genet_hw.families.processors import ProcessorConfiguration
from genet_hw.families.timetable import Timetable
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.families.workforce import Workforce
from genet_hw.model.assignments import text_of
from genet_hw.model.constraints.base import Constraint
from genet_hw.model.expressions import Operation
from genet_hw.model.problem import Problem
from genet_hw.model.rows import Rows
from genet_hw.model.variables import Variable
from genet_sim.runtime.snapshots import digest, fingerprint

#: The constraints on at most so many sets of variables are probed, with so many values in all.
_MOST_SCOPES, _MOST_VALUES = 2**10, 2**15
#: A constraint is given every combination of values if there are this few, and else some.
_MOST_COMBINATIONS, _PROBES = 2**10, 8
#: A problem with more constraints has no details, which would take too long to hash.
_MOST_DETAILED = 10**6
_ADDRESS = re.compile(r" at 0x[0-9a-f]+")


def identity_of(problem: BaseProblem) -> dict[str, str]:
    """Hash a problem of any family. Only a constraint problem needs details."""
    identity = {"statement": fingerprint(problem.family_name, *_statement(problem))}
    if isinstance(problem, Problem) and len(problem.constraints) <= _MOST_DETAILED:
        own = problem.constraints, problem.goal, problem.label_costs, problem.fixed_charges
        identity |= {"details": _details(own, {}), "code": _code()}
    return identity


def _statement(problem: BaseProblem) -> Iterator[Any]:
    match problem:
        case Problem():
            yield from _variables(problem.variables)
            yield from _constraints(problem.constraints)
            yield from _costs(problem)
        case Timetable():
            graph = problem.exam_graph()
            yield from (_text(problem.exams), graph.allowed, graph.student_count)
            yield from (graph.starts, graph.neighbours, graph.shared)
        case TravellingSalesman():
            distances = problem.city_distances
            yield from (_text(problem.cities), str(distances.metric), _rounded(distances.rows))
        case Workforce():
            yield from (problem.travel_minutes, _rounded(problem.travel_price))
            for name, job in problem.jobs.items():
                yield _text((name, job.minutes, job.window, job.skills, float(job.unserved_cost)))
            for name, own in problem.technicians.items():
                yield _text((name, own.hours, own.skills, own.overtime, float(own.overtime_cost)))
        case ProcessorConfiguration():
            yield problem.processors, problem.links
        case FunctionProblem():
            yield from _functions(problem)
        case Landscape():
            yield landscape_fingerprint(problem)


def _text(items: Sequence[Any]) -> str:
    """Write values so that they read the same in every process."""
    return _ADDRESS.sub("", "\n".join(map(text_of, items)))


def _rounded(reals: Any) -> Any:
    """Give the bits of some reals as single floats, since the last bits differ between machines."""
    with np.errstate(all="ignore"):
        return (np.nan_to_num(np.array(reals, np.float32)) + 0).view(np.int32)


def _variables(variables: Sequence[Variable]) -> Iterator[str]:
    yield _text([variable.name for variable in variables])
    written = cache(lambda domain: fingerprint(_text(domain.values)))
    yield "".join(written(variable.domain) for variable in variables)


def _constraints(constraints: Sequence[Constraint]) -> Iterator[Any]:
    """Describe each constraint by its variables and cost, and some also by where they hold."""
    scopes = [sorted({variable.number for variable in own.variables}) for own in constraints]
    order = sorted(range(len(scopes)), key=scopes.__getitem__)
    groups = [[constraints[at] for at in own] for _, own in groupby(order, scopes.__getitem__)]
    yield np.array([n for at in order for n in (*scopes[at], -1)], dtype=np.int64)
    yield np.array([c for own in groups for c in sorted(map(_price, own))]).view(np.int64)
    probed = groups[:: len(groups) // _MOST_SCOPES + 1]
    values = sum(len(set(own[0].variables)) * len(own) for own in probed)
    share = max(_MOST_VALUES // max(values, 1), 1)
    for group in probed:
        variables = sorted(set(group[0].variables), key=lambda variable: variable.number)
        is_small = math.prod(len(x.values) for x in variables) <= min(share, _MOST_COMBINATIONS)
        rows = (
            product(*(x.values for x in variables))
            if is_small
            else _probes(variables, min(share, _PROBES))
        )
        probes = [
            {x.number: value for x, value in zip(variables, row, strict=True)} for row in rows
        ]
        yield from sorted(
            repr([bool(own.holds([probe[x.number] for x in own.variables])) for probe in probes])
            for own in group
        )


def _price(constraint: Constraint) -> float:
    return -1.0 if constraint.cost is None else float(constraint.cost)


def _probes(variables: Sequence[Variable], count: int) -> Iterator[list[Any]]:
    """Draw values. Of all generators, only `random.random` promises never to change."""
    draw = random.Random(0).random
    return ([x.values[int(draw() * len(x.values))] for x in variables] for _ in range(count))


def _costs(problem: Problem) -> Iterator[Any]:
    if problem.has_costs:
        count = _PROBES if len(problem.constraints) + len(problem.variables) < _MOST_VALUES else 1
        yield problem.is_maximised
        yield repr([float(problem.cost_of(own) or 0) for own in _probes(problem.variables, count)])


def _functions(problem: FunctionProblem) -> Iterator[Any]:
    """Describe functions, which cannot be hashed, by their values at a few fixed points."""
    model, draw = problem.as_model(), random.Random(0).random
    shares = np.array([[draw() for _ in model.low] for _ in range(_PROBES)])
    points = model.low + shares * (model.high - model.low)
    yield _text([*problem.bounds, model.period_evaluations, model.period_generations])
    limits = model.low, model.high, model.least, model.most, model.tolerances
    yield from map(_rounded, (*limits, [time or 0 for time in model.times]))
    for time in (model.times[0], model.times[-1]):
        with np.errstate(all="ignore"):
            values = model.evaluate(points, np, time)
        yield from map(_rounded, values)


def landscape_fingerprint(landscape: Landscape[Any]) -> str:
    """Hash what the user's code says of one solution. Checkpoints of version 1 have this too."""
    solution = landscape.initial(random.Random(0))
    costs = [landscape.cost(solution), *features_of(landscape, solution).values()]
    facts = {"costs": np.sort(np.array(costs, np.float32)), "parts": len(set(landscape.parts()))}
    return digest(facts).tobytes().hex()


def _details(item: Any, known: dict[int, tuple[Any, str]]) -> str:
    """Hash an object of the model. `known` has those that are done, which many may share."""
    if isinstance(item, Variable):
        return f"#{item.number}"
    if item is None or isinstance(item, int | float | str):
        return repr(item)
    if id(item) not in known:
        parts: Any = item
        if isinstance(item, Operation):
            parts = (str(item.op), item.data, *item.args)
        elif isinstance(item, Rows):
            parts = item.rows
        elif is_dataclass(item):
            parts = [getattr(item, own.name) for own in fields(item) if own.name != "name"]
        elif isinstance(item, Mapping):
            parts = item.items()
        elif isinstance(item, np.ndarray):
            parts = item.tolist()
        elif not isinstance(item, tuple | list | set | frozenset):
            parts = [_text([item])]
        words = [_details(part, known) for part in parts]
        text = repr(sorted(words) if isinstance(item, set | frozenset) else words)
        known[id(item)] = item, hashlib.sha256(text.encode()).hexdigest()
    return known[id(item)][1]


@cache
def _code() -> str:
    """Hash the source that decides which objects a statement becomes."""
    root = Path(__file__).parents[2]
    files = (f for part in ("families", "formats", "model") for f in (root / part).rglob("*.py"))
    return fingerprint(*(path.read_text("utf-8") for path in sorted(files)))
