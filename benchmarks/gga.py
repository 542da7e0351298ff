"""The Guided Genetic Algorithm beside the plain GA, GLS and OR-Tools CP-SAT.

./run --with bench python -m benchmarks.gga TABLE FOLDER

FOLDER has OR-Library's assignment files, CELAR's folders and best-known.csv.
Every answer is rechecked.
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean, median, stdev
from typing import Any

import genet_hw as genet
from benchmarks.common import heading, machine, row
from benchmarks.comparison.instances import named
from benchmarks.comparison.running import Outcome, attempt
from benchmarks.solvers import OURS, SOLVERS
from benchmarks.solvers.task import Task
from genet_sim.runtime.cpu import usable_cores

SEARCHES: dict[str, dict[str, Any]] = {
    "`gga`": {"algorithm": "gga"},
    "`gga --exchange`": {"algorithm": "gga", "exchange": True},
    "plain GA": {"algorithm": "gga", "guided": False},
    "GLS": {"algorithm": "gls"},
}
#: For each set of assignment problems: its files, and a near and a far excess over the best known.
SETS = {
    "gap1 to gap12": ([f"gap{number}" for number in range(1, 13)], 0, 0),
    "type A": (["gapa"], 0.001, 0.005),
    "type B": (["gapb"], 0.001, 0.005),
    "type C": (["gapc"], 0.001, 0.005),
    "type D": (["gapd"], 0.005, 0.015),
}


def assignments(folder: Path, name: str) -> Iterator[tuple[genet.Problem, float]]:
    """By convention the numbered files are maximised."""
    for instance in named(folder, name, "gap"):
        if instance.options.get("maximise", False) == name[-1].isdigit():
            yield instance.read(), instance.known()


def assignment_table(options: argparse.Namespace) -> None:
    """A run stops at the near excess, or with --far at the far one."""
    heading("problems", "near", "far", "slowest to far", "excess when stopped, %", "seconds")
    for title in (title for title in SETS if not options.only or options.only in title):
        names, near, far = SETS[title]
        excesses, to_far, seconds = [], [], []
        for problem, best in (each for name in names for each in assignments(options.folder, name)):
            seen: list[genet.Progress] = []
            result = genet.solve(
                problem,
                algorithm="gga",
                exchange=options.exchange,
                target="cpu",
                time_limit=options.seconds,
                stop_at=math.floor(best * (1 + (far if options.far else near))),
                progress=seen.append,
            )
            excesses.append(abs((result.cost or 0) - best) / best if result else math.inf)
            seconds.append(result.seconds)
            valid = (progress for progress in seen if not progress.violations)
            good = (each for each in valid if abs((each.cost or 0) - best) / best <= far)
            to_far += [progress.seconds for progress in good][:1]
        counts = (f"{sum(e <= most for e in excesses)}/{len(excesses)}" for most in (near, far))
        shown = ", ".join(f"{100 * e:.2f}" for e in (excesses if far else [max(excesses)]))
        slowest = f"{max(to_far):.2f} s" if to_far else ""
        row([title, *counts, slowest, shown if far else f"at most {shown}", f"{sum(seconds):.1f}"])


def spread(runs: list[Outcome], best: float) -> str:
    costs = [run.cost for run in runs if run.cost is not None]
    if costs == [best] * len(runs):
        return f"all {best:,}, in {median(run.search_seconds or 0 for run in runs):.3f} s"
    if len(costs) < 2:
        return f"{len(costs)} valid"
    invalid = f"; {len(runs) - len(costs)} not valid" if len(costs) < len(runs) else ""
    return f"{mean(costs):,.0f} ± {stdev(costs):,.0f} ({min(costs):,} to {max(costs):,}){invalid}"


def robustness_table(options: argparse.Namespace) -> None:
    folder, seeds = options.folder, range(options.seeds)
    instances = {
        "type C, 20 by 100": list(assignments(folder, "gapc"))[4],
        "type D, 10 by 200": list(assignments(folder, "gapd"))[3],
        "Royal Road, 64 blocks": (genet.generators.royal_road(64), 0),
    }
    for name in ("scen06", "scen09"):
        instance = named(folder, name, "rlfap")[0]
        instances[name] = instance.read(), instance.known()

    heading("instance", "best known", *SEARCHES, "CP-SAT")
    for name, (problem, best) in instances.items():
        cells, is_assignment = [], name.startswith("type")
        task = Task(problem=problem, limit=options.seconds, target=best, threads=usable_cores())
        for solver, settings in (*((OURS, own) for own in SEARCHES.values()), ("cp-sat", {})):
            applies = is_assignment or (solver == OURS and "exchange" not in settings)
            tasks = [replace(task, seed=seed, settings=settings) for seed in seeds if applies]
            runs = [attempt(SOLVERS[solver], each) for each in tasks]
            cells.append(spread(runs, best) if runs else "")
        row([name, f"{best:,}", *cells])


def processors_table(options: argparse.Namespace) -> None:
    heading("processors", "bound", "`gga`", "plain GA")
    for count in (16, 32, 64, 128):
        problem = genet.ProcessorConfiguration(count, links=4)
        results = [
            genet.solve(problem, guided=guided, target="cpu", time_limit=options.seconds)
            for guided in (True, False)
        ]
        costs = (f"{result.cost:.4f}" if result else "not valid" for result in results)
        row([count, f"{results[0].details['bound']:.4f}", *costs])


TABLES = {
    "assignment": assignment_table,
    "robustness": robustness_table,
    "processors": processors_table,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=30, help="for each run")
    parser.add_argument("--seeds", type=int, default=10, help="for robustness")
    parser.add_argument("--exchange", action="store_true", help="for assignment")
    parser.add_argument("--far", action="store_true", help="for assignment: stop sooner")
    parser.add_argument("--only", metavar="TEXT", help="for assignment: the rows so titled")
    options = parser.parse_args()
    print(machine("ortools"))
    TABLES[options.table](options)


if __name__ == "__main__":
    main()
