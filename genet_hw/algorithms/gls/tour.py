"""GLS on the travelling salesman problem."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from genet_host.driver import Outcome
from genet_hw.algorithms.devices import open_kernel
from genet_hw.algorithms.gls import CPU_REPLICAS, completed, lambda_details, limited
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.gls.descents import DescentEngine, DescentPlan
from genet_sim.gls.partition_crossover import MergingEngine
from genet_sim.gls.settings import GlsSettings
from genet_sim.gls.tours import Tours


@contextmanager
def open_search(
    problem: TravellingSalesman, settings: GlsSettings, request: Request
) -> Iterator[Search]:
    """Find each city's neighbours, and start the kernel."""
    settings = completed(settings, request, alpha=0.3, neighbours=10, or_opt=False, merge=True)
    tours = Tours(
        problem._distances,
        neighbours=settings.neighbours or 1,
        or_opt=bool(settings.or_opt),
        start=None if request.start is None else problem._order(request.start),
    )
    plan = DescentPlan(tours.space, settings, request.stop_at)

    def solution_of(replica: int) -> list[Hashable]:
        order = tours.renumbered(merging.best_tour(replica))
        return [problem.cities[place] for place in order.tolist()]

    def result_of(outcome: Outcome) -> Result:
        details = lambda_details(engine.lambda_of(outcome.winner))
        return request.result(solution_of(outcome.winner), outcome, settings, details=details)

    with DescentEngine(plan, *open_kernel(request, plan, CPU_REPLICAS)) as engine:
        merging = MergingEngine(engine, tours.whole, tours.space.goal(request.stop_at))
        driven = merging if settings.merge else engine
        yield Search(limited(request, settings), driven, solution_of, result_of, tours.space.shown)
