"""Discrete ICHEA from end to end, on a constraint problem or an exam timetable."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from genet_host.driver import Outcome
from genet_hw.algorithms.devices import open_kernel
from genet_hw.compiler.cost_scale import warn_if_rounded
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.families.timetable import Timetable
from genet_hw.model.problem import Problem
from genet_hw.result import Result, with_record
from genet_hw.search.request import Request, Search
from genet_sim.arrays import Integers
from genet_sim.ichea.engine import IcheaEngine
from genet_sim.ichea.increments import Stored, afresh, after_change
from genet_sim.ichea.plan import IcheaPlan
from genet_sim.ichea.settings import DiscreteSettings
from genet_sim.ichea.spaces import DiscreteSpace, ExamSpace, NetworkSpace

#: A replica is a whole population already.
_CPU_REPLICAS = 2

Assignment: TypeAlias = Mapping[Hashable, Any]


class PartialSolutions(NamedTuple):
    """What a result remembers: for each solved increment, its best solutions."""

    increments: Sequence[Sequence[Assignment]]


class _Coding(NamedTuple):
    """Translates between the user's terms and the kernel's. States may be partial."""

    space: DiscreteSpace
    state_of: Callable[[Assignment], Integers]
    assignment_of: Callable[[Integers], Assignment]
    goal: Callable[[float | None], int]
    shown: Callable[[float], float]


def _code_problem(problem: Problem) -> _Coding:
    lowered = lower_costs(problem)
    clusters = np.array(lowered.clustering.cluster_of, dtype=np.int64)

    def state_of(assignment: Assignment) -> Integers:
        known = ((problem[name], value) for name, value in assignment.items() if name in problem)
        return lowered.state_of({v.name: value for v, value in known if value in v.domain})

    def assignment_of(state: Integers) -> Assignment:
        pairs = zip(lowered.assignment_of(state).items(), state[clusters].tolist(), strict=True)
        return {name: value for (name, value), label in pairs if label >= 0}

    space = NetworkSpace(lowered.network)
    return _Coding(space, state_of, assignment_of, lowered.goal, lowered.shown)


def _code_timetable(problem: Timetable) -> _Coding:
    graph = problem.exam_graph()
    if reason := problem.why_impossible(graph):
        raise InfeasibleError(reason)
    space = ExamSpace(graph)
    return _Coding(space, problem.slots_of, problem.assignment_of, graph.goal, graph.shown)


def coding_of(problem: Any) -> _Coding:
    """Lower a constraint problem or a timetable."""
    return _code_problem(problem) if isinstance(problem, Problem) else _code_timetable(problem)


@contextmanager
def open_search(
    problem: Problem | Timetable, settings: DiscreteSettings, request: Request
) -> Iterator[Search]:
    """Split the problem into increments, and start the kernel."""
    coding = coding_of(problem)
    space, own, stop_at = coding.space, settings, request.stop_at
    if request.keep_close and stop_at is None:
        # Optimising would move variables that the change has not touched.
        own = replace(settings, increment_generations=0)
        stop_at = -math.inf if problem.is_maximised else math.inf
    if request.start is None:
        increments = afresh(space, own.increment)
    else:
        stored = _recalled(request.memory, coding)
        increments = after_change(space, own.increment, coding.state_of(request.start), stored)
    plan = IcheaPlan(space, own, increments, goal=coding.goal(stop_at))

    def solution_of(replica: int) -> Assignment:
        return coding.assignment_of(engine.best_state(replica))

    def result_of(outcome: Outcome) -> Result:
        if own.fitness != "cost" and outcome.stopped_by != "solution":
            outcome = _won_by(engine.fittest(), engine, outcome)
        winner = outcome.winner
        details = _details(engine, winner, coding)
        sets = [[coding.assignment_of(state) for state in each] for each in engine.stored(winner)]
        result = request.result(solution_of(winner), outcome, settings, details=details)
        if isinstance(problem, Problem) and own.fitness == "cost" and not outcome.violations:
            warn_if_rounded(coding.shown(outcome.cost or 0), result.cost)
        return with_record(result, memory=PartialSolutions(sets))

    with IcheaEngine(plan, *open_kernel(request, plan, _CPU_REPLICAS)) as engine:
        yield Search(request, engine, solution_of, result_of, coding.shown)


def _recalled(memory: object, coding: _Coding) -> Stored:
    increments = memory.increments if isinstance(memory, PartialSolutions) else []
    return [[coding.state_of(assignment) for assignment in each] for each in increments]


def _won_by(replica: int, engine: IcheaEngine, outcome: Outcome) -> Outcome:
    totals = engine.totals[replica]
    unplaced = len(engine.plan.space.sizes) - int(totals["best_placed"])
    cycles, moves = int(totals["cycles"]), int(totals["moves"])
    return replace(outcome, winner=replica, violations=unplaced, cycles=cycles, moves=moves)


def _details(engine: IcheaEngine, replica: int, coding: _Coding) -> dict[str, Any]:
    totals, plan = engine.totals[replica], engine.plan
    details: dict[str, Any] = {
        "evaluations": int(totals["evaluations"]),
        "increments": len(plan.increments.ends),
        "increments_solved": engine.increments_solved(replica),
    }
    if plan.sizes["level_count"]:
        details["levels"] = engine.levels(replica)
    if plan.increments.states is not None:
        details["absorbed_at"] = int(totals["absorbed_at"]) or None
        details["fallbacks"] = [
            {"increment": number, "unplaced": list(coding.assignment_of(np.where(left_out, 0, -1)))}
            for number, left_out in engine.missed(replica).items()
        ]
    return details
