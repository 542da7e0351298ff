"""Discrete ICHEA must make the CPU's moves on a GPU."""

from dataclasses import replace

import numpy as np
import pytest

import genet_hw as genet
from genet_hw.generators import queens
from genet_sim.runtime.gpu import GpuDevice
from tests.gga.runs import mixed
from tests.ichea.bench import engine_of, record, timetable
from tests.ichea.test_generations import ruled_timetable

QUICK = {"population": 4, "increment": 0.5, "increment_generations": 2, "clones": 1}
#: A problem, settings and generations. `run` hastens the turns of operators and the diversions.
KINDS = {
    "timetable": lambda: (ruled_timetable(), {"fitness": "most-preferred"}, 50),
    "mixed": lambda: (mixed(0), {"fitness": "fewest-worst"}, 50),
    "falling back": lambda: (
        timetable(0, exams=70, slots=3, students=90),
        {"start": np.zeros(70, int), "fallback_generations": 2, "mutation_rate": 1},
        45,
    ),
}


def run(kind, is_gpu):
    problem, settings, cycles = KINDS[kind]()
    with engine_of(problem, GpuDevice() if is_gpu else None, **QUICK, **settings) as engine:
        engine.launcher._scalars["plan"]["operator_patience"] = 1
        engine.launcher._scalars["plan"]["stall"] = 3
        engine.run_out(cycles)
        assert engine.totals[0]["past_count"]
        return engine.best_state(0).tolist(), record(engine)


@pytest.mark.parametrize("kind", KINDS)
def test_populations_are_identical(gpu, kind):
    assert gpu(run, kind, True) == run(kind, False)


def test_solve_gives_the_same_result(gpu):
    options = {"algorithm": "ichea", "replicas": 2, "population": 6, "max_cycles": 15}
    expected = genet.solve(queens(8), target="cpu", **options)
    found = gpu(genet.solve, queens(8), target="gpu", **options)
    assert replace(found, seconds=0) == replace(expected, target="gpu", seconds=0)
