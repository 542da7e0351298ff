"""GLS on tours, workforces and functions must make the CPU's moves on a GPU."""

from contextlib import nullcontext
from dataclasses import replace
from unittest import mock

import pytest

import genet_hw as genet
from genet_hw.algorithms.gls import function
from genet_hw.algorithms.gls.workforce import space_of
from genet_sim.gls import tours
from genet_sim.gls.function import FunctionEngine
from tests.conftest import EXAMPLES
from tests.gls.descents import (
    KINDS,
    engine_of,
    random_cities,
    random_workforce,
    state_of,
    tours_of,
)
from tests.gpu import emulator
from tests.gpu.emulator.strict import StrictCupy
from tests.gpu.runs import gpu_device


def on_cpu(space, cycles, **settings):
    return state_of(engine_of(space, replicas=2, **settings).run_out(cycles))


def on_gpu(space, cycles, cache_bytes=None, **settings):
    with engine_of(space, gpu_device(cache_bytes), replicas=2, **settings) as engine:
        return state_of(engine.run_out(cycles))


@pytest.mark.parametrize(("number", "kind"), list(enumerate(KINDS)))
def test_tours(gpu, number, kind):
    with mock.patch.object(tours, "_MOST_TABLED", 0):
        problem, neighbours = random_cities(number, 36, kind), (5, 35)[number % 5 == 0]
        space = tours_of(problem, neighbours, or_opt=number % 2, shuffle=number < 3).space
    settings = {"fls": number != 4, "reset": 15 * (number % 3 == 1)}
    found = gpu(on_gpu, space, 25, (None, 150, 0)[number % 3], **settings)
    assert found == on_cpu(space, 25, **settings)


@pytest.mark.parametrize(
    ("seed", "neighbours", "settings"),
    [(0, 8, {}), (1, 33, {"reset": 20}), (2, 8, {"fls": False}), (3, 8, {"lambda_": 40})],
)
def test_workforces(gpu, seed, neighbours, settings):
    space = space_of(random_workforce(seed, 4, 30), {}, neighbours)
    found = gpu(on_gpu, space, 30, (None, 0)[seed % 2], **settings)
    assert found == on_cpu(space, 30, **settings)


@pytest.mark.parametrize(
    "problem", [random_cities(0, 1), random_cities(0, 20), random_workforce(0, 2, 8)], ids=repr
)
def test_solve_gives_the_same_result(gpu, problem):
    expected = genet.solve(problem, target="cpu", replicas=3, max_cycles=20)
    found = gpu(genet.solve, problem, target="gpu", replicas=3, max_cycles=20)
    assert found.target == "gpu"
    assert replace(found, target="cpu", seconds=expected.seconds) == expected


def quartic(x):
    return (x * x * (x * x - 2) + x / 4).sum(axis=1)


def minimum_of(name, target):
    problem = genet.FunctionProblem(quartic, [(-2, 2)] * 2)
    if name == "formula":
        problem = genet.read(EXAMPLES / "ripples.toml")

    def strictly(costs, bounds, settings, xp, **options):
        return FunctionEngine(costs, bounds, settings, StrictCupy(xp, emulator.machine), **options)

    is_emulated = emulator.machine is not None
    with (
        mock.patch.object(function, "FunctionEngine", strictly) if is_emulated else nullcontext(),
        mock.patch("genet_sim.gls.function._MOST_SWEEPS", 2),
    ):
        return genet.solve(problem, target=target, replicas=2, max_cycles=3, reset=2)


@pytest.mark.parametrize("name", ["function", "formula"])
def test_functions(gpu, name):
    found, expected = gpu(minimum_of, name, "gpu"), minimum_of(name, "cpu")
    assert found.target == "gpu" and found.moves > 0
    # A real GPU rounds sums and sines in its own way.
    assert found.assignment == pytest.approx(expected.assignment, abs=1e-6)
