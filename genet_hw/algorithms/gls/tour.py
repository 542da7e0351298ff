"""GLS on the travelling salesman problem."""

from collections.abc import Hashable

from genet_hw.algorithms.devices import open_kernel
from genet_hw.algorithms.gls import CPU_REPLICAS, completed, lambda_details, limits_of
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.result import Result
from genet_hw.search.request import Request
from genet_sim.gls.descents import DescentEngine, DescentPlan
from genet_sim.gls.partition_crossover import MergingEngine
from genet_sim.gls.settings import GlsSettings
from genet_sim.gls.tours import Tours


def run(problem: TravellingSalesman, settings: GlsSettings, request: Request) -> Result:
    settings = completed(settings, request, alpha=0.3, neighbours=10, or_opt=False, merge=True)
    tours = Tours(
        problem._distances,
        neighbours=settings.neighbours or 1,
        or_opt=bool(settings.or_opt),
        start=None if request.start is None else problem._order(request.start),
    )
    plan, limits = DescentPlan(tours.space, settings, request.stop_at), limits_of(settings, request)
    with DescentEngine(plan, *open_kernel(request, plan, CPU_REPLICAS)) as engine:
        merging = MergingEngine(engine, tours.whole, tours.space.goal(request.stop_at))
        driven = merging if settings.merge else engine

        def solution_of(replica: int) -> list[Hashable]:
            order = tours.renumbered(merging.best_tour(replica))
            return [problem.cities[place] for place in order.tolist()]

        outcome = request.search(driven, solution_of, shown_cost=tours.space.shown, limits=limits)
        tour = solution_of(outcome.winner)
        details = lambda_details(engine.lambda_of(outcome.winner))
    return request.result(tour, outcome, settings, details=details)
