"""OR-Tools' routing with guided local search. It has no seed: copies differ in their first tour."""

from typing import Any

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

import genet_hw as genet
from benchmarks.common import clocked
from benchmarks.solvers.structure import distances
from benchmarks.solvers.task import Answer, Task

#: It takes whole costs, so a workforce's are counted in hundredths.
_SCALE = 100
_FOR_TOURS = ("PATH_CHEAPEST_ARC", "CHRISTOFIDES")
_FOR_WORKFORCES = ("PARALLEL_CHEAPEST_INSERTION", "LOCAL_CHEAPEST_INSERTION")


def solve(task: Task) -> Answer:
    problem = task.problem
    if isinstance(problem, genet.Workforce):
        routes, seconds = _search(task, *_workforce(problem), _FOR_WORKFORCES, _SCALE)
        jobs = list(problem.jobs)
        visits = ([jobs[node] for node in route[1:]] for route in routes)
        return Answer(dict(zip(problem.technicians, visits, strict=False)) or None, False, seconds)
    manager = pywrapcp.RoutingIndexManager(len(problem.cities), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(distances(problem)))
    routes, seconds = _search(task, manager, model, _FOR_TOURS, 1)
    return Answer([problem.cities[node] for node in routes[0]] if routes else None, False, seconds)


def _search(
    task: Task, manager: Any, model: Any, starts: tuple[str, ...], scale: int
) -> tuple[list[list[int]], float]:
    """Each vehicle's nodes from its base on."""
    options = pywrapcp.DefaultRoutingSearchParameters()
    start = starts[task.copy % len(starts)]
    options.first_solution_strategy = getattr(routing_enums_pb2.FirstSolutionStrategy, start)
    options.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    options.time_limit.FromMilliseconds(round(1000 * task.left()))

    def stop_at_target() -> None:
        if task.is_reached(model.CostVar().Min() / scale):
            model.CancelSearch()

    if task.target is not None:
        model.AddAtSolutionCallback(stop_at_target)
    solution, seconds = clocked(model.SolveWithParameters, options)
    routes: list[list[int]] = []
    for vehicle in range(model.vehicles() if solution else 0):
        index = model.Start(vehicle)
        routes.append([])
        while not model.IsEnd(index):
            routes[-1].append(manager.IndexToNode(index))
            index = solution.Value(model.NextVar(index))
    return routes, seconds


def _workforce(problem: genet.Workforce) -> tuple[Any, Any]:
    jobs, staff = list(problem.jobs.values()), list(problem.technicians.values())
    bases = list(range(len(jobs), len(jobs) + len(staff)))
    manager = pywrapcp.RoutingIndexManager(len(jobs) + len(staff), len(staff), bases, bases)
    model, travel = pywrapcp.RoutingModel(manager), problem.travel_minutes
    prices = round(_SCALE * problem.travel_price) * travel
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(prices.tolist()))
    busy = (travel.T + ([job.minutes for job in jobs] + [0] * len(staff))).T
    latest = max(technician.period[1] + technician.overtime for technician in staff)
    model.AddDimension(model.RegisterTransitMatrix(busy.tolist()), latest, latest, False, "time")
    time = model.GetDimensionOrDie("time")
    for node, job in enumerate(jobs):
        index, (opens, closes) = manager.NodeToIndex(node), job.period
        time.CumulVar(index).SetRange(min(opens, latest), min(closes, latest))
        model.AddDisjunction([index], round(_SCALE * job.unserved_cost))
        able = [n for n, technician in enumerate(staff) if {*job.skills} <= {*technician.skills}]
        model.VehicleVar(index).SetValues([-1, *able])
    for number, technician in enumerate(staff):
        (start, end), price = technician.period, round(_SCALE * technician.overtime_cost)
        time.CumulVar(model.Start(number)).SetValue(start)
        time.CumulVar(model.End(number)).SetMax(end + technician.overtime)
        time.SetCumulVarSoftUpperBound(model.End(number), end, price)
    return manager, model
