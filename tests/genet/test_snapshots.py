"""A snapshot of GENET is the same on every target, and any of them can go on from it."""

import tracemalloc
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.layout import GenetLayout
from genet_sim.genet.plan import GenetPlan
from genet_sim.job import Job
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.runtime.snapshots import joined, rows_of
from genet_sim.tensor import TensorSimulator
from tests.general import models
from tests.general.runs import job_of, started
from tests.long_runs.cases import CASES, tiny_steps
from tests.networks import ALL_MODELS, jobs, random_network


def plain(snapshot):
    return {name: rows.tolist() for name, rows in snapshot.items()}


def kernel(job, layout=None):
    return KernelSimulator(job, CpuDevice(1), GenetPlan(job, GenetLayout(job.network, layout)))


def cut_short(simulator, steps):
    """Its replicas are left in mid-cycle, and cycles apart."""
    for _ in range(steps):
        simulator.step(6)
    return simulator.snapshot()


def ending(simulator, snapshot=None):
    if snapshot is not None:
        simulator.restore(snapshot)
    return plain(simulator.run_out(9).snapshot())


@settings(max_examples=60)
@given(st.sampled_from(ALL_MODELS).flatmap(jobs), st.integers(0, 30))
def test_any_simulator_goes_on_from_a_kernel_that_was_stopped_anywhere(job, steps):
    job = replace(job, trace=False)
    with tiny_steps():
        snapshot = cut_short(kernel(job), steps)
    expected = ending(kernel(job))
    for simulator in (kernel(job, "blocks"), kernel(job, "lists"), TensorSimulator(job)):
        assert ending(simulator, snapshot) == expected
    assert ending(kernel(job), TensorSimulator(job).run_out(4).snapshot()) == expected


@pytest.mark.parametrize("steps", [15, 25])
@pytest.mark.parametrize("make", [models.crowded_tour, CASES["genet-general"].make])
def test_general_nodes_move_between_the_kernel_and_the_tensor_simulator(make, steps):
    job = replace(job_of(make(), replicas=4), trace=False)
    with tiny_steps():
        snapshot = cut_short(started(job, "cpu"), steps)
    expected = ending(started(job, "cpu"))
    assert snapshot["next_cluster"].any()
    assert (
        ending(started(job, "numpy"), snapshot) == ending(started(job, "cpu"), snapshot) == expected
    )
    assert ending(started(job, "cpu"), started(job, "numpy").run_out(4).snapshot()) == expected


def test_snapshots_are_cut_and_joined_by_replica():
    job = Job(random_network(1, [5] * 20, density=0.4, nodes=3), replicas=5)
    whole = kernel(job).run_out(5).snapshot()
    parts = [replace(job, replicas=2), replace(job, replicas=3, first_replica=2)]
    assert plain(joined([kernel(part).run_out(5).snapshot() for part in parts])) == plain(whole)
    assert ending(kernel(parts[1]), rows_of(whole, 2, 3)) == ending(kernel(parts[1]))


def test_a_snapshot_takes_far_less_memory_than_the_weights():
    job = Job(random_network(1, [20] * 190, edge_density=0.5), replicas=32)
    simulator = kernel(job).run_out(50)
    tracemalloc.start()
    snapshot = simulator.snapshot()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert snapshot["connection_list"].any()
    assert peak < job.replicas * simulator.plan.lengths["weights"] / 8
