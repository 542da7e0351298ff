"""genet on the CPU, with default settings unless the task has others."""

import math
import pkgutil
import signal
from importlib import import_module

import genet_hw as genet
import genet_sim
from benchmarks.solvers.task import Answer, Task
from genet_hw import algorithms, compiler, formats

# `solve` imports these on first use. No solver's imports are timed.
for _package in (algorithms, compiler, formats):
    for _module in pkgutil.walk_packages(_package.__path__, f"{_package.__name__}."):
        import_module(_module.name)
for _module in pkgutil.iter_modules(genet_sim.__path__):
    if _module.name.startswith("_cpu_"):
        import_module(f"genet_sim.{_module.name}")
for _name in (
    "genet_hw.api",
    "genet_host.software",
    "genet_sim.genet.general",
    "scipy.sparse.csgraph",
    "scipy.spatial",
):
    import_module(_name)


def solve(task: Task) -> Answer:
    # ACE cannot be timed without its reading, so on its files ours is timed too.
    problem = genet.read(task.path) if task.format == "xcsp3" and task.path else task.problem
    is_stopped = False

    def stop_at_limit(progress: genet.Progress) -> None:
        """`time_limit` leaves out lowering, which would give us longer than a peer has."""
        nonlocal is_stopped
        if not is_stopped and task.elapsed() >= task.limit:
            is_stopped = True
            signal.raise_signal(signal.SIGINT)

    result = genet.solve(
        problem,
        target="cpu",
        seed=task.seed,
        threads=task.threads,
        time_limit=task.left(),
        stop_at=task.target,
        progress=stop_at_limit if task.counts_building else None,
        **task.settings,
    )
    is_optimal = bool(result) and result.cost == result.details.get("bound", math.nan)
    is_proved = result.status == "infeasible" or is_optimal
    return Answer(result.solution if result else None, is_proved, result.seconds)
