"""GLS on workforce scheduling."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from genet_host.driver import Outcome
from genet_hw.algorithms.costs import lambda_details
from genet_hw.algorithms.devices import open_kernel
from genet_hw.algorithms.gls import CPU_REPLICAS, completed, limited
from genet_hw.families.workforce import Workforce
from genet_hw.model.user_code import warn
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.gls.descents import DescentEngine, DescentPlan, DescentSpace
from genet_sim.gls.settings import GlsSettings
from genet_sim.gls.workforce import Day, routes_of


@contextmanager
def open_search(problem: Workforce, settings: GlsSettings, request: Request) -> Iterator[Search]:
    """Lay the day out as arrays, and start the kernel."""
    # Left alone, the penalties of jobs that cannot all fit would grow until no cost mattered.
    reset = max(5 * len(problem.jobs), 500)
    settings = completed(settings, request, alpha=0.3, neighbours=24, reset=reset)
    space = space_of(problem, request.start or {}, settings.neighbours or 1)
    if space.bound < 0:
        warn(
            "the largest prices leave the smallest too few digits, so the search may miss the "
            "cheapest schedule; make the largest smaller"
        )
    names = list(problem.jobs)
    plan = DescentPlan(space, settings, request.stop_at)

    def solution_of(replica: int) -> dict[str, list[str]]:
        routes = routes_of(engine.row("best_next", replica), len(names))
        return {
            technician: [names[job] for job in route]
            for technician, route in zip(problem.technicians, routes, strict=True)
        }

    def result_of(outcome: Outcome) -> Result:
        schedule = solution_of(outcome.winner)
        visits = problem.visits(schedule)
        details = {
            "travel_minutes": sum(visit.travel for visit in visits),
            "overtime_minutes": sum(problem.overtime_of(visits).values()),
            "unserved_jobs": len(problem.unserved_by(visits)),
            **lambda_details(engine.lambda_of(outcome.winner)),
        }
        return request.result(schedule, outcome, settings, details=details)

    with DescentEngine(plan, *open_kernel(request, plan, CPU_REPLICAS)) as engine:
        yield Search(limited(request, settings), engine, solution_of, result_of, space.shown)


def space_of(problem: Workforce, start: dict[str, list[str]], neighbours: int) -> DescentSpace:
    """Put the problem and its first routes in the kernel's terms."""
    jobs, technicians = problem.jobs.values(), problem.technicians.values()
    needs = {job.skills for job in jobs}
    has = {need: [set(need) <= set(t.skills) for t in technicians] for need in needs}
    day = Day(
        travel=problem.travel_minutes,
        travel_price=problem.travel_price,
        skilled=np.array([has[job.skills] for job in jobs], bool).reshape(-1, len(technicians)).T,
        prices=np.array([j.unserved_cost for j in jobs] + [t.overtime_cost for t in technicians]),
        opens=np.array([j.period[0] for j in jobs] + [t.period[0] for t in technicians]),
        closes=np.array(
            [j.period[1] for j in jobs] + [t.period[1] + t.overtime for t in technicians]
        ),
        durations=np.array(
            [j.minutes for j in jobs] + [t.period[1] - t.period[0] for t in technicians]
        ),
    )
    nodes = {name: node for node, name in enumerate(problem.jobs)}
    overtime = problem.overtime_of(problem.visits(start))
    return day.space(
        [[nodes[job] for job in start.get(name, ())] for name in problem.technicians],
        [overtime.get(name, 0) for name in problem.technicians],
        neighbours,
    )
