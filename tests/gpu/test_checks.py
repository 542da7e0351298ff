"""The kernels pass the sanitizers, and the emulator's checks can fail."""

from itertools import product
from unittest import mock

import pytest

from genet_sim.genet.engine import KernelSimulator
from genet_sim.runtime.gpu import GpuDevice
from tests.gpu import emulator
from tests.gpu.emulator.machine import KernelFaultError
from tests.gpu.runs import FORMS, GRAPH, TWO_WORDS, WITH_NODES, on_cpu, on_gpu, plan_of
from tests.gpu.worker import WorkerDiedError

COPY_IN = "each(int(n), [&](int i) { copy[i] = home[i]; });"
#: By name: a piece of the source, what replaces it, and the complaint to expect.
FAULTS = {
    "no fence after writes": ("__syncwarp();  // after writes", "", "race: no __syncwarp"),
    "no fence before writes": ("__syncwarp();  // before writes", "", "race: no __syncwarp before"),
    "ballots for fences": ("__syncwarp();", "__ballot_sync(whole_warp, 1);", "race: no __syncwarp"),
    "one row for all": ("best_state + number * net.cluster_row", "best_state", "between blocks"),
    "overrun": (COPY_IN, COPY_IN.replace("int(n)", "int(n) + 1"), "out of bounds"),
    "no copy in": (COPY_IN, "", "uninitialised shared memory"),
    "unaligned atomic": ("(&total - byte / sizeof(T))", "(&total)", "misaligned"),
    "fence on one lane": ("if (lane() == 0) f();", "if (lane() == 0) __syncwarp();", "divergence"),
}


def run_with(mutation, job):
    with mock.patch.object(emulator.machine, "mutation", mutation):
        return on_gpu(job, 30, "lists")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(emulated, fault):
    old, new, complaint = FAULTS[fault]
    with pytest.raises(KernelFaultError) as caught:
        emulated(run_with, (old, new), GRAPH)
    assert complaint in str(caught.value)


def test_sanitizers_find_nothing(emulate):
    with emulate(checks="sanitizers") as worker:
        for (layout, width), job in product(FORMS, (GRAPH, WITH_NODES, TWO_WORDS)):
            expected = on_cpu(job, 25, layout, width)
            for cache_bytes in (None, 0):
                assert worker(on_gpu, job, 25, layout, width, cache_bytes) == expected


def test_shuffling_alone_shows_a_missing_fence(emulate):
    """The sanitized build has no race checker, so here lanes really read different values."""
    mutation = FAULTS["no fence before writes"][:2]
    with emulate(checks="sanitizers") as worker:
        with pytest.raises(KernelFaultError, match="divergence"):
            worker(run_with, mutation, GRAPH)


def run_one_weight_short(job):
    plan = plan_of(job, "lists")
    plan.lengths["weights"] -= 1
    KernelSimulator(job, GpuDevice(), plan).run(1)


def test_address_sanitizer_catches_an_overrun(emulate):
    with emulate(checks="sanitizers") as worker:
        with pytest.raises(WorkerDiedError, match="AddressSanitizer: heap-buffer-overflow"):
            worker(run_one_weight_short, GRAPH)


def run_from_a_label_past_the_last(job):
    simulator = KernelSimulator(job, GpuDevice(), plan_of(job, "lists"))
    state = simulator.launcher.read("state").copy()
    state[1, 0] = job.network.sizes[0]  # in bounds, as it is the next cluster's first label
    simulator.launcher.write("state", state)
    simulator.run(1)


def test_a_broken_invariant_fails_an_assertion(emulate):
    with emulate(checks="sanitizers") as worker:
        with pytest.raises(WorkerDiedError, match=r"Assertion .*on\.index < size_of"):
            worker(run_from_a_label_past_the_last, GRAPH)


def test_undefined_behaviour_sanitizer_catches_a_long_shift(emulate):
    with emulate(checks="sanitizers") as worker:
        with pytest.raises(WorkerDiedError, match="runtime error: shift exponent"):
            worker(run_with, ("1ull << (i & 63)", "1ull << i"), GRAPH)
