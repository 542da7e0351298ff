"""GGA, and GLS on capacities, must make the CPU's moves on a GPU."""

from dataclasses import replace

import pytest

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from tests.gga.runs import KINDS, assignment, engine_of, mixed, record
from tests.gpu import test_partial
from tests.gpu.runs import gpu_device

CYCLES = {"plain": 2, "exchange": 8}


def run(kind, device=None):
    problem, settings = KINDS[kind]()
    with engine_of(problem, device, replicas=2, **settings) as engine:
        return record(engine.run_out(CYCLES.get(kind, 12)))


def on_gpu(kind, cache_bytes):
    return run(kind, gpu_device(cache_bytes))


@pytest.mark.parametrize(("kind", "cache_bytes"), list(zip(KINDS, [None, 0, 700] * 2, strict=True)))
def test_populations_are_identical(gpu, kind, cache_bytes):
    assert gpu(on_gpu, kind, cache_bytes) == run(kind)


def test_solve_gives_the_same_result(gpu):
    problem, limits = assignment(0, 3, 10), {"replicas": 3, "max_cycles": 6}
    expected = genet.solve(problem, target="cpu", **limits)
    found = gpu(genet.solve, problem, target="gpu", **limits)
    assert replace(found, seconds=0) == replace(expected, target="gpu", seconds=0)


def test_gls_on_capacities(gpu):
    network = lower_costs(mixed(0)).network
    assert gpu(test_partial.on_gpu, network, 20, reset=8) == test_partial.on_cpu(
        network, 20, reset=8
    )
