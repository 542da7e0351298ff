"""ICHEA on real variables, with NumPy on the CPU and CuPy on a GPU."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from genet_host.driver import Outcome
from genet_hw.algorithms.devices import open_array_module
from genet_hw.families.function import FunctionProblem, Point
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.arrays import Reals
from genet_sim.continuous.engine import ENDINGS, ContinuousEngine
from genet_sim.continuous.model import Model
from genet_sim.continuous.settings import ContinuousSettings, DifferentialSettings
from genet_sim.errors import InputError
from genet_sim.runtime.batch import Batch

#: One on the CPU, so that a count of evaluations is the whole count.
_CPU_REPLICAS, _GPU_REPLICAS = 1, 64
#: The arrays of all offspring that exist at once, some of them the functions'.
_TEMPORARIES = 12
#: For each estimate of an optimum: replicas, and generations.
_SURVEYORS, _SURVEY = 4, 200


@contextmanager
def open_search(
    problem: FunctionProblem, settings: ContinuousSettings, request: Request
) -> Iterator[Search]:
    """Complete the settings for the function, and make the first populations."""
    if problem.timeline and request.stop_at is not None:
        raise InputError("stop_at does not apply to a problem with a timeline")
    model, sign = model_of(problem), -1 if problem.is_maximised else 1
    settings = completed(settings, model)
    row_bytes = _replica_bytes(model, settings)
    with open_array_module(request, row_bytes, _CPU_REPLICAS, _GPU_REPLICAS) as (xp, batch):
        engine = ContinuousEngine(
            model,
            settings,
            xp,
            batch=batch,
            stop_at=None if request.stop_at is None else sign * request.stop_at,
            start=None if request.start is None else _rows_of(request.start),
        )

        def solution_of(replica: int) -> Point:
            best = engine.records.points[replica, engine.space.epochs[replica]]
            return Point(zip(problem.bounds, best.tolist(), strict=True))

        def result_of(outcome: Outcome) -> Result:
            winner = outcome.winner
            solution = solution_of(winner)
            solution.population = engine.ranked_points(winner)
            if outcome.stopped_by == "budget":
                outcome = replace(outcome, stopped_by=ENDINGS[engine.endings[winner]])
            details: dict[str, Any] = {"evaluations": int(engine.space.evaluations[winner])}
            if problem.timeline:
                details |= _tracked(problem, engine, winner)
            return request.result(solution, outcome, settings, details=details)

        yield Search(request, engine, solution_of, result_of, lambda cost: sign * cost)


def completed(settings: ContinuousSettings, model: Model) -> ContinuousSettings:
    """Fill in the settings that depend on the model."""
    return settings.completed(
        variables=len(model.low),
        optimises=model.has_objective,
        changes=model.changes,
        rationed=model.period_evaluations is not None,
    )


def model_of(problem: FunctionProblem) -> Model:
    """Make the engine's model, with the extremes that offline errors are measured against."""
    model, timeline = problem.as_model(), problem.timeline
    if timeline is None or timeline.optima is None:
        return model
    sign, is_searched = -1 if problem.is_maximised else 1, timeline.optima == "search"
    extremes = np.full((len(timeline.times), 2), np.nan)
    for column, (given, way) in enumerate(((timeline.optima, 1), (timeline.worst, -1))):
        if isinstance(given, tuple):
            extremes[:, column] = sign * np.array(given)
        elif is_searched:
            extremes[:, column] = [_extreme(model, time, way) for time in timeline.times]
    return replace(model, extremes=extremes)


def _extreme(model: Model, time: float, way: int) -> float:
    """Estimate the least valid cost at one time, or with `way` -1 the greatest."""

    def evaluate(points: Any, xp: Any, _: float | None) -> tuple[Any, Any]:
        values, costs = model.evaluate(points, xp, time)
        return values, way * costs

    still = replace(
        model, evaluate=evaluate, times=(time,), period_evaluations=None, period_generations=None
    )
    settings = completed(DifferentialSettings(give_up=_SURVEY // 4), still)
    records = (
        ContinuousEngine(still, settings, batch=Batch(replicas=_SURVEYORS)).run_out(_SURVEY).records
    )
    if records.violations.all():
        raise InputError(
            f"found no valid point at t = {time:g} to measure offline errors against; "
            "give the timeline's optima as numbers, or leave them out"
        )
    return way * float(records.cost[records.violations == 0].min())


def _replica_bytes(model: Model, settings: ContinuousSettings) -> int:
    size, variables = settings.population or 0, len(model.low)
    points = size * ((settings.vertices or 0) + 2) * (settings.steps_per_call or 1) + variables
    row = variables + len(model.least) + 1
    return 8 * (_TEMPORARIES * points * row + 4 * size * size + len(model.times) * variables)


def _rows_of(start: Point) -> Reals:
    first = np.array([list(start.values())])
    return first if start.population is None else np.concatenate((first, start.population))


def _tracked(problem: FunctionProblem, engine: ContinuousEngine, replica: int) -> dict[str, Any]:
    """Give the offline errors, and the best point of each time, rechecked at that time."""
    assert problem.timeline
    details: dict[str, Any] = {}
    if engine.model.extremes is not None and (cycles := engine.cycles[replica]):
        errors = (engine.records.errors[replica] / cycles).tolist()
        for name, error in zip(("offline_error", "feasibility_offline_error"), errors, strict=True):
            details[name] = None if np.isnan(error) else error
    track = []
    for epoch in range(engine.space.epochs[replica] + 1):
        time = problem.timeline.times[epoch]
        point = dict(
            zip(problem.bounds, engine.records.points[replica, epoch].tolist(), strict=True)
        )
        verdict = problem.at(time).judge_solution(point)
        track.append(
            {"t": time, "violations": verdict.violations, "cost": verdict.cost, "point": point}
        )
    return details | {"track": track}
