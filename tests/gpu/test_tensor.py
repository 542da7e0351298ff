"""The tensor simulator under CuPy: the real one on a GPU, and the strict stand-in otherwise."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genet_host.targets import Placement, start
from genet_sim import tensor
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime import streams
from genet_sim.settings import Settings
from genet_sim.tensor import gpu as gpu_tensor
from tests.gpu import emulator
from tests.gpu.emulator.strict import StrictCupy
from tests.gpu.runs import WITH_NODES, on_cpu
from tests.networks import ALL_MODELS, jobs, random_network, record

TIGHT = Job(random_network(4, [3, 1, 4, 2], density=0.8, nodes=2), replicas=2, trace=True)


def with_cupy(job, cycles):
    return record(start(job, Placement(target="cupy")), cycles)


@pytest.mark.parametrize("model", ALL_MODELS)
@settings(max_examples=3)
@given(data=st.data())
def test_random_jobs_run_as_on_the_cpu(gpu, model, data):
    job = data.draw(jobs(model, small=True))
    assert gpu(with_cupy, job, 3) == on_cpu(job, 3)


def test_learning_decay_and_the_cap(gpu):
    job = replace(TIGHT, settings=Settings(patience=1, decay=4, weight_cap=3))
    expected = on_cpu(job, 12)
    assert expected[0]["learning_steps"] > 4
    assert gpu(with_cupy, job, 12) == expected


def test_long_domains_and_wide_waves(gpu):
    """CuPy reduces long axes with other kernels than short ones."""
    network = Network([range(300)] * 300, connections=[(0, 300), (1, 301)])
    job = Job(network, replicas=2, start=np.zeros(300, dtype=int), trace=True)
    assert gpu(with_cupy, job, 2) == on_cpu(job, 2)


def count_downloads(job, cycles):
    simulator = start(job, Placement(target="cupy"))
    with (
        mock.patch.object(emulator.machine, "downloads", []) as downloads,
        mock.patch.object(tensor, "_SECONDS_PER_CALL", 1e9),
        mock.patch.object(StrictCupy, "asarray", side_effect=AssertionError("upload")),
    ):
        assert simulator.step(cycles).all_reached(cycles)
    return len(downloads)


def test_a_batch_of_cycles_makes_one_transfer(emulated):
    assert emulated(count_downloads, TIGHT, 5) == 1


def peak_bytes(job):
    machine, peak = emulator.machine, 0
    before, allocate = machine.used[0], machine.library.allocate

    def watch(size):
        nonlocal peak
        peak = max(peak, machine.used[0] + size - before)
        return allocate(size)

    with mock.patch.object(machine.library, "allocate", watch):
        start(job, Placement(target="cupy")).run(1)
    return peak


@pytest.mark.parametrize(
    "network",
    [random_network(0, [60, 60], density=0.9), random_network(0, [33, 64] * 4), WITH_NODES.network],
)
def test_the_memory_estimate_is_an_upper_bound(emulated, network):
    peak = emulated(peak_bytes, Job(network, replicas=4))
    assert 0 < peak <= (4 + 1) * gpu_tensor.replica_bytes(network)


def strict():
    import cupy

    return StrictCupy(cupy, emulator.machine)


def stepping_kernels():
    stepped = streams.step(strict().asarray(np.array([2**32 - 1], dtype=np.uint32)))
    return stepped.dtype, [s for s in emulator.machine.inert_sources if "left_shift" in s]


def test_streams_wrap_around_in_the_source_that_cupy_generates(emulated):
    """C++ defines wrap-around for unsigned types only."""
    dtype, sources = emulated(stepping_kernels)
    assert dtype == np.uint32 and sources
    for source in sources:
        assert "typedef unsigned int in0_type;" in source
        assert "typedef unsigned int out0_type;" in source
        assert "out0 = in0 << in1" in source


def attempt(code):
    xp = strict()
    exec(code, {"xp": xp, "np": np, "a": xp.asarray(np.array([1, 1, 2**30], dtype=np.int32))})


@pytest.mark.parametrize(
    ("code", "error", "message"),
    [
        ("xp.busday_count", AttributeError, "busday_count"),
        ("a.sum(initial=1)", TypeError, "initial"),
        ("xp.ones(2, dtype=np.longdouble)", Exception, "(?i)unsupported|float128"),
        ("if a.any(): pass", AssertionError, "to the host"),
        ("int(a[0])", AssertionError, "to the host"),
        ("np.asarray(a)", AssertionError, "to the host"),
        ("a.tolist()", AssertionError, "to the host"),
        ("a[a > 1]", AssertionError, "to the host"),
        ("a + np.ones(3)", AssertionError, "to the device"),
        ("a[a[:2]] += 1", AssertionError, "repeated index"),
        ("a[a]", IndexError, "out of bounds"),
        ("a + a", AssertionError, "signed overflow"),
        ("a.astype(np.uint32) << 32", AssertionError, "shift is undefined"),
    ],
)
def test_the_stand_in_refuses(emulated, code, error, message):
    with pytest.raises(error, match=message):
        emulated(attempt, code)


def scatter_add(dtype):
    import cupy

    totals, places = cupy.zeros(4, dtype=dtype), cupy.zeros(2, dtype=np.int64)
    with mock.patch.object(emulator.machine, "is_dry_run", True):
        cupy.add.at(totals, places, 1)


def test_cupy_cannot_scatter_add_narrow_integers(emulated):
    """Which is one reason why the tensor simulator adds with prefix sums."""
    emulated(scatter_add, np.int32)
    for dtype in (np.int8, np.int16):
        with pytest.raises(TypeError, match="only supports"):
            emulated(scatter_add, dtype)
