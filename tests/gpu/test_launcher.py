"""What the launcher asks of CUDA, seen from the emulated machine."""

import gc
from contextlib import contextmanager
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from genet_host import cuda
from genet_host.targets import Placement, start
from genet_sim.errors import TargetError
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.plan import GenetPlan
from genet_sim.job import Job
from genet_sim.runtime import gpu as gpu_module
from genet_sim.runtime.device import Buffer
from genet_sim.runtime.gpu import GpuDevice
from genet_sim.runtime.launcher import row_bytes
from genet_sim.runtime.sources import kernels
from genet_sim.settings import Settings
from tests.gpu import emulator
from tests.gpu.runs import GRAPH, plan_of
from tests.networks import random_network

KERNEL = "genet_blocks_narrow"
SMALL = Job(random_network(3, [3] * 6, edge_density=0.9))


@contextmanager
def machine_with(**changes):
    gc.collect()  # arrays that earlier tests left in tracebacks would count as used memory
    with mock.patch.multiple(emulator.machine, launches=[], downloads=[], **changes):
        yield emulator.machine


def advance_once(job, placement, **changes):
    with machine_with(**changes) as machine, start(job, placement) as simulator:
        simulator.step(1)
        assert machine.device == 0, "the program's own current device must be left alone"
        return simulator.job.replicas, machine.launches, machine.downloads


def fit(hot_bytes, units=None, **changes):
    with machine_with(**changes):
        return GpuDevice().fit(kernels()[KERNEL], hot_bytes, units)


@pytest.mark.parametrize("multiprocessors", [1, 3])
def test_default_replicas_fill_every_multiprocessor_in_one_grid(emulated, multiprocessors):
    placement = Placement(target="gpu", default_replicas=True)
    replicas, launches, _ = emulated(
        advance_once, SMALL, placement, multiprocessors=multiprocessors
    )
    assert replicas % multiprocessors == 0 and 16 <= replicas // multiprocessors <= 32
    assert [launch.blocks for launch in launches] == [replicas]


def test_default_replicas_leave_room_for_wide_weights(emulated):
    job, placement = (
        Job(GRAPH.network, Settings(model="binary")),
        Placement(target="gpu", default_replicas=True),
    )
    plan = GenetPlan(job)
    assert plan.kernel is not plan.lasting
    memory_bytes = 10 * plan.replica_bytes
    assert emulated(advance_once, job, placement, memory_bytes=memory_bytes)[0] == 8


def test_named_replicas_that_do_not_fit_are_refused_with_a_count_that_does(emulated):
    job, placement = replace(SMALL, replicas=1000), Placement(target="gpu")
    with pytest.raises(TargetError, match=r"out of memory.*--replicas \d+ or fewer") as refusal:
        emulated(advance_once, job, placement, memory_bytes=50_000)
    job = replace(job, replicas=int(str(refusal.value).split("--replicas ")[1].split()[0]))
    assert emulated(advance_once, job, placement, memory_bytes=50_000)[0] == job.replicas


def allocate_too_much():
    GpuDevice().zeros((2**31,), np.dtype(np.uint8))


def test_a_failed_allocation_says_what_to_do(emulated):
    with pytest.raises(TargetError, match="out of memory; use fewer --replicas"):
        emulated(allocate_too_much)


def test_no_grid_is_larger_than_the_gpu(emulated):
    resident, _, _ = emulated(advance_once, SMALL, Placement(target="gpu", default_replicas=True))
    job = replace(SMALL, replicas=2 * resident + 3)
    _, launches, _ = emulated(advance_once, job, Placement(target="gpu"))
    assert [launch.blocks for launch in launches] == [resident, resident, 3]


def memory_in_use(target):
    with machine_with() as machine:
        before = machine.used[0]
        with start(SMALL, Placement(target=target)) as simulator:
            simulator.step(1)
            during = machine.used[0]
        return during - before, machine.used[0] - before


@pytest.mark.parametrize("target", ["gpu", "cupy"])
def test_closing_frees_the_memory(emulated, target):
    during, after = emulated(memory_in_use, target)
    assert during > 0 and after == 0


def test_a_launch_copies_back_only_the_totals(emulated):
    _, _, downloads = emulated(advance_once, replace(SMALL, replicas=5), Placement(target="gpu"))
    assert downloads == [5 * kernels()[KERNEL].arrays["totals"].itemsize]


