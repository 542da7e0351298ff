"""pymoo: differential evolution, and in every second copy ISRES, its method for constraints.

It evaluates whole populations through the same NumPy functions as we do.
"""

from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.isres import ISRES
from pymoo.core.problem import Problem

from benchmarks.solvers.task import Answer, Task

#: ISRES is tuned for this many generations. Each algorithm then starts again.
_GENERATIONS = 1750


class _Problem(Problem):  # type: ignore[misc]
    """Keeps the best valid point that it was asked about."""

    def __init__(self, task: Task) -> None:
        self.model = model = task.problem.as_model()
        self.limits = np.r_[model.most + model.tolerances, model.tolerances - model.least]
        self.is_bounded = np.isfinite(self.limits)
        self.cost, self.point = np.inf, None
        count = int(self.is_bounded.sum())
        super().__init__(n_var=len(model.low), n_ieq_constr=count, xl=model.low, xu=model.high)

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        values, costs = self.model.evaluate(x, np, None)
        excess = (np.c_[values, -values] - self.limits)[:, self.is_bounded]
        out["F"] = np.where(np.isnan(costs), np.inf, costs)
        if excess.size:
            out["G"] = np.where(np.isnan(excess), np.inf, excess)
        is_valid = (excess <= 0).all(axis=1) & ((self.xl <= x) & (x <= self.xu)).all(axis=1)
        valid = np.where(is_valid, out["F"], np.inf)
        if valid.min() < self.cost:
            self.cost, self.point = valid.min(), x[valid.argmin()].tolist()


def solve(task: Task) -> Answer:
    problem, rng = _Problem(task), np.random.default_rng(task.own_seed)
    sign = -1 if task.problem.is_maximised else 1

    def is_over() -> bool:
        is_enough = not problem.model.has_objective or task.is_reached(sign * problem.cost)
        return task.elapsed() >= task.limit or (problem.point is not None and is_enough)

    while not is_over():
        algorithm = ISRES() if task.copy % 2 else DE(variant="DE/rand/1/bin", CR=0.9)
        algorithm.setup(problem, termination=("n_gen", _GENERATIONS), seed=int(rng.integers(2**31)))
        while algorithm.has_next() and not is_over():
            algorithm.next()
    return Answer(problem.point)
