"""GLS on a function of real variables, with NumPy on the CPU and CuPy on a GPU."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from genet_host.driver import Outcome
from genet_hw.algorithms.costs import lambda_details
from genet_hw.algorithms.devices import open_array_module
from genet_hw.algorithms.gls import CPU_REPLICAS, completed, limited
from genet_hw.families.function import FunctionProblem
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.errors import InputError
from genet_sim.gls.function import POINTS, FunctionEngine
from genet_sim.gls.settings import GlsSettings

_GPU_REPLICAS = 256
#: The arrays of all points that exist at once, some of them the function's.
_TEMPORARIES = 16


@contextmanager
def open_search(
    problem: FunctionProblem, settings: GlsSettings, request: Request
) -> Iterator[Search]:
    """Draw each replica's first point."""
    if not problem.is_plain:
        raise InputError("gls needs an objective, with no constraints or timeline; use ichea-de")
    settings = completed(settings, request, alpha=0.05, intervals=10)
    sign = -1 if problem.is_maximised else 1

    def costs(points: Any, xp: Any) -> Any:
        return sign * problem.objective_values(points, xp)

    row_bytes = 8 * len(problem.bounds) * (_TEMPORARIES * POINTS + 3 * (settings.intervals or 1))
    with open_array_module(request, row_bytes, CPU_REPLICAS, _GPU_REPLICAS) as (xp, batch):
        engine = FunctionEngine(
            costs,
            np.array(list(problem.bounds.values())),
            settings,
            xp,
            batch=batch,
            stop_at=None if request.stop_at is None else sign * request.stop_at,
            start=None if request.start is None else np.array(list(request.start.values())),
        )

        def solution_of(replica: int) -> dict[Any, float]:
            point = engine.to_host(engine.best_point)[replica].tolist()
            return dict(zip(problem.bounds, point, strict=True))

        def result_of(outcome: Outcome) -> Result:
            details = {
                "evaluations": int(engine.to_host(engine.evaluations)[outcome.winner]),
                **lambda_details(float(engine.to_host(engine.lambdas)[outcome.winner])),
            }
            return request.result(solution_of(outcome.winner), outcome, settings, details=details)

        yield Search(limited(request, settings), engine, solution_of, result_of, lambda c: sign * c)
