"""ICHEA on the thesis's continuous problems, beside SciPy's differential evolution.

    python -m benchmarks.continuous RESULTS.jsonl [PART ...]

The parts are definitions, satisfaction, optimisation, thesis and changing. Each finished cell is
added to RESULTS.jsonl and not run again. Every answer is rechecked with `check`.
"""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import genet_hw as genet
from benchmarks.common import Journal, heading, machine, row
from benchmarks.solvers.differential import evolve
from genet_hw.algorithms import ALGORITHMS
from genet_hw.algorithms.continuous_ichea import completed, model_of
from genet_hw.generators import continuous
from genet_sim.continuous.engine import ContinuousEngine
from genet_sim.runtime.batch import Batch

RUNS, LONG_RUNS, EVALUATIONS = 10, 3, 100_000
SATISFACTION = ("H77", "Chem", "Broyden10", "HS109")
#: Table 4.2's means, as printed. It has no G05.
MEANS = {
    **{"G01": "-15.00000", "G02": "-0.768525", "G03": "-1.00476", "G04": "-30665.537"},
    **{"G05": "", "G06": "-6961.814", "G07": "25.7139", "G08": "-0.095825", "G09": "680.774"},
    **{"G10": "7196.508", "G11": "0.7500", "G12": "-1.00000"},
}
#: The best known costs. A run ends early within a hundred-millionth of one.
BEST = {
    **{"G01": -15, "G02": -0.8036191041, "G03": -1.00501001, "G04": -30665.5386718},
    **{"G05": 5126.496714, "G06": -6961.8138756, "G07": 24.3062091, "G08": -0.0958250414},
    **{"G09": 680.6300574, "G10": 7049.2480205, "G11": 0.74999, "G12": -1},
}
GOALS = {name: cost + 1e-8 * abs(cost) for name, cost in BEST.items()}
#: Tables 5.9 and 5.10.
ERRORS = {
    "G24_0": "0.0051 / 0.005",
    "G24_1": "0.0333 / 0.033",
    "G24_3": "0.0187 / 0.019",
    "G24_4": "0.0799 / 0.066",
}


