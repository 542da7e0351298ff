"""ICHEA on real variables must be the same array code under CuPy as under NumPy."""

from contextlib import ExitStack
from unittest import mock

import pytest

import genet_hw as genet
from genet_hw.algorithms import continuous_ichea
from genet_sim.continuous.engine import ContinuousEngine
from tests.continuous.runs import discs, ring
from tests.gpu import emulator
from tests.gpu.emulator.strict import StrictCupy


def changing():
    problem = ring("sin(t) * x + y", timeline=genet.Timeline([0, 1, 2], evaluations=90))
    problem.inequality(lambda x, t: x * x - t, at_most=3, count=2)
    return problem


CASES = {
    "satisfaction": (discs, {"algorithm": "ichea", "patience": 1, "add_constraints": "given"}),
    "optimisation": (changing, {"algorithm": "ichea", "crossover_steps": 3, "mutation_rate": 0.5}),
    "additions": (changing, {"algorithm": "ichea-de", "patience": 2, "start": [1, 1]}),
    "unconstrained": (lambda: genet.FunctionProblem("x^2", {"x": (-1, 2)}), {"algorithm": "ichea"}),
}


def outcome(name, target, path):
    def strictly(model, settings, xp, **options):
        return ContinuousEngine(model, settings, StrictCupy(xp, emulator.machine), **options)

    make, options = CASES[name]
    options = options | {"target": target, "replicas": 2, "population": 8}
    with ExitStack() as stack:
        if emulator.machine is not None:
            stack.enter_context(mock.patch.object(continuous_ichea, "ContinuousEngine", strictly))
            # CuPy's sorts are built in and bypass the emulator, so they are made inert here.
            for sort in ("sort", "argsort"):
                stack.enter_context(mock.patch(f"cupy.cuda.thrust.{sort}"))
        genet.solve(make(), max_cycles=2, checkpoint=path, **options)
        return genet.solve(make(), max_cycles=5, resume=path, **options)


@pytest.mark.parametrize("name", CASES)
def test_the_gpu_breeds_as_the_cpu_does(gpu, name, tmp_path):
    found, expected = (
        gpu(outcome, name, "gpu", tmp_path / "a"),
        outcome(name, "cpu", tmp_path / "b"),
    )
    assert found.target == "gpu" and found.moves == expected.moves > 0
    # A real GPU rounds sums and powers in its own way.
    assert found.solution.population == pytest.approx(expected.solution.population, abs=1e-6)