def test_a_traced_launch_copies_all_events_at_once(emulated):
    job = replace(SMALL, replicas=5, trace=True)
    assert len(emulated(advance_once, job, Placement(target="gpu"))[2]) == 2


def test_the_hot_arrays_get_shared_memory(emulated):
    plan = GenetPlan(GRAPH)
    _, (launch,), _ = emulated(advance_once, GRAPH, Placement(target="gpu"))
    assert launch.shared_bytes == row_bytes(plan.kernel, plan.lengths, plan.hot)


def test_shared_memory_is_traded_against_warps(emulated):
    """The emulated GPU has two multiprocessors of 228 KiB, and reserves 1 KiB for each block."""
    full = emulated(fit, 0).resident
    assert emulated(fit, 4096) == (4096, full)
    assert emulated(fit, 56 * 1024) == (56 * 1024, 8)
    assert emulated(fit, 200 * 1024, units=2) == (200 * 1024, 2)
    for too_much in (57 * 1024, 2**20):
        cache_bytes, resident = emulated(fit, too_much)
        assert resident == full and 6 * 1024 <= cache_bytes < 14 * 1024


def test_the_chosen_device_is_used(emulated):
    _, launches, _ = emulated(advance_once, SMALL, Placement(target="gpu", device=1))
    assert {launch.device for launch in launches} == {1}
    with pytest.raises(TargetError, match="0 to 1, not 2"):
        emulated(advance_once, SMALL, Placement(target="gpu", device=2))


def launch_with_bad_state(flaw):
    device = GpuDevice(0)
    simulator = KernelSimulator(SMALL, device, plan_of(SMALL))
    good = simulator.launcher._buffers["state"]
    strided = device.cupy.empty(2 * good.memory.size, dtype=np.uint8)[::2]
    simulator.launcher._buffers["state"] = {
        "dtype": device.zeros(good.shape, np.dtype(np.int64)),
        "strided": replace(good, address=strided.data.ptr, memory=strided),
        "short": replace(good, shape=(2, *good.shape)),
        "host": Buffer(1, good.dtype, good.shape, np.zeros(good.shape, good.dtype)),
        "other GPU": GpuDevice(1).zeros(good.shape, good.dtype),
    }[flaw]
    simulator.step(1)


@pytest.mark.parametrize("flaw", ["dtype", "strided", "short", "host", "other GPU"])
def test_a_wrong_buffer_is_refused(emulated, flaw):
    with pytest.raises(TypeError, match="state must be"):
        emulated(launch_with_bad_state, flaw)


def round_trip(array, dtype):
    with mock.patch.object(gpu_module, "_ITEMS_PER_COPY", 7):
        device = GpuDevice()
        buffer = device.upload_as(array, dtype)
        return device.read(buffer), device.read(buffer, 2)


def test_strided_arrays_are_converted_piece_by_piece(gpu):
    array = np.arange(-30, 30, dtype=np.int8).reshape(10, 6).T[:, ::2]
    whole, row = gpu(round_trip, array, np.dtype(np.int32))
    assert whole.dtype == np.int32 and np.array_equal(whole, array)
    assert np.array_equal(row, array[2])


def fail_after_launch(status):
    simulator = start(SMALL, Placement(target="gpu"))
    with mock.patch("ctypes.memmove", side_effect=emulator.machine.error(status)), simulator:
        simulator.step(1)


@pytest.mark.parametrize(("status", "advice"), [(702, "watchdog"), (700, "genet doctor")])
def test_a_failed_launch_says_what_to_do(emulated, status, advice):
    with pytest.raises(TargetError, match=advice):
        emulated(fail_after_launch, status)


def test_with_no_driver_nothing_else_is_tried(monkeypatch, recwarn):
    monkeypatch.setattr(cuda, "_driver", lambda: None)
    monkeypatch.setattr(cuda, "find_spec", None)
    assert not cuda.gpu_available() and cuda.gpu_count() == 0
    assert not recwarn


def test_with_no_cupy_the_driver_is_not_started(monkeypatch, recwarn):
    driver = mock.Mock()
    monkeypatch.setattr(cuda, "_driver", lambda: driver)
    monkeypatch.setattr(cuda, "find_spec", lambda name: None)
    assert not cuda.gpu_available()
    assert not driver.mock_calls and not recwarn
