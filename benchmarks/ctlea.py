"""Tables 1 and 2 and Figure 1 of Craenen and Paechter (2008), on the reconstructed test set.

./run --with bench python -m benchmarks.ctlea [--figure FILE.svg]

Every solution is rechecked.
"""

import argparse
import itertools
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import genet_hw as genet
from benchmarks.common import heading, machine, row
from genet_hw.compiler.network.lowering import assignment_of
from genet_hw.families.generators.model_f import INSTANCES_PER_POINT, MUSHY_POINTS, mushy_instance
from genet_sim.ctlea.arcs import Arcs
from genet_sim.ctlea.engine import CheckedEngine, Ending
from genet_sim.ctlea.plan import TREE_SEARCHES, CheckedPlan
from genet_sim.ctlea.settings import (
    BaselineSettings,
    ClimbingSettings,
    CtleaSettings,
    StleaSettings,
)
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.cpu import CpuDevice, usable_cores

#: Table 1: the population and the limit on checks for each point.
POPULATIONS = (100, 200, 400, 600, 800, 1100, 1200, 1050, 950)
LIMITS = tuple(100_000 * n for n in (1, 1, 1, 1, 2, 3, 4, 7, 5))
#: Table 2: the average checks to a solution. Every published success rate is 1.0.
PUBLISHED = {
    "ctlea": (1313, 4670, 20283, 50745, 94931, 167627, 239106, 254902, 240046),
    "stlea": (2576, 67443, 313431, 397636, 319212, 469876, 692888, 774929, 442323),
    "hill-climbing": (
        234242, 1267015, 2087947, 2260634, 2237419, 2741567, 3640630, 2722763, 2465975,
    ),
    "backtracking": (3800605, 335166, 33117, 42559, 23625, 44615, 35607, 28895, 15248),
    "fc-cbj": (930, 3913, 2186, 4772, 3503, 5287, 4822, 5121, 3439),
}  # fmt: skip
#: The largest limit that the paper tried. It gives none for the other algorithms.
MOST_CHECKS = 2_000_000
BASELINE_LIMITS = {"stlea": 10_000_000, "hill-climbing": 50_000_000}
SWEPT_POPULATIONS = (10, 100, 400, 1000, 2000)
SWEPT_LIMITS = (100_000, 200_000, 500_000, 1_000_000, 2_000_000)
READINGS = [("lineage", "check"), ("move", "list"), ("move", "check")]
#: Unconstrained variables move without a check, so with `barring="move"` a run might never end.
MOST_GENERATIONS = 200

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Runs:
    """Each array has an entry for each run."""

    #: The checks to a solution, or infinity.
    checks: Floats
    #: The checks made before the last cycle, which any higher limit would have let begin.
    needed: Floats
    seconds: Floats

    def within(self, limit: float) -> Floats:
        return self.checks[self.needed < limit]

    def success(self, limit: float = np.inf) -> float:
        return len(self.within(limit)) / len(self.checks)

    def summary(self, limit: float = np.inf) -> str:
        return f"{self.success(limit):.2f} · {self.average(limit)}"

    def average(self, limit: float = np.inf) -> str:
        solved = self.within(limit)
        return f"{solved.mean():,.0f}" if len(solved) else "none"


def trials(
    problem: genet.Problem,
    arcs: Arcs,
    algorithm: str,
    settings: BaselineSettings,
    *,
    runs: int,
    seed: int,
    cycles: int = 2**62,
) -> Runs:
    """Independent replicas, each taken to its own end."""
    plan = CheckedPlan(algorithm, arcs, settings)
    began = time.perf_counter()
    with CheckedEngine(plan, CpuDevice(1), Batch(seed, runs)) as engine:
        totals = engine.run_out(cycles).totals
        seconds = time.perf_counter() - began
        is_solved = totals["ending"] == Ending.SOLUTION_FOUND
        for replica in np.flatnonzero(is_solved).tolist():
            if not genet.check(problem, assignment_of(arcs.network, engine.best_state(replica))):
                raise RuntimeError(f"{algorithm}'s answer breaks the problem")
    checks, needed = (np.where(is_solved, totals[n], np.inf) for n in ("checks", "checks_before"))
    return Runs(checks, needed, np.full(runs, seconds / runs))


def genet_trials(problem: genet.Problem, runs: int) -> Runs:
    """With default settings. GENET counts no checks, so the winner's moves stand in."""
    options: dict[str, Any] = {"target": "cpu", "threads": 1, "max_cycles": 10**6}
    results = [genet.solve(problem, seed=seed, **options) for seed in range(runs)]
    moves = np.array([result.moves if result.solved else np.inf for result in results], float)
    return Runs(moves, moves, np.array([result.seconds for result in results]))


def measure(options: argparse.Namespace, point: int, number: int) -> dict[object, Runs]:
    """Everything, on one instance."""
    problem = mushy_instance(point, number)
    arcs = Arcs(genet.lower(problem))
    run = partial(trials, problem, arcs, runs=options.runs, seed=100 * point + number)
    population, few = POPULATIONS[point - 1], options.sweep_runs
    ours = CtleaSettings(population=population, max_checks=MOST_CHECKS)
    stlea = StleaSettings(population=population, max_checks=BASELINE_LIMITS["stlea"])
    climbing = ClimbingSettings(max_checks=BASELINE_LIMITS["hill-climbing"])
    found: dict[object, Runs] = {
        "genet": genet_trials(problem, options.runs),
        "ctlea": run("ctlea", ours),
        "stlea": run("stlea", stlea),
        "hill-climbing": run("hill-climbing", climbing),
    }
    padded = Arcs(arcs.network, list(itertools.combinations(range(len(problem.variables)), 2)))
    for name in TREE_SEARCHES:  # every run of these is the same
        found[name] = run(name, BaselineSettings(), runs=1)
        found[name, "padded"] = trials(problem, padded, name, BaselineSettings(), runs=1, seed=0)
    for barring, test in READINGS:
        other = replace(ours, barring=barring, value_test=test, max_checks=LIMITS[point - 1])
        found[barring, test] = run("ctlea", other, runs=few, cycles=MOST_GENERATIONS)
    found["patient"] = run("hill-climbing", replace(climbing, patience=50), runs=few)
    for size in SWEPT_POPULATIONS:
        found[size] = run("ctlea", replace(ours, population=size), runs=few)
    return found


