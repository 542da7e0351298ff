"""A short test of a GPU: each of GENET's relatives must give the result of the CPU."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from genet_hw import generators
from genet_hw.algorithms import ALGORITHMS
from genet_hw.base import BaseProblem
from genet_hw.solving import solve
from genet_sim.errors import TargetError

_SHORT_RUN: dict[str, Any] = {"seed": 1, "replicas": 2, "max_cycles": 4}


def _problems() -> list[BaseProblem]:
    """Make a small problem of each family but functions, since a GPU rounds in its own way."""
    return [
        generators.model_f(8, 4, density=0.8, tightness=0.6),
        generators.timetable(12, 20, 6),
        generators.travelling_salesman(20),
        generators.workforce(2, 8),
        generators.processor_configuration(9, links=3),
    ]


def gpu_faults(device: int | None = None) -> Iterator[tuple[str, str | None]]:
    """Yield each algorithm with each family that it solves, and what is wrong there or None."""
    for algorithm, methods in ALGORITHMS.items():
        for problem in _problems() if algorithm != "genet" else ():
            if (method := methods.get(problem.family_name)) and not method.cpu_only:
                has_population = any(
                    entry.name == "population" for entry in fields(method.settings)
                )
                options = _SHORT_RUN | {"algorithm": algorithm}
                options |= {"population": 4} if has_population else {}
                yield f"{algorithm}, {problem.family_name}", _fault(problem, device, options)


def _fault(problem: BaseProblem, device: int | None, options: dict[str, Any]) -> str | None:
    """Solve on the GPU and on the CPU, and say how they differ if they do."""
    expected = solve(problem, target="cpu", threads=1, **options)
    try:
        found = solve(problem, target="gpu", device=device, **options)
    except TargetError as error:
        return str(error)
    if replace(found, target="cpu", seconds=expected.seconds) != expected:
        return "the result differs from the CPU's; use another target, and report this"
    return None
