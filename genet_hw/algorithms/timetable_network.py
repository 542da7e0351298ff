"""GENET and GLS on a timetable, which they see as an ordinary problem."""

from dataclasses import replace

from genet_host.driver import Outcome
from genet_hw.algorithms import genet
from genet_hw.algorithms.gls import partial
from genet_hw.families.timetable import Timetable
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.errors import InputError
from genet_sim.gls.settings import GlsSettings
from genet_sim.settings import Settings


def run(problem: Timetable, settings: Settings | GlsSettings, request: Request) -> Result:
    graph = problem._graph()
    if reason := problem._impossible(graph):
        return request.infeasible(reason, settings)
    if isinstance(settings, Settings):
        if request.stop_at is not None:
            raise InputError("genet only avoids clashes, so it has no use for stop_at")
        return genet.run(problem._as_problem(), settings, request)

    def conduct(_: Request, ready: Search) -> Outcome:
        def shown_cost(cost: float) -> float:
            return graph.shown(ready.shown_cost(cost))

        return request.conduct(request, ready._replace(shown_cost=shown_cost))

    # The problem's costs are penalties, not yet divided by the students.
    in_penalties = replace(request, stop_at=graph.goal(request.stop_at), conduct=conduct)
    result = partial.run(
        problem._as_problem(priced=True), settings.in_units_of(graph.shown(1)), in_penalties
    )
    costs = {
        name: graph.shown(result.details[name])
        for name in ("bound", "lambda")
        if name in result.details
    }
    given = {} if settings.lambda_ is None else {"lambda_": settings.lambda_}
    return replace(
        result, settings={**result.settings, **given}, details={**result.details, **costs}
    )
