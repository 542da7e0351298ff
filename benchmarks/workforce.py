"""Workforce scheduling on generated days, beside OR-Tools' guided local search.

    python -m benchmarks.workforce [--seconds 5] [--seeds 3]

Both solvers get one thread and the same time, and `check` prices every schedule.
"""

import argparse
import math
import statistics
from dataclasses import replace

import genet_hw as genet
from benchmarks.common import heading, machine, row
from benchmarks.comparison.running import attempt
from benchmarks.solvers import OURS, SOLVERS
from benchmarks.solvers.task import Task

#: Technicians and jobs. The second day has more work than its staff can do.
DAYS = ((10, 60), (10, 90), (40, 220), (150, 850))


def median_cost(solver: str, task: Task, seeds: int) -> float:
    runs = (attempt(SOLVERS[solver], replace(task, seed=seed)) for seed in range(seeds))
    return statistics.median(math.inf if run.cost is None else run.cost for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    print(machine("ortools"))
    heading("technicians", "jobs", "hill-climbing", "GLS", "OR-Tools")
    for technicians, jobs in DAYS:
        problem = genet.generators.workforce(technicians, jobs, seed=100)
        task = Task(problem=problem, limit=given.seconds)
        costs = [
            median_cost(OURS, replace(task, settings={"replicas": 1, "guided": on}), given.seeds)
            for on in (False, True)
        ]
        costs.append(median_cost("routing", task, 1))
        row([technicians, jobs, *(f"{cost:,.1f}" for cost in costs)])


if __name__ == "__main__":
    main()
