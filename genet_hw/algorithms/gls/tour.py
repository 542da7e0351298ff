"""GLS on the travelling salesman problem."""

from collections.abc import Hashable

from genet_hw.algorithms.gls import completed, descend, start_kernel
from genet_hw.algorithms.request import Request
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.result import Result
from genet_sim.gls.merging import MergingEngine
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
    with start_kernel(tours.space, settings, request) as engine:
        merging = MergingEngine(engine, tours.whole, tours.space.goal(request.stop_at))
        driven = merging if settings.merge else engine

        def tour_of(replica: int) -> list[Hashable]:
            order = tours.renumbered(merging.best_tour(replica))
            return [problem.cities[place] for place in order.tolist()]

        outcome = descend(driven, tour_of, settings, request, tours.space.users_cost)
        tour = tour_of(outcome.winner)
        details = {"lambda": engine.lambda_of(outcome.winner)}
    return request.result(tour, outcome, settings, details=details)
