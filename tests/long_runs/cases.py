"""A small search for every method, which its cycle limit ends."""

import json
import signal
from collections.abc import Callable
from contextlib import contextmanager
from itertools import combinations, count
from typing import NamedTuple

import pytest

import genet_hw as genet
from genet_hw import generators
from genet_hw.families.generators.genetic import processor_configuration
from genet_hw.families.generators.routes import travelling_salesman, workforce
from genet_sim import tensor
from genet_sim.runtime import launcher
from genet_sim.runtime.engine import Engine
from tests.conftest import EXAMPLES
from tests.gls.test_landscape import Round


class Case(NamedTuple):
    make: Callable
    algorithm: str
    cycles: int
    options: dict = {}  # noqa: RUF012

    def solve(self, **more):
        defaults = {"seed": 5, "replicas": 3, "threads": 1, "max_cycles": self.cycles}
        options = defaults | {"target": "cpu"} | self.options | more
        return genet.solve(self.make(), algorithm=self.algorithm, **options)


def crowded(size=7, cost=None):
    """Queens on a board with one column too few."""
    problem = genet.Problem()
    rows = problem.add_variables(range(size), range(size - 1))
    problem.all_different(rows, cost=cost)
    for a in range(size):
        for b in range(a):
            pairs = [
                (x, y) for x in range(size - 1) for y in range(size - 1) if abs(x - y) == a - b
            ]
            problem.forbidden([rows[a], rows[b]], pairs, cost=cost and a + b)
    return problem


def priced():
    return crowded(12, cost=3)


def tight():
    return generators.random_binary(12, 5, density=0.8, tightness=0.4, seed=1)


def exams():
    return generators.timetable(24, 80, 8)


def crammed():
    """With too few slots."""
    return genet.Timetable(dict(enumerate(combinations(range(9), 2))), 8)


def knapsack(order=iter):
    problem = genet.Problem()
    problem.add_variables(list(order(range(14))), range(4))
    taken = [problem[name] for name in range(14)]
    problem.require(sum((7 + 5 * at) % 23 * own for at, own in enumerate(taken)) <= 101)
    problem.maximise(sum((3 + 7 * at) % 19 * own for at, own in enumerate(taken)))
    return problem


def processors():
    return processor_configuration(12)


def crescent():
    return generators.continuous("G06")


# Powers differ in their last bits between machines, and mutation alone takes any.
_PORTABLE = {"population": 10, "mutation_rate": 0}

CASES = {
    "ichea-reals": Case(crescent, "ichea", 12, _PORTABLE),
    "ichea-de": Case(crescent, "ichea-de", 12, _PORTABLE),
    "genet": Case(crowded, "genet", 300),
    # Without a cap, the weights outgrow 8 bits.
    "genet-wide": Case(lambda: crowded(3), "genet", 3000, {"model": "stable"}),
    "genet-tensor": Case(crowded, "genet", 12, {"target": "numpy"}),
    "genet-general": Case(knapsack, "genet", 60),
    "genet-general-tensor": Case(knapsack, "genet", 4, {"target": "numpy"}),
    "genet-swaps": Case(lambda: generators.car_sequencing(100, utilisation=1), "genet", 40),
    "genet-timetable": Case(crammed, "genet", 60),
    "gls-timetable": Case(exams, "gls", 40),
    "annealing": Case(exams, "annealing", 400, {"schedule": 400}),
    "ichea": Case(priced, "ichea", 12, {"population": 8}),
    "ichea-timetable": Case(exams, "ichea", 12, {"population": 8}),
    "gls": Case(priced, "gls", 60),
    "gls-tours": Case(lambda: travelling_salesman(100, seed=1), "gls", 4200),
    "gls-tours-apart": Case(lambda: travelling_salesman(60), "gls", 60, {"merge": False}),
    "gls-workforce": Case(lambda: workforce(3, 20), "gls", 40),
    "gls-function": Case(lambda: genet.read(EXAMPLES / "ripples.toml"), "gls", 4),
    "gls-landscape": Case(lambda: Round(9), "gls", 12),
    "gga": Case(priced, "gga", 12),
    "gga-processors": Case(processors, "gga", 6),
    "gga-exchange": Case(priced, "gga-exchange", 12),
    "gga-exchange-processors": Case(processors, "gga-exchange", 6),
    "ctlea": Case(tight, "ctlea", 12, {"population": 8}),
    "ctlea-spent": Case(tight, "ctlea", 10**6, {"population": 8, "max_checks": 3000}),
    "stlea": Case(tight, "stlea", 12, {"population": 8}),
    "hill-climbing": Case(tight, "hill-climbing", 30),
    "backtracking": Case(crowded, "backtracking", 200),
    "fc-cbj": Case(crowded, "fc-cbj", 10**6),
}


def ctrl_c_after(steps):
    calls = count(1)
    return lambda _: next(calls) == steps and signal.raise_signal(signal.SIGINT)


@contextmanager
def tiny_steps():
    """Every engine returns after very little work, and so in the middle of a cycle."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Engine, "seconds_per_step", 0)
        patch.setattr(tensor, "_SECONDS_PER_CALL", 0)
        for limit in ("_FIRST_WORK", "_MOST_WORK"):
            patch.setattr(launcher, limit, 200)
        yield


def essence(result):
    """All of a result that does not depend on the clock or the target."""
    record = json.loads(result.to_json())
    return {name: value for name, value in record.items() if name not in ("seconds", "target")}