def kept(trial: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
    journal, key = Journal(Path(sys.argv[1])), f"{trial.__name__} {arguments} {settings}"
    known = dict(journal.records)
    if key not in known:
        known[key] = trial(*arguments, **settings)
        journal.add([key, known[key]])
    return known[key]


def cost_of(problem: genet.FunctionProblem, point: Any) -> float | None:
    verdict = genet.check(problem, point)
    return (verdict.cost or 0.0) if verdict else None


def run_out(
    problem: Any, algorithm: str, cycles: int, goal: float | None = None, **settings: Any
) -> ContinuousEngine:
    """Independent runs as the replicas of one engine, each to its own end."""
    model = model_of(problem)
    chosen = completed(ALGORITHMS[algorithm]["function"].settings(**settings), model)
    runs = RUNS if (chosen.max_evaluations or 0) <= EVALUATIONS else LONG_RUNS
    engine = ContinuousEngine(model, chosen, batch=Batch(replicas=runs), stop_at=goal)
    return engine.run_out(cycles)


def costs(name: str, algorithm: str, cycles: int = 10**9, **settings: Any) -> list[float | None]:
    problem = continuous(name)
    engine = run_out(problem, algorithm, cycles, GOALS.get(name), **settings)
    return [cost_of(problem, point) for point in engine.records.points[:, 0]]


def solves(name: str, algorithm: str, **settings: Any) -> list[tuple[bool, float, int]]:
    runs = []
    for seed in range(RUNS):
        began = time.process_time()
        result = genet.solve(
            continuous(name),
            algorithm=algorithm,
            target="cpu",
            seed=seed,
            time_limit=600,
            **settings,
        )
        runs.append((result.solved, time.process_time() - began, result.details["evaluations"]))
    return runs


def scipy_costs(name: str) -> list[float | None]:
    problem, goal = continuous(name), GOALS.get(name, 0)
    return [cost_of(problem, evolve(problem, seed, EVALUATIONS, goal)[-1]) for seed in range(RUNS)]


def errors(name: str, algorithm: str, generations: int | None) -> list[float]:
    engine = run_out(continuous(name, generations=generations), algorithm, 10**9)
    return list(map(float, (engine.records.errors / engine.cycles[:, None]).mean(axis=0)))


def scipy_errors(name: str) -> list[float]:
    """It starts afresh at each time."""
    problem, found = continuous(name), []
    line: Any = problem.timeline
    for seed in range(RUNS):
        for epoch, (best, worst) in enumerate(zip(line.optima, line.worst, strict=True)):
            still = problem.at(line.times[epoch])
            for point in evolve(still, seed * len(line.times) + epoch, line.evaluations):
                verdict: Any = genet.check(still, point)
                found.append((verdict.cost - best, (verdict.cost if verdict else worst) - best))
    return list(map(float, abs(np.array(found)).mean(axis=0)))


def share(found: list[float | None]) -> str:
    return f"{sum(cost is not None for cost in found)} of {len(found)}"


def mean(found: list[float | None]) -> str:
    valid = [cost for cost in found if cost is not None]
    average = f"{statistics.mean(valid):.8g}" if valid else "none"
    return average if len(valid) == len(found) else f"{average} ({share(found)} valid)"


def definitions() -> None:
    """Our G01 to G12 against pymoo's: bounds, and values at random points and at the optimum."""
    from pymoo.problems import get_problem

    for name in MEANS:
        theirs, model = get_problem(f"g{int(name[1:])}"), continuous(name).as_model()
        points = np.random.default_rng(0).uniform(model.low, model.high, (200, len(model.low)))
        points = np.vstack((points, theirs.pareto_set()))
        expected = theirs.evaluate(points, return_as_dictionary=True)
        values, found = model.evaluate(points, np, None)
        excess = np.where(np.isfinite(model.most), values - model.most, model.least - values)
        limits = np.hstack([expected[key] for key in "GH" if key in expected])
        assert np.allclose([model.low, model.high], [theirs.xl, theirs.xu], atol=1e-4), name
        assert np.allclose(found, expected["F"][:, 0]), name
        assert np.allclose(np.sort(excess), np.sort(limits), atol=1e-6), name
    print("\nG01 to G12 agree with pymoo.")


def satisfaction() -> None:
    published = ("`ichea`", "incremental", "with `repair_steps=10`")
    heading("problem", *published, "`ichea-de`", "median", "slowest", "SciPy")
    budget = {"max_evaluations": EVALUATIONS}
    for name in SATISFACTION:
        solved, seconds, points = zip(*kept(solves, name, "ichea-de", **budget), strict=True)
        row(
            [
                name,
                share(kept(costs, name, "ichea", **budget)),
                share(kept(costs, name, "ichea", add_constraints="falling", **budget)),
                share(kept(costs, name, "ichea", repair_steps=10, **budget)),
                f"{sum(solved)} of {RUNS}",
                f"{statistics.median(seconds):.2f} s, {statistics.median(points):,.0f} points",
                f"{max(seconds):.2f} s",
                share(kept(scipy_costs, name)),
            ]
        )


def optimisation() -> None:
    heading("problem", "Table 4.2", "`ichea`", "`ichea-de`", "SciPy")
    for name, printed in MEANS.items():
        ours = [kept(costs, name, a, max_evaluations=EVALUATIONS) for a in ("ichea", "ichea-de")]
        row([name, printed, *map(mean, ours), mean(kept(scipy_costs, name))])


def thesis() -> None:
    """As published, at the thesis's own limits."""
    heading("problem", "Table 4.2", "`ichea`, 1,000 generations or 1,000,000 evaluations")
    for name in (*MEANS, *SATISFACTION):
        found = kept(costs, name, "ichea", 1000, max_evaluations=10**6)
        row([name, MEANS.get(name, ""), mean(found) if name in MEANS else share(found)])


def changing() -> None:
    ways = [(algorithm, period) for period in (None, 40) for algorithm in ("ichea", "ichea-de")]
    titles = [f"`{a}`, {'40 generations' if p else '1,000 evaluations'}" for a, p in ways]
    heading("problem", "thesis", *titles, "SciPy, 1,000 evaluations")
    for name, printed in ERRORS.items():
        found = [*(kept(errors, name, *way) for way in ways), kept(scipy_errors, name)]
        row([name, printed, *("{:.3f} / {:.3f}".format(*pair) for pair in found)])


if __name__ == "__main__":
    parts = {f.__name__: f for f in (definitions, satisfaction, optimisation, thesis, changing)}
    if len(sys.argv) < 2 or not parts.keys() >= set(sys.argv[2:]):
        sys.exit(__doc__)
    print(machine("numpy", "scipy"))
    for part in sys.argv[2:] or parts:
        parts[part]()
