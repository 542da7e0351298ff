"""GENET and GLS on a timetable, which they see as an ordinary problem."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from genet_host.driver import Outcome
from genet_hw.algorithms import genet
from genet_hw.algorithms.gls import partial
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.families.timetable import Timetable
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.errors import InputError
from genet_sim.gls.settings import GlsSettings
from genet_sim.settings import Settings


@contextmanager
def open_search(
    problem: Timetable, settings: Settings | GlsSettings, request: Request
) -> Iterator[Search]:
    """Open the search of the ordinary problem, and report its costs for each student."""
    graph = problem.exam_graph()
    if reason := problem.why_impossible(graph):
        raise InfeasibleError(reason)
    if isinstance(settings, Settings):
        if request.stop_at is not None:
            raise InputError("genet only avoids clashes, so it has no use for stop_at")
        with genet.open_search(problem.as_problem(), settings, request) as search:
            yield search
        return

    def result_of(outcome: Outcome) -> Result:
        result = search.result_of(outcome)
        costs = {
            name: graph.shown(result.details[name])
            for name in ("bound", "lambda")
            if name in result.details
        }
        given = {} if settings.lambda_ is None else {"lambda_": settings.lambda_}
        return replace(
            result, settings={**result.settings, **given}, details={**result.details, **costs}
        )

    # The problem's costs are penalties, not yet divided by the students.
    in_penalties = replace(request, stop_at=graph.goal(request.stop_at))
    priced, own = problem.as_problem(priced=True), settings.in_units_of(graph.shown(1))
    with partial.open_search(priced, own, in_penalties) as search:
        yield search._replace(
            request=replace(search.request, stop_at=request.stop_at),
            result_of=result_of,
            shown_cost=lambda cost: graph.shown(search.shown_cost(cost)),
        )
