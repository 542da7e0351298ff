"""GLS on a function of real variables, with NumPy on the CPU and CuPy on a GPU."""

from typing import Any

import numpy as np

from genet_hw.algorithms.devices import open_array_module
from genet_hw.algorithms.gls import CPU_REPLICAS, completed, lambda_details, limits_of
from genet_hw.families.function import FunctionProblem
from genet_hw.result import Result
from genet_hw.search.request import Request
from genet_sim.errors import InputError
from genet_sim.gls.function import POINTS, FunctionEngine
from genet_sim.gls.settings import GlsSettings

_GPU_REPLICAS = 256
#: The arrays of all points that exist at once, some of them the function's.
_TEMPORARIES = 16


def run(problem: FunctionProblem, settings: GlsSettings, request: Request) -> Result:
    if not problem._is_plain:
        raise InputError("gls needs an objective, with no constraints or timeline; use ichea-de")
    settings = completed(settings, request, alpha=0.05, intervals=10)
    sign = -1 if problem._maximises else 1

    def costs(points: Any, xp: Any) -> Any:
        return sign * problem._values(points, xp)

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

        limits = limits_of(settings, request)
        outcome = request.search(
            engine, solution_of, shown_cost=lambda cost: sign * cost, limits=limits
        )
        assignment = solution_of(outcome.winner)
        details = {
            "evaluations": int(engine.to_host(engine.evaluations)[outcome.winner]),
            **lambda_details(float(engine.to_host(engine.lambdas)[outcome.winner])),
        }
    return request.result(assignment, outcome, settings, details=details)