def pooled(instances: list[dict[object, Runs]]) -> dict[object, Runs]:
    return {
        key: Runs(
            *map(np.concatenate, zip(*(vars(i[key]).values() for i in instances), strict=True))
        )
        for key in instances[0]
    }


def print_tables(points: list[dict[object, Runs]]) -> None:
    print("\nTable 1: CTLEA at the published settings. The published SR is 1.0 throughout.")
    titles = ("population", "limit", "SR", "ACCS", "published", "ratio", "SR · ACCS to 2,000,000")
    heading("point", *titles)
    for place, found in enumerate(points):
        runs, limit, theirs = found["ctlea"], LIMITS[place], PUBLISHED["ctlea"][place]
        ours = (f"{runs.success(limit):.2f}", runs.average(limit))
        ratio = f"{runs.within(limit).mean() / theirs:.2f}"
        settings = (MUSHY_POINTS[place], POPULATIONS[place], f"{limit:,}")
        row(
            [
                f"{place + 1} {settings[0]}",
                *settings[1:],
                *ours,
                f"{theirs:,}",
                ratio,
                runs.summary(),
            ]
        )

    print("\nTable 2: SR · ACCS (published ACCS).")
    heading("point", *PUBLISHED)
    for place, found in enumerate(points):
        limits = {"ctlea": LIMITS[place]}
        cells = (
            f"{found[name].summary(limits.get(name, np.inf))} ({theirs[place]:,})"
            for name, theirs in PUBLISHED.items()
        )
        row([place + 1, *cells])

    print("\nMean milliseconds of search for one run on one core. CTLEA's limit is 2,000,000.")
    heading("point", "genet", "its SR · moves", *PUBLISHED)
    for place, found in enumerate(points, 1):
        first, *others = (f"{1000 * found[n].seconds.mean():.2f}" for n in ("genet", *PUBLISHED))
        row([place, first, found["genet"].summary(), *others])

    print("\nCTLEA's other readings at the published settings: barring, value test; SR · ACCS.")
    heading("point", *map(", ".join, READINGS))
    for place, found in enumerate(points, 1):
        row([place, *(found[reading].summary() for reading in READINGS)])

    print("\nBaselines under other conventions: ACCS (its ratio to the published figure).")
    keys = {"hill-climbing": "patient"} | {name: (name, "padded") for name in TREE_SEARCHES}
    heading("point", "hill-climbing, `patience=50`", *(f"{n}, all pairs" for n in TREE_SEARCHES))
    for place, found in enumerate(points):
        means = ((found[key].within(np.inf).mean(), PUBLISHED[n][place]) for n, key in keys.items())
        row([place + 1, *(f"{ours:,.0f} ({ours / theirs:.2f})" for ours, theirs in means)])


def draw_sweep(points: list[dict[object, Runs]], path: Path) -> None:
    import matplotlib as mpl
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 7), layout="constrained")
    panels = figure.subplots(3, 3, sharex=True, sharey=True).flat
    colours = mpl.colormaps["viridis"](np.linspace(0.85, 0, len(SWEPT_LIMITS)))
    for place, (panel, found) in enumerate(zip(panels, points, strict=True)):
        for limit, colour in zip(SWEPT_LIMITS, colours, strict=True):
            rates = [found[size].success(limit) for size in SWEPT_POPULATIONS]
            panel.plot(SWEPT_POPULATIONS, rates, ".-", color=colour, label=f"{limit:,}")
        panel.set_title(f"{place + 1}: {MUSHY_POINTS[place]}", fontsize=10)
        panel.set_ylim(-0.03, 1.03)
    figure.supxlabel("population")
    figure.supylabel("success rate")
    handles, labels = panel.get_legend_handles_labels()
    figure.legend(handles, labels, title="limit on checks", loc="outside upper center", ncols=5)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "ctlea"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=INSTANCES_PER_POINT, help="for each point")
    parser.add_argument("--runs", type=int, default=10, help="on each instance, for the tables")
    parser.add_argument("--sweep-runs", type=int, default=2, help="for the figure and readings")
    parser.add_argument("--figure", type=Path, default=Path("ctlea-sweep.svg"))
    options = parser.parse_args()
    print(machine("matplotlib"))

    began, numbers = time.perf_counter(), range(1, options.instances + 1)
    with ProcessPoolExecutor(usable_cores()) as pool:
        pending = [
            [pool.submit(measure, options, point, number) for number in numbers]
            for point in range(1, len(MUSHY_POINTS) + 1)
        ]
        points = [pooled([instance.result() for instance in point]) for point in pending]
    print_tables(points)
    draw_sweep(points, options.figure)
    print(
        f"\nThe sweep is in {options.figure}. All of this took {time.perf_counter() - began:.0f} s."
    )


if __name__ == "__main__":
    main()
