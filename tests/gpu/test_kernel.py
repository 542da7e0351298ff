"""The GPU must make the CPU's moves. These tests run on the real GPU where there is one."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genet_sim.genet import engine as fused
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime import launcher
from genet_sim.runtime.gpu import GpuDevice
from genet_sim.runtime.sources import kernels
from genet_sim.settings import Settings
from tests.gpu.runs import FORMS, GRAPH, LAYOUTS, TWO_WORDS, WITH_NODES, on_cpu, on_gpu, plan_of
from tests.networks import ALL_MODELS, jobs, random_network, record

#: All hot arrays in shared memory, some of them, or none.
CACHE_BYTES = (None, 512, 0)


@pytest.mark.parametrize(("layout", "width"), FORMS)
@pytest.mark.parametrize("model", ALL_MODELS)
@settings(max_examples=8)
@given(data=st.data(), cache_bytes=st.sampled_from(CACHE_BYTES))
def test_random_jobs_run_as_on_the_cpu(gpu, model, layout, width, data, cache_bytes):
    job = data.draw(jobs(model))
    assert gpu(on_gpu, job, 8, layout, width, cache_bytes) == on_cpu(job, 8, layout, width)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("model", ALL_MODELS)
def test_every_model_learns_and_decays_as_on_the_cpu(gpu, model, layout):
    for job in [GRAPH] if model == "binary" else [GRAPH, WITH_NODES]:
        job = replace(job, settings=Settings(model=model, patience=1, learn_on="no-fall", decay=4))
        expected = on_cpu(job, 30, layout)
        assert all(replica["learning_steps"] > 4 for replica in expected)
        for width, cache_bytes in zip(plan_of(job, layout).kernels, (None, 0, None), strict=False):
            assert gpu(on_gpu, job, 30, layout, width, cache_bytes) == expected


@pytest.mark.parametrize(("layout", "width"), FORMS)
def test_clusters_in_two_words(gpu, layout, width):
    expected = on_cpu(TWO_WORDS, 30, layout, width)
    assert all(replica["learning_steps"] > 2 for replica in expected)
    assert gpu(on_gpu, TWO_WORDS, 30, layout, width) == expected


@pytest.mark.parametrize("kind", ["edges", "connections"])
@pytest.mark.parametrize("leaves", [300, 100], ids=["at the start", "by learning"])
def test_inputs_of_one_byte_are_widened(gpu, leaves, kind):
    star = Network([[0]] * (leaves + 1), **{kind: [(leaf, leaves) for leaf in range(leaves)]})
    job = Job(star, Settings(model="binary", weight_cap=9), trace=True)
    assert gpu(on_gpu, job, 4, "blocks", "tiny") == on_cpu(job, 4, "blocks", "wide")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_weights_are_widened_on_the_way(gpu, layout):
    job = Job(random_network(0, [2] * 3, edge_density=1.0), Settings(model="binary"), replicas=2)
    expected = on_cpu(job, 1600, layout)
    assert max(expected[0]["connection_weights"]) > 127
    assert gpu(on_gpu, job, 1600, layout) == expected


def in_shortest_launches(job, cycles, layout):
    with mock.patch.multiple(launcher, _FIRST_WORK=1, _MOST_WORK=1):
        simulator = fused.KernelSimulator(job, GpuDevice(), plan_of(job, layout))
        launches = 1
        while not simulator.step(cycles).all_reached(cycles):
            launches += 1
        return record(simulator, cycles), launches


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_launch_may_end_anywhere_even_in_the_start(gpu, layout):
    found, launches = gpu(in_shortest_launches, WITH_NODES, 5, layout)
    assert found == on_cpu(WITH_NODES, 5, layout)
    network = WITH_NODES.network
    assert launches > network.cluster_count + network.node_count + found[0]["moves"]


def test_more_replicas_than_a_small_gpu_holds_at_once(gpu):
    job = Job(random_network(3, [3] * 6, edge_density=0.9), seed=5, replicas=150, trace=True)
    assert gpu(on_gpu, job, 4) == on_cpu(job, 4)


def test_sets_of_more_words_than_lanes(gpu):
    """4,200 clusters make 66 words of suspects, which is more than one ballot covers."""
    ring = np.arange(4200)
    edges = np.stack((ring, np.roll(ring, 1)), axis=1)
    network = Network([range(2)] * len(ring), edges=edges)
    job = Job(network, Settings(model="binary", decay=2))
    expected = on_cpu(job, 5)
    assert expected[0]["learning_steps"] >= 2
    assert gpu(on_gpu, job, 5) == expected


def test_a_network_of_no_clusters(gpu):
    job = Job(random_network(0, np.zeros(0, dtype=int)))
    assert gpu(on_gpu, job, 2) == on_cpu(job, 2)


def load(name):
    return GpuDevice().fit(kernels()[name], hot_bytes=0).resident


@pytest.mark.parametrize("name", kernels())
def test_every_kernel_loads_and_fits(gpu, name):
    assert gpu(load, name) >= 16
