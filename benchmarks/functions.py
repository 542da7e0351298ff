"""GLS on standard test functions, beside hill-climbing and SciPy's differential evolution.

    python -m benchmarks.functions

Each has its least value at 0. A run succeeds at 1e-6 or less, within a budget of evaluations.
"""

import statistics
from collections.abc import Callable
from typing import Any

import numpy as np

import genet_hw as genet
from benchmarks.common import heading, machine, row
from benchmarks.solvers.differential import restart

SEEDS, GOAL, BUDGET = 5, 1e-6, 500_000


def schaffer(x: Any) -> Any:
    squares = (x**2).sum(axis=1)
    return 0.5 + (np.sin(np.sqrt(squares)) ** 2 - 0.5) / (1 + 0.001 * squares) ** 2


def rastrigin(x: Any) -> Any:
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def schwefel(x: Any) -> Any:
    return (418.9828872724338 - x * np.sin(np.sqrt(abs(x)))).sum(axis=1)


def rosenbrock(x: Any) -> Any:
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def eggholder(x: Any) -> Any:
    a, b = x[:, 0], x[:, 1] + 47
    return 959.6406627208 - b * np.sin(np.sqrt(abs(a / 2 + b))) - a * np.sin(np.sqrt(abs(a - b)))


def griewank(x: Any) -> Any:
    waves = np.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1)))
    return 1 + (x**2).sum(axis=1) / 4000 - waves.prod(axis=1)


def turned_rastrigin(x: Any) -> Any:
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(x.shape[1],) * 2))[0]
    return rastrigin(x @ turn)


#: The function, its variables, and their bound on either side of 0.
FUNCTIONS = {
    "Schaffer F6": (schaffer, 2, 100),
    "Eggholder": (eggholder, 2, 512),
    "Rastrigin": (rastrigin, 20, 5.12),
    "Schwefel": (schwefel, 20, 500),
    "Rosenbrock": (rosenbrock, 10, 5),
    "Griewank": (griewank, 10, 600),
    "Rastrigin, rotated": (turned_rastrigin, 5, 5.12),
}


class FinishedError(BaseException):
    """Not an Exception, which `solve` would report as a fault of the function."""


def trial(function: Any, solver: Callable[..., object], *arguments: Any) -> tuple[float, int]:
    """The least value that the solver asked for, and how many it asked for."""
    least, calls = np.inf, 0

    def counted(x: Any) -> Any:
        nonlocal least, calls
        values = function(x)
        least, calls = min(least, values.min()), calls + len(x)
        if least <= GOAL or calls >= BUDGET:
            raise FinishedError
        return values

    try:
        solver(counted, *arguments)
    except FinishedError:
        return least, calls
    return least, calls


def gls(function: Any, bounds: Any, seed: int, **settings: Any) -> None:
    problem = genet.FunctionProblem(function, bounds)
    genet.solve(problem, target="cpu", seed=seed, max_cycles=BUDGET, **settings)


def climb(function: Any, bounds: Any, seed: int) -> None:
    gls(function, bounds, seed, guided=False)


def summary(name: str, solver: Callable[..., object]) -> str:
    function, size, bound = FUNCTIONS[name]
    runs = [trial(function, solver, [(-bound, bound)] * size, seed) for seed in range(SEEDS)]
    least, calls = map(statistics.median, zip(*runs, strict=True))
    found = f"{sum(value <= GOAL for value, _ in runs)} of {SEEDS}"
    return f"{found}, " + (f"{calls:,} points" if least <= GOAL else f"median {least:.2g}")


def main() -> None:
    print(machine("numpy", "scipy"))
    heading("function", "variables", "GLS", "hill-climbing", "differential evolution")
    for name, (_, size, _) in FUNCTIONS.items():
        row([name, size, *(summary(name, solver) for solver in (gls, climb, restart))])


if __name__ == "__main__":
    main()
