"""GLS on radio link frequency assignment, beside toulbar2.

    python -m benchmarks.celar compare FOLDER [NAME ...] [--seconds 60] [--seeds 0 1 2 3 4]
    python -m benchmarks.celar parts FOLDER [NAME ...] [--seconds 2]    # what each part of GLS buys

FOLDER has the folders NAME, and best-known.csv. A run stops at the best known value, and times are
of the search alone. toulbar2's two searches, HBFS and VNS, each run once on one core.
"""

import argparse
import math
import statistics
from pathlib import Path
from typing import Any

from benchmarks.common import heading, machine, row
from benchmarks.comparison.instances import Instance, named
from benchmarks.comparison.running import FAULTS, FINISHED, attempt, measure
from benchmarks.solvers import OURS, SOLVERS
from benchmarks.solvers.task import Task
from genet_sim.runtime.cpu import usable_cores

CELAR = [f"scen{number:02}" for number in range(1, 12)]
PARTS: dict[str, dict[str, Any]] = {
    "default": {},
    "no FLS": {"fls": False},
    "no merging": {"merge": False},
    "no rounds": {"reset": 0},
    "hill-climbing": {"guided": False, "replicas": 1024},
}


def runs_of(
    instance: Instance, given: argparse.Namespace, settings: dict[str, Any]
) -> tuple[list[float], list[float]]:
    """Costs and seconds."""
    shared = {"problem": instance.read(), "target": instance.known(), "threads": usable_cores()}
    tasks = (Task(limit=given.seconds, seed=s, settings=settings, **shared) for s in given.seeds)
    runs = [attempt(SOLVERS[OURS], task) for task in tasks]
    costs = [math.inf if run.cost is None else run.cost for run in runs]
    return costs, [run.search_seconds or 0 for run in runs]


def toulbar2(instance: Instance, limit: float, vns: bool) -> str:
    solver = SOLVERS["toulbar2"]
    run = measure(instance, instance.read(), solver, limit=limit, settings={"vns": vns})
    if run.cost is None:
        return run.status if run.status in FAULTS else "no valid answer"
    return f"{run.cost:,}" + (f" in {run.search_seconds:.2f} s" if run.status in FINISHED else "")


def compare(given: argparse.Namespace) -> None:
    ours = "GLS: median", "worst", "at best known", "median seconds", "most seconds"
    heading("instance", "objective", "best known", *ours, "toulbar2: HBFS", "VNS")
    for name in given.names or CELAR:
        instance = named(given.folder, name, "rlfap")[0]
        best, (costs, seconds) = instance.known(), runs_of(instance, given, {})
        cells = [f"{cost:,}" for cost in (best, statistics.median_high(costs), max(costs))]
        cells.append(f"{sum(cost <= best for cost in costs)} of {len(costs)}")
        cells += [f"{statistics.median(seconds):.3f}", f"{max(seconds):.3f}"]
        if limit := given.seconds if given.peer_seconds is None else given.peer_seconds:
            cells += [toulbar2(instance, limit, vns) for vns in (False, True)]
        row([name, instance.options.get("objective", ""), *cells])


def parts(given: argparse.Namespace) -> None:
    heading("instance", "best known", *PARTS)
    for name in given.names or ("scen06", "scen07", "scen08"):
        instance, cells = named(given.folder, name, "rlfap")[0], []
        for settings in PARTS.values():
            costs, seconds = runs_of(instance, given, settings)
            cost, taken = statistics.median_high(costs), statistics.median(seconds)
            cells.append(f"{cost:,}" + (f" in {taken:.2f} s" if cost <= instance.known() else ""))
        row([name, f"{instance.known():,}", *cells])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("table", choices=("compare", "parts"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--peer-seconds", type=int, help="by default the same; 0 skips toulbar2")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    given = parser.parse_args()
    print(machine("pytoulbar2"))
    {"compare": compare, "parts": parts}[given.table](given)


if __name__ == "__main__":
    main()
