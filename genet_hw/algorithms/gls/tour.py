"""GLS on the travelling salesman problem."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from genet_host.driver import Outcome
from genet_hw.algorithms.costs import lambda_details
from genet_hw.algorithms.devices import open_kernel
from genet_hw.algorithms.gls import CPU_REPLICAS, completed, limited
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.model.user_code import warn
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.gls.descents import DescentEngine, DescentPlan
from genet_sim.gls.partition_crossover import CrossoverEngine
from genet_sim.gls.settings import GlsSettings
from genet_sim.gls.tours import Tours, tour_between_walls


@contextmanager
def open_search(
    problem: TravellingSalesman, settings: GlsSettings, request: Request
) -> Iterator[Search]:
    """Find each city's neighbours, and start the kernel."""
    start = None if request.start is None else problem.order_of(request.start)
    is_searching = settings.guided and request.limits.max_cycles != 0
    trial = tour_between_walls(problem.city_distances, start) if is_searching else None
    # 2-opt alone may have to cross a wall where moving one city does not.
    or_opt = trial is not None
    settings = completed(settings, request, alpha=0.3, neighbours=10, or_opt=or_opt, merge=True)
    tours = Tours(
        problem.city_distances,
        neighbours=settings.neighbours or 1,
        or_opt=bool(settings.or_opt),
        start=start if trial is None else trial,
    )
    if tours.is_blurred:
        warn(
            "no tour was found without distances that dwarf the usual ones, so the search cannot "
            "tell those apart and may miss the shortest tour; make the longest distances smaller"
        )
    stop_at = request.stop_at
    if tours.has_gaps and stop_at is not None:
        stop_at = min(stop_at, problem.city_distances.longest_tour)
    plan = DescentPlan(tours.space, settings, stop_at)

    def solution_of(replica: int) -> list[Hashable]:
        order = tours.renumbered(merging.best_tour(replica))
        return [problem.cities[place] for place in order.tolist()]

    def result_of(outcome: Outcome) -> Result:
        details = lambda_details(engine.lambda_of(outcome.winner))
        tour = solution_of(outcome.winner)
        if tours.has_gaps:  # the kernel takes an infinite distance for a long one
            outcome = replace(outcome, violations=problem.judge_solution(tour).violations)
        return request.result(tour, outcome, settings, details=details)

    with DescentEngine(plan, *open_kernel(request, plan, CPU_REPLICAS)) as engine:
        merging = CrossoverEngine(engine, tours.whole, tours.space.goal(stop_at))
        driven = merging if settings.merge else engine
        yield Search(limited(request, settings), driven, solution_of, result_of, tours.space.shown)
