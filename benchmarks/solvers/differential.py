"""SciPy's differential evolution, on whole populations. It starts again whenever it converges."""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

import genet_hw as genet
from benchmarks.solvers.task import Answer, Task


class _SpentError(Exception):
    pass


def solve(task: Task) -> Answer:
    problem, deadline = task.problem, task.began + task.limit
    goal = -np.inf if problem.as_model().has_objective else 0
    if task.target is not None:
        goal = -task.target if problem.is_maximised else task.target
    point = evolve(problem, task.own_seed, 2**62, goal, deadline)[-1]
    return Answer(point if genet.check(problem, point) else None)


def restart(function: Callable[[Any], Any], bounds: Any, seed: int, **options: Any) -> NoReturn:
    """Until the function or a callback raises. The function takes a row for each point."""
    rng = np.random.default_rng(seed)
    options |= {"vectorized": True, "updating": "deferred", "polish": False, "maxiter": 2**31}
    while True:
        differential_evolution(lambda x: function(x.T), bounds, seed=rng, **options)


def evolve(
    problem: genet.FunctionProblem,
    seed: int,
    evaluations: int,
    goal: float = -np.inf,
    deadline: float = np.inf,
) -> list[list[float]]:
    """The best point so far, after each generation."""
    model, left = problem.as_model(), evaluations
    bests: list[tuple[tuple[float, float], list[float]]] = []
    limits = model.least - model.tolerances, model.most + model.tolerances

    def rank(point: Any) -> tuple[float, float]:
        (values,), (cost,) = model.evaluate(point[None], np, problem.judged_time)
        return abs(values - values.clip(*limits)).sum(), cost

    def values(x: Any) -> Any:
        """A point counts once, for its constraints and its objective together."""
        nonlocal left
        points = x.T.reshape(-1, len(model.low))
        if x.ndim > 1 and len(points) > 1:
            left -= len(points)
        found = model.evaluate(points, np, problem.judged_time)[0]
        return found.T if len(model.least) else np.zeros((1, len(points)))

    def note(intermediate_result: Any) -> None:
        best = rank(intermediate_result.x), intermediate_result.x.tolist()
        bests.append(min([best, *bests[-1:]]))
        error, cost = best[0]
        if left <= 0 or (not error and cost <= goal) or time.perf_counter() >= deadline:
            raise _SpentError

    rule = NonlinearConstraint(values, *(limits if len(model.least) else (-1, 1)))
    with suppress(_SpentError), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        restart(
            lambda points: model.evaluate(points, np, problem.judged_time)[1],
            list(problem.bounds.values()),
            seed,
            constraints=rule,
            callback=note,
            tol=1e-12,
        )
    return [point for _, point in bests]
