"""The default for exam timetables from end to end: conflict graph, kernel, checked result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from genet_host.driver import Limits, Outcome
from genet_hw.algorithms.devices import open_kernel
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.families.timetable import Timetable
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.annealing.cooling import Planner
from genet_sim.annealing.engine import AnnealingEngine
from genet_sim.annealing.plan import SETTLING_SWEEPS, AnnealingPlan
from genet_sim.annealing.settings import AnnealingSettings
from genet_sim.arrays import Integers
from genet_sim.errors import InputError
from genet_sim.networks.exams import ExamGraph

#: By default, moving an exam must gain this part of the mean penalty of one.
_MOVE_SHARE = 0.25
_MOST_PRICE, _MOST_SETTLING = 2**30, 2**24


@contextmanager
def open_search(
    problem: Timetable, settings: AnnealingSettings, request: Request
) -> Iterator[Search]:
    """Plan the cooling to fit the limits, and start the kernel."""
    if settings.move_cost is not None and not request.keep_close:
        raise InputError("move_cost is for solving again after a change")
    graph = problem.exam_graph()
    if reason := problem.why_impossible(graph):
        raise InfeasibleError(reason)

    start = None if request.start is None else problem.slots_of(request.start)
    price = _move_price(graph, start, settings) if request.keep_close else None
    limits, lengths = request.limits, settings.lengths
    plan = AnnealingPlan(
        graph,
        start=start,
        goal=graph.goal(request.stop_at),
        move_price=price,
        settling=min(sum(lengths), _MOST_SETTLING) or SETTLING_SWEEPS,
    )
    if lengths and price is None and limits == Limits():
        limits = Limits(max_cycles=sum(lengths))
    planner = Planner(limits.max_cycles, limits.seconds, lengths)
    device, batch = open_kernel(request, plan, 2 if request.keep_close else cpu_replicas(graph))

    def solution_of(replica: int) -> object:
        return problem.assignment_of(engine.best_state(replica))

    def result_of(outcome: Outcome) -> Result:
        if price is None and outcome.stopped_by == "budget":
            # The schedule was made to end with the limit.
            by_cycles = lengths or outcome.cycles == limits.max_cycles
            outcome = replace(outcome, stopped_by="max_cycles" if by_cycles else "time_limit")
        schedule = engine.schedule(outcome.winner)
        used = AnnealingSettings(
            schedule=schedule if schedule.strip("0,") else None,
            move_cost=None if price is None else graph.shown(price),
        )
        return request.result(solution_of(outcome.winner), outcome, used)

    with AnnealingEngine(plan, planner, device, batch) as engine:
        yield Search(replace(request, limits=limits), engine, solution_of, result_of, graph.shown)


def cpu_replicas(graph: ExamGraph) -> int:
    """Choose the default count. A small timetable gains more from several runs than from one."""
    labels = graph.allowed.size
    return 8 if labels <= 2500 else 4 if labels <= 5000 else 2


def _move_price(graph: ExamGraph, start: Integers | None, settings: AnnealingSettings) -> int:
    if settings.move_cost is not None:
        return round(min(settings.move_cost * max(graph.student_count, 1), _MOST_PRICE))
    penalty = 0 if start is None else graph.score(start)[1]
    return max(round(_MOVE_SHARE * penalty / max(graph.exam_count, 1)), 1)
