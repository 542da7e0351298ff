"""Every build and layout of the kernel against the tensor simulator."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genet_sim import tensor
from genet_sim.errors import TargetError
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.layout import GenetLayout
from genet_sim.genet.plan import GenetPlan
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime import launcher
from genet_sim.runtime.cpu import BUILDS, CpuDevice
from genet_sim.runtime.device import pack
from genet_sim.settings import STEP, Settings
from genet_sim.tensor import TensorSimulator
from tests.networks import ALL_MODELS, jobs, random_network, record

LAYOUTS = ("blocks", "lists")


def kernel(job, *, threads=1, build=None, layout=None, width=None):
    plan = GenetPlan(job, GenetLayout(job.network, layout))
    plan.kernel = plan.kernels.get(width, plan.kernel)
    return KernelSimulator(job, CpuDevice(threads, build), plan)


def assert_all_forms_agree(job, cycles):
    reference = record(TensorSimulator(job), cycles)
    for build in BUILDS:
        for layout in LAYOUTS:
            for width in GenetPlan(job, GenetLayout(job.network, layout)).kernels:
                simulator = kernel(job, build=build, layout=layout, width=width)
                assert record(simulator, cycles) == reference
    return reference


@pytest.mark.parametrize("model", ALL_MODELS)
@settings(max_examples=20)
@given(data=st.data())
def test_every_form_makes_the_same_moves(model, data):
    assert_all_forms_agree(data.draw(jobs(model)), 20)


SHAPES = {
    "uneven": {"sizes": [1, 2, 7, 3, 1, 17, 4, 5], "density": 0.5, "nodes": 3},
    "one value each": {"sizes": [1] * 5, "density": 0.5, "nodes": 1},
    "long domains": {"sizes": [65, 130, 64, 70], "density": 0.97, "nodes": 1},
    "draws of 32 bits": {"sizes": [300, 2, 2, 2], "nodes": 6},
    "graph of two words": {"sizes": [3] * 70, "edge_density": 0.15},
    "graph with nodes": {"sizes": [9] * 12, "edge_density": 1.0, "nodes": 2},
    "graph of many colours": {"sizes": [67] * 4, "edge_density": 1.0},
    "64 clusters": {"sizes": [3] * 64, "density": 0.04},
    "clusters in three words": {"sizes": [1, 2, 5] * 45, "density": 0.03},
    "two vectors of labels": {"sizes": [33, 64, 32, 17, 50], "density": 0.9},
    "graph of 13 colours": {"sizes": [13] * 66, "edge_density": 0.8},
    "graph of 37 colours": {"sizes": [37] * 40, "edge_density": 1.0},
    "no constraints": {"sizes": [3, 1, 70]},
    "no clusters": {"sizes": []},
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("model", ["stable", "stable1-sw", "focused"])
def test_every_form_agrees_on_awkward_shapes(shape, model):
    chosen = Settings(model=model, learn_on="no-fall", weight_cap=3, decay=7)
    assert_all_forms_agree(Job(random_network(1, **SHAPES[shape]), chosen, trace=True), 25)


@pytest.mark.parametrize("shape", [name for name in SHAPES if "nodes" not in SHAPES[name]])
def test_every_form_agrees_without_a_trace(shape):
    """The compiler makes separate code for this, the usual case."""
    job = Job(random_network(2, **SHAPES[shape]), Settings(model="focused", decay=3))
    assert_all_forms_agree(job, 25)


@pytest.mark.parametrize("is_graph", [True, False])
@pytest.mark.parametrize(
    ("leaves", "is_at_start"), [(300, True), (100, False)], ids=["at the start", "by learning"]
)
def test_inputs_of_one_byte_are_widened_before_they_overflow(leaves, is_at_start, is_graph):
    # The hub comes last and a free cluster first, so that the start is cut between neighbours.
    pairs = [(leaf, leaves + 1) for leaf in range(1, leaves + 1)]
    network = Network([[0]] * (leaves + 2), **{"edges" if is_graph else "connections": pairs})
    job = Job(network, Settings(model="binary", weight_cap=9), replicas=2)
    simulator = kernel(job, layout="blocks")
    simulator.step(0)
    assert (simulator.launcher.kernel is simulator.plan.narrow) == is_at_start
    assert record(simulator, 12) == record(TensorSimulator(job), 12)
    assert simulator.launcher.kernel is simulator.plan.narrow


def test_an_input_that_moves_take_past_one_byte_is_widened():
    # Three anchors drive a hundred leaves each to label 1, which the hub's off label is joined to.
    leaves = np.arange(300)
    pushed = np.stack([leaves % 3, 5 + 2 * leaves], axis=1)
    felt = np.stack([np.full(300, 4), 6 + 2 * leaves], axis=1)
    network = Network([[0]] * 3 + [[0, 1]] * 301, connections=np.concatenate([pushed, felt]))
    job = Job(network, Settings(model="stable"), start=np.zeros(304, dtype=int), trace=True)
    simulator = kernel(job, layout="blocks")
    simulator.run(0)
    assert simulator.launcher.kernel is simulator.plan.kernels["tiny"]
    simulator.run(1)
    assert simulator.launcher.read("inputs", 0)[4] == 300
    assert record(simulator, 1) == record(TensorSimulator(job), 1)


def with_short_epochs(job, epoch=4):
    vars(job)["rules"] = [replace(rules, epoch=epoch) for rules in job.rules]
    return job


def periods(job, cycles):
    with kernel(job) as simulator:
        simulator.run(cycles)
        return simulator.launcher.read("totals")["period"].ravel() / STEP


@pytest.mark.parametrize(
    "shape", [{"edge_density": 0.6}, {"density": 0.3}, {"density": 0.2, "nodes": 4}], ids=str
)
def test_every_form_adjusts_its_decay_alike(shape):
    job = with_short_epochs(Job(random_network(3, [4] * 20, **shape), replicas=8, trace=True))
    assert_all_forms_agree(job, 150)
    assert len(set(periods(job, 150)) - {rules.decay for rules in job.rules}) > 4


def test_decay_slows_where_nothing_moves_and_hastens_where_everything_does():
    frozen = Network([[0]] * 2 + [range(4)] * 20, connections=[(0, 1)])
    assert periods(Job(frozen), 100_000).tolist() == [1024]
    molten = Job(random_network(0, [10] * 100, edge_density=0.5), first_replica=3)
    assert periods(molten, 30_000).item() < molten.rules[0].decay / 4


def test_a_replica_reheats_whenever_its_epochs_have_doubled():
    network = random_network(0, [3] * 8, edge_density=1.0)
    job = with_short_epochs(Job(network, replicas=2, trace=True), epoch=1)
    longest = job.rules[0].ceiling
    is_reheated = [(periods(job, cycles) == longest).all() for cycles in (1023, 1024, 1536, 2048)]
    assert is_reheated == [False, True, False, True]
    assert record(kernel(job), 1100) == record(TensorSimulator(job), 1100)


@pytest.mark.parametrize("shape", [{"edge_density": 1.0}, {"density": 0.6}], ids=str)
def test_the_interleaved_portfolio_adjusts_and_reheats_below_its_ceiling(shape):
    network = random_network(0, [3] * 8, **shape)
    job = Job(network, Settings(model="interleaved"), replicas=4, trace=True)
    job = with_short_epochs(job, epoch=1)
    assert periods(job, 1000).max() <= periods(job, 1024).min() == job.rules[0].ceiling < 100
    assert record(kernel(job), 1100) == record(TensorSimulator(job), 1100)


def test_a_decay_that_is_given_stays_as_it_is():
    job = Job(random_network(0, [4] * 20, edge_density=0.6), Settings(decay=7), replicas=8)
    assert set(periods(job, 5000)) == {7}


def test_weights_saturate_at_the_cap():
    network = random_network(2, [2] * 5, density=0.9, nodes=2)
    (seen,) = assert_all_forms_agree(Job(network, Settings(model="stable", weight_cap=3)), 80)
    assert seen["learning_steps"] > 20
    assert max(seen["connection_weights"]) == max(seen["node_weights"]) == 3


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("clusters", [2, 300], ids=["weights outgrow 8 bits", "inputs outgrow 16"])
def test_narrow_integers_are_widened_before_they_overflow(layout, clusters):
    star = Network([[0]] * clusters, edges=[(0, leaf) for leaf in range(1, clusters)])
    job = Job(star, Settings(model="binary"), replicas=2)
    simulator = kernel(job, layout=layout)
    assert simulator.launcher.kernel is not simulator.plan.wide
    seen = record(simulator, 200)
    assert simulator.launcher.kernel is simulator.plan.wide
    assert seen == record(TensorSimulator(job), 200)
    assert set(seen[0]["connection_weights"]) == {201}


def test_without_a_cap_weights_stop_short_of_overflowing_an_input():
    size = 5000
    network = Network([[0]] * size, node_sizes=[size], node_members=range(size), node_limits=[0])
    (rules,) = Job(network, Settings(model="stable")).rules
    assert rules.weight_cap * size < 2**31 <= (rules.weight_cap + 1) * size


@pytest.fixture
def busy_job():
    network = random_network(5, [5] * 14, density=0.25, nodes=4)
    return Job(network, seed=11, replicas=5, trace=True)


def test_threads_do_not_change_the_run(busy_job):
    alone = record(kernel(busy_job), 3000)
    assert alone[0]["moves"] > 1000
    assert record(kernel(busy_job, threads=2), 3000) == alone


def test_a_replica_runs_the_same_alone(busy_job):
    alone = replace(busy_job, first_replica=3, replicas=1)
    assert record(kernel(alone), 200) == record(kernel(busy_job), 200)[3:4]


def test_pauses_in_mid_cycle_do_not_change_the_run(busy_job, monkeypatch):
    whole = record(kernel(busy_job), 30)
    monkeypatch.setattr(launcher, "_FIRST_WORK", 1)
    monkeypatch.setattr(launcher, "_MOST_WORK", 1)
    monkeypatch.setattr(tensor, "_SECONDS_PER_CALL", -1)
    for simulator in (kernel(busy_job), TensorSimulator(busy_job)):
        assert simulator.step(30).cycles.max() == 0
        assert record(simulator, 30) == whole


def test_a_full_event_buffer_loses_nothing(busy_job):
    plan = GenetPlan(busy_job)
    plan.shared["event_row"] = plan.lengths["events"] = 2
    assert record(KernelSimulator(busy_job, CpuDevice(1), plan), 40) == record(kernel(busy_job), 40)


def test_debug_mode_finds_a_wrong_input(busy_job, monkeypatch):
    monkeypatch.setenv("GENET_DEBUG", "1")
    with kernel(busy_job) as simulator:
        simulator.run(200)
        simulator.launcher.read("inputs", 1)[2] += 1
        with pytest.raises(TargetError, match=r"replica 1 keeps an input of .* for 0=2"):
            simulator.run(201)


def test_the_layout_follows_the_structure():
    path = [(vertex, vertex + 1) for vertex in range(4999)]
    sparse = Network([range(40)] * 5000, edges=path)
    assert GenetLayout(sparse).weight_count == 2 * sparse.connection_count
    assert "connections" not in vars(sparse)
    assert GenetLayout(random_network(0, [8] * 60, edge_density=0.5)).weight_count == 8 * 64 * 64
    assert GenetLayout(random_network(0, [8] * 16, density=0.2)).kind == "blocks"


def test_arguments_of_the_wrong_type_are_refused(busy_job):
    with kernel(busy_job) as simulator:
        arguments = simulator.launcher._scalars | simulator.launcher._buffers
        arguments["state"] = simulator.launcher.device.upload(np.zeros(4, dtype=np.int64))
        with pytest.raises(TypeError, match="state must be int32, not int64"):
            pack(simulator.launcher.kernel, arguments)


def test_a_build_that_cannot_run_here_is_refused(monkeypatch):
    monkeypatch.setenv("GENET_CPU", "mmx")
    with pytest.raises(TargetError, match="portable"):
        CpuDevice()
