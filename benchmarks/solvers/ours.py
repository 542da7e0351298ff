"""genet on the CPU, with default settings unless the task has others."""

import math
import pkgutil
from importlib import import_module

import genet_hw as genet
from benchmarks.solvers.task import Answer, Task
from genet_hw import algorithms, formats, general

# `solve` imports these on first use. No solver's imports are timed.
for _package in (algorithms, formats, general):
    for _module in pkgutil.walk_packages(_package.__path__, f"{_package.__name__}."):
        import_module(_module.name)
for _name in ("genet_hw.api", "genet_host.software", "scipy.sparse.csgraph", "scipy.spatial"):
    import_module(_name)


def solve(task: Task) -> Answer:
    # ACE cannot be timed without its reading, so on its files ours is timed too.
    problem = genet.read(task.path) if task.format == "xcsp3" and task.path else task.problem
    result = genet.solve(
        problem,
        target="cpu",
        seed=task.seed,
        threads=task.threads,
        time_limit=task.left(),
        stop_at=task.target,
        **task.settings,
    )
    is_optimal = bool(result) and result.cost == result.details.get("bound", math.nan)
    is_proved = result.status == "infeasible" or is_optimal
    return Answer(result.solution if result else None, is_proved, result.seconds)
