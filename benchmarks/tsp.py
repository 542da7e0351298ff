"""GLS on the tours of its paper, and on a very large one.

    python -m benchmarks.tsp published FOLDER    # the paper's experiment, under a cycle budget
    python -m benchmarks.tsp large [--cities 100000] [--seconds 30]

FOLDER has the TSPLIB files, and best-known.csv with their optima.
"""

import argparse
import resource
import statistics
from pathlib import Path
from typing import Any

import genet_hw as genet
from benchmarks.common import clocked, heading, machine, row
from benchmarks.comparison.instances import named

#: Optimal runs in ten, from Voudouris and Tsang (1999).
PUBLISHED = {"att48": 10, "eil51": 10, "gr96": 10, "kroA100": 10, "d198": 0, "lin318": 9}


def excess(cost: float, optimum: float) -> str:
    return "optimal" if cost == optimum else f"{100 * (cost / optimum - 1):.3f}%"


def published(given: argparse.Namespace) -> None:
    heading("instance", "optimal runs of 10", "in the paper", "mean excess", "median cycles")
    for name, theirs in PUBLISHED.items():
        instance = named(given.folder, f"{name}.tsp", "tsplib")[0]
        problem, optimum = instance.read(), instance.known()
        options: dict[str, Any] = {"replicas": 1, "merge": False, "max_cycles": 200_000}
        runs = [
            genet.solve(problem, target="cpu", seed=seed, stop_at=optimum, **options)
            for seed in range(10)
        ]
        mean = excess(statistics.mean(run.cost or 0 for run in runs), optimum)
        cycles = statistics.median(run.cycles for run in runs)
        row([name, sum(run.cost == optimum for run in runs), theirs, mean, f"{cycles:,.0f}"])


def large(given: argparse.Namespace) -> None:
    problem = genet.generators.travelling_salesman(given.cities)
    climbed = genet.solve(problem, target="cpu", guided=False)
    result, seconds = clocked(genet.solve, problem, target="cpu", time_limit=given.seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux gives KiB
    heading("cities", "first local minimum", "GLS", "cycles", "search", "the rest", "peak memory")
    figures = (f"{n:,}" for n in (given.cities, climbed.cost, result.cost, result.cycles))
    times = f"{result.seconds:.1f} s", f"{seconds - result.seconds:.1f} s"
    row([*figures, *times, f"{peak:.0f} MiB"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    of = {run: commands.add_parser(run.__name__) for run in (published, large)}
    for run, command in of.items():
        command.set_defaults(run=run)
    of[published].add_argument("folder", type=Path)
    of[large].add_argument("--cities", type=int, default=100_000)
    of[large].add_argument("--seconds", type=float, default=30)
    given = parser.parse_args()
    print(machine())
    given.run(given)


if __name__ == "__main__":
    main()
