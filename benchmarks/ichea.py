"""Discrete ICHEA beside the figures of Sharma's thesis.

    python -m benchmarks.ichea queens [--runs 10]
    python -m benchmarks.ichea timetables FOLDER RESULTS [NAME ...] [--seconds 120]
    python -m benchmarks.ichea table RESULTS [--into docs/ichea.md]

FOLDER has the files NAME.stu, and best-known.csv with their slots. Each
finished run is added to RESULTS, and one that is there already is skipped. A run is one replica on
one thread, and its budget is its own CPU time. `check` measures every answer.
"""

import argparse
import re
import statistics
import time
from pathlib import Path
from typing import Any

import genet_hw as genet
from benchmarks.common import Journal, heading, machine, row
from benchmarks.comparison.instances import named
from genet_hw.generators import queens
from genet_sim.ichea.engine import IcheaEngine
from genet_sim.ichea.increments import afresh
from genet_sim.ichea.plan import IcheaPlan
from genet_sim.ichea.settings import DiscreteSettings
from genet_sim.ichea.spaces import ExamSpace
from genet_sim.runtime.cpu import CpuDevice

#: Function calls in Table 6.1, and the medians of Table 6.2.
TABLE_6_1 = dict(enumerate((39, 37, 51, 34, 41, 72, 83, 132, 122, 293, 308, 381), 4))
TABLE_6_2 = {8: 119, 10: 162, 20: 698, 30: 538, 50: 1190, 75: 2568, 100: 3702}
TABLE_6_2 |= {200: 14533, 300: 34043}
#: The best and the median with 500 generations in each increment, and then with none.
TABLE_6_4 = {
    "car91": (4.91, 5.04, 5.1, 5.3),
    "car92": (4.08, 4.1, 4.3, 4.45),
    "ear83": (33.24, 34.02, 33.6, 34.69),
    "hec92": (10.13, 10.33, 10.17, 10.45),
    "kfu93": (13.58, 13.8, 13.8, 14.1),
    "lse91": (10.37, 10.51, 10.95, 11.34),
    "pur93": (4.67, 4.78, 5.2, 5.43),
    "rye92": (8.63, 8.76, 9.07, 9.4),
    "sta83": (157.03, 157.03, 157.03, 157.03),
    "tre92": (8.33, 8.5, 8.8, 9.3),
    "uta92": (3.28, 3.41, 3.48, 3.6),
    "ute92": (24.85, 24.9, 24.9, 25.7),
    "yor83": (36.24, 36.6, 36.45, 37.04),
}
#: Settings, and the share of the budget. The thesis gives no costs for the last.
MODES: dict[str, tuple[dict[str, Any], float]] = {
    "optimised": ({}, 1),
    "unoptimised": ({"increment_generations": 0}, 1),
    "at once": ({"increment": 1}, 1 / 6),
}


def run_queens(runs: int) -> None:
    print(machine())
    titles = ("queens", "solved", "evaluations: best", "median", "mean", "Table 6.1")
    heading(*titles, "Table 6.2, median", "CPU seconds", "GENET's")
    for size in sorted({*TABLE_6_1, *TABLE_6_2}):
        problem, counts = queens(size), []
        seconds: dict[str, list[float]] = {"ichea": [], "genet": []}
        for seed in range(runs):
            for algorithm, own in (("genet", {}), ("ichea", {"population": 100, "increment": 1})):
                options: dict[str, Any] = {"replicas": 1, "threads": 1, "max_cycles": 20_000, **own}
                began = time.process_time()
                result = genet.solve(
                    problem, algorithm=algorithm, target="cpu", seed=seed, **options
                )
                seconds[algorithm].append(time.process_time() - began)
            if genet.check(problem, result.solution):
                counts.append(result.details["evaluations"])
        figures = min(counts), statistics.median(counts), statistics.mean(counts)
        published = (
            f"{table[size]:,}" if size in table else "" for table in (TABLE_6_1, TABLE_6_2)
        )
        times = (f"{statistics.median(own):.3f}" for own in seconds.values())
        row((size, f"{len(counts)}/{runs}", *(f"{n:,.0f}" for n in figures), *published, *times))


def search(problem: Any, settings: DiscreteSettings, seconds: float) -> dict[str, Any]:
    """The engine is driven here because `solve` limits wall time, not CPU time."""
    began, first = time.process_time(), None
    space = ExamSpace(problem.exam_graph())
    plan = IcheaPlan(space, settings, afresh(space, settings.increment))
    with IcheaEngine(plan, CpuDevice(1)) as engine:
        while time.process_time() - began < seconds:
            standings = engine.step(2**62)
            if first is None and not standings.violations[0]:
                first = time.process_time() - began
            if standings.finished[0]:
                break
        verdict = genet.check(problem, problem.assignment_of(engine.best_state(0)))
        return {
            "violations": verdict.violations,
            "cost": verdict.cost,
            "clash_free_after": first,
            "evaluations": int(engine.totals[0]["evaluations"]),
        }


def saved(results: Path) -> dict[tuple[str, str], dict[str, Any]]:
    return {(run["name"], run["mode"]): run for run in Journal(results).records}


def run_timetables(folder: Path, results: Path, names: list[str], seconds: float) -> None:
    for mode, (settings, share) in MODES.items():
        for name in names or TABLE_6_4:
            if (name, mode) in saved(results):
                continue
            problem = named(folder, f"{name}.stu", "toronto")[0].read()
            run = {"name": name, "mode": mode, "seconds": seconds * share, "machine": machine()}
            run |= search(problem, DiscreteSettings(**settings), seconds * share)
            Journal(results).add(run)
    print(table(results))


def table(results: Path) -> str:
    runs = saved(results)

    def cell(name: str, mode: str) -> str:
        if (run := runs.get((name, mode))) is None:
            return "not run"
        if run["violations"]:
            return f"{run['violations']} left in clash"
        return f"{run['cost']:.2f} ({run['clash_free_after'] or run['seconds']:.1f} s)"

    titles = ["instance", "default", "thesis: best, median", "`--increment-generations 0`"]
    rows = [[*titles, "thesis: best, median", "`--increment 1`"], ["---"] * 6]
    for name, costs in TABLE_6_4.items():
        first, second, third = (cell(name, mode) for mode in MODES)
        thesis = [f"{best:.2f}, {median:.2f}" for best, median in (costs[:2], costs[2:])]
        rows.append([name, first, thesis[0], second, thesis[1], third])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("queens").add_argument("--runs", type=int, default=10)
    timetables, shown = commands.add_parser("timetables"), commands.add_parser("table")
    timetables.add_argument("folder", type=Path)
    for command in (timetables, shown):
        command.add_argument("results", type=Path)
    timetables.add_argument("names", nargs="*")
    timetables.add_argument("--seconds", type=float, default=120)
    shown.add_argument("--into", type=Path, help="a page whose table of timetables to replace")
    given = parser.parse_args()
    if given.command == "queens":
        run_queens(given.runs)
    elif given.command == "timetables":
        run_timetables(given.folder, given.results, given.names, given.seconds)
    elif given.into is None:
        print(table(given.results))
    else:
        old = re.compile(r"^\| instance \| default .*(\n\|.*)*", re.MULTILINE)
        page, found = old.subn(table(given.results), given.into.read_text())
        if found != 1:
            parser.error(f"{given.into} must have one table of timetables, not {found}")
        given.into.write_text(page)


if __name__ == "__main__":
    main()
