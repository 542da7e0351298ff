"""The simulators against the paper's definitions."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.simulator import LEARN
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime import streams
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.settings import MODELS, Settings
from genet_sim.tensor import TensorSimulator
from tests.genet import paper
from tests.networks import jobs, networks, random_network, record


def kernel(job):
    return KernelSimulator(job, CpuDevice(1))


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=30)
@given(data=st.data())
def test_the_reference_makes_the_moves_that_the_rules_prescribe(model, data):
    job = data.draw(jobs(model, small=True))
    for replica, seen in enumerate(record(TensorSimulator(job), 20)):
        events, weights, best = paper.run(job, replica, 20)
        assert seen["events"] == events
        assert seen["connection_weights"] + seen["node_weights"] == weights
        assert (seen["best_conflicts"], seen["best_cycle"], seen["best_state"]) == best


@settings(max_examples=60)
@given(st.sampled_from(list(MODELS)).flatmap(lambda model: jobs(model, small=True)))
def test_inputs_are_differences_of_energy(job):
    network, graded = job.network, job.rules[0].graded
    with kernel(job) as simulator:
        simulator.run(15)
        state = simulator.state(0)
        inputs = simulator.launcher.read("inputs", 0)[simulator.plan.layout.slots].tolist()
        weights = (
            simulator.connection_weights(0, np.arange(network.connection_count)),
            simulator.node_weights(0),
        )
    model = paper.Paper(network, stable1=not graded)
    model.weights = np.concatenate(weights).tolist()
    assert inputs == [g for c in range(len(state)) for g in model.gains(state.tolist(), c)]
    assert network.energy(state, *weights, graded=graded) == model.energy(state.tolist())


@pytest.mark.parametrize("model", MODELS)
def test_energy_never_rises_between_learning_steps(model):
    network = random_network(3, [4] * 9, density=0.35, nodes=0 if model == "binary" else 4)
    job = Job(network, Settings(model=model), trace=True)
    energies = paper.Paper(network, stable1=model.startswith("stable1"))
    state, changes = job.initial_state()[0][0].tolist(), Counter()
    for _, cluster, index in record(kernel(job), 300)[0]["events"]:
        before = energies.energy(state)
        if cluster == LEARN:
            energies.learn(state, 10**9, decays=False)
        else:
            state[cluster] = index
        changes[cluster == LEARN, np.sign(energies.energy(state) - before)] += 1
    expected = {(True, 1), (False, -1)}
    if model.endswith("-sw") or model == "focused":
        expected.add((False, 0))
    assert set(changes) == expected


@given(networks(), st.sampled_from(["stable", "stable1"]))
@settings(max_examples=30)
def test_the_stable_models_converge(network, model):
    job = Job(network, Settings(model=model))
    bound = network.energy(job.initial_state()[0][0], graded=model == "stable") + 1
    seen = record(kernel(job), bound)[0]
    assert seen["best_conflicts"] == 0 or seen["learning_steps"] > 0


def assert_even(counts, choices):
    """Chi-squared, at more than five standard deviations."""
    assert set(counts) == set(choices)
    expected = counts.total() / len(choices)
    freedom = len(choices) - 1
    statistic = sum((count - expected) ** 2 / expected for count in counts.values())
    assert statistic < freedom + 5.5 * (2 * freedom) ** 0.5


@pytest.mark.parametrize("size", [3, 7, 100, 300])
def test_first_labels_and_ties_are_evenly_spread(size):
    # Cluster 1 has one label, which inhibits label 0 of cluster 0.
    network = Network([range(size), [0]], connections=[(0, size)])
    first, _ = Job(network, replicas=6000).initial_state()
    assert_even(Counter(first[:, 0].tolist()), range(size))

    job = Job(network, Settings(model="binary"), replicas=6000, start=np.array([0, 0]))
    with kernel(job) as simulator:
        simulator.run(1)
        assert_even(Counter(simulator.state(r)[0] for r in range(6000)), range(1, size))


def test_one_stream_spreads_its_successive_draws_evenly():
    stream, picks = streams.seed_streams(0, np.arange(1), 1), []
    for _ in range(8000):
        stream = streams.step(stream)
        picks.append(streams.pick(stream, np.array(4)).item())
    pairs = Counter(zip(picks[::2], picks[1::2], strict=True))
    assert_even(pairs, [(a, b) for a in range(4) for b in range(4)])


def test_a_stream_depends_only_on_seed_replica_and_cluster():
    whole = streams.seed_streams(9, np.arange(5), 40)
    assert (streams.seed_streams(9, np.array([3]), 7) == whole[3, :7]).all()
    assert len({*whole.ravel(), *streams.seed_streams(10, np.arange(5), 40).ravel()}) == 400


def test_a_free_tie_stalls_the_printed_sideways_rule_but_not_the_footnote():
    network = Network([[0], [0], range(1000)], connections=[(0, 1)])
    steps = {
        rule: record(kernel(Job(network, Settings(model="stable-sw", learn_on=rule))), 40)[0]
        for rule in ("no-move", "no-fall")
    }
    assert steps["no-move"]["learning_steps"] == 0
    assert steps["no-fall"]["learning_steps"] == 20
