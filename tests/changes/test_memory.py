"""Weights and penalties land on the parts of the changed network that earned them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.result import record_of
from genet_hw.search.warm_starts import weights as memory
from genet_hw.search.warm_starts.penalties import recall_penalties, remember_penalties
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.layout import GenetLayout
from genet_sim.genet.plan import GenetPlan
from genet_sim.gls.partial import PartialEngine, PartialPlan
from genet_sim.gls.settings import GlsSettings
from genet_sim.job import Job
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.settings import Settings
from genet_sim.tensor import TensorSimulator
from tests.networks import record


@pytest.fixture(autouse=True)
def _audited(monkeypatch):
    monkeypatch.setenv("GENET_DEBUG", "1")


def crowded(*, nodes=True, cost=None):
    """It has no solution, so it learns for as long as it runs."""
    problem = genet.Problem()
    own = problem.add_variables("abcdef", ["x", "y", "z"])
    for at, first in enumerate(own):
        for second in own[at + 1 : 5]:
            problem.not_equal(first, second, cost=cost if at else None)
    for value in "xyz" * nodes:
        problem.atmost(1, own, [value], cost=cost)
    return problem


def changed(problem, kind):
    twin = problem.copy()
    if kind == "narrowed":
        twin.forbidden("b", ["x"])
    elif kind == "rewired":
        twin.remove(twin.constraints[0])
        twin.not_equal("a", twin.add_variable("g", ["x", "y", "z"]))
    return twin


def named_weights(simulator):
    network = simulator.job.network
    labels = [(n, v) for n, own in zip(network.names, network.values, strict=True) for v in own]
    weights = simulator.connection_weights(0, np.arange(network.connection_count)).tolist()
    ends = ((labels[a], labels[b]) for a, b in network.connections.tolist())
    firsts = (labels[first] for first in network.node_members[network.node_starts[:-1]])
    nodes = zip(firsts, simulator.node_weights(0).tolist(), strict=True)
    return dict(zip(ends, weights, strict=True)) | dict(nodes)


@settings(max_examples=20)
@given(
    st.booleans(),
    st.sampled_from(["same", "narrowed", "rewired"]),
    st.sampled_from(["blocks", "lists"]),
    st.sampled_from([{}, {"decay": 2}, {"weight_cap": 3}]),
    st.sampled_from([40, 4000]),
)
def test_genet_goes_on_with_its_weights_on_every_target(nodes, kind, layout, rules, cycles):
    problem = crowded(nodes=nodes)
    first = KernelSimulator(Job(genet.lower(problem), Settings(model="stable")), CpuDevice(1))
    first.run(cycles)
    learnt, kept = named_weights(first), memory.remember_weights(first, 0)
    assert max(learnt.values()) > (127 if cycles > 1000 else 1)

    job = Job(
        genet.lower(changed(problem, kind)),
        Settings(model="stable", **rules),
        replicas=2,
        trace=True,
    )
    kernel = KernelSimulator(job, CpuDevice(1), GenetPlan(job, GenetLayout(job.network, layout)))
    tensor = TensorSimulator(job)
    for simulator in (kernel, tensor):
        assert memory.recall_weights(simulator, kept)["weights_kept"] > 0
        simulator.run(0)
        for part, weight in named_weights(simulator).items():
            assert weight == min(learnt.get(part, 1), rules.get("weight_cap", 2**31))
    assert record(kernel, 12) == record(tensor, 12)


def test_general_nodes_keep_their_weights():
    problem = genet.Problem()
    x, y, z = problem.add_variables("xyz", range(60))
    spare = problem.require(x + y + z >= 1)
    problem.require(x * y * z == 61)
    options = {"target": "cpu", "replicas": 1, "model": "stable"}
    earlier = genet.solve(problem, max_cycles=300, **options)
    twin = problem.copy()
    twin.remove(spare)
    again = genet.solve_again(twin, earlier, max_cycles=0, **options).result
    assert again.details["weights_kept"] == 1
    assert (
        record_of(again).memory.of_terms[-1].tolist()
        == record_of(earlier).memory.of_terms[-1].tolist()
        != [1]
    )


def searched(problem, cycles, kept=None):
    lowered = lower_costs(problem)
    search = PartialEngine(PartialPlan(lowered.network, GlsSettings(reset=0)), CpuDevice(1))
    recall_penalties(lowered, search, kept)
    search.run_out(cycles)
    return remember_penalties(lowered, search, 0)


@pytest.mark.parametrize("cost", [None, 2.5])
@pytest.mark.parametrize("kind", ["same", "narrowed", "rewired"])
def test_gls_goes_on_with_its_penalties(kind, cost):
    problem = crowded(cost=cost)
    problem.add_costs("f", [1, 2, 3])
    learnt = searched(problem, 60)
    kept = searched(changed(problem, kind), 0, learnt)
    counts = dict(zip(learnt.relations, learnt.counts.tolist(), strict=False))
    if kind == "rewired":
        counts.pop(("a", "b", True), None)
    assert dict(zip(kept.relations, kept.counts.tolist(), strict=False)) == counts != {}
    others = [own.counts[len(own.relations) :].tolist() for own in (learnt, kept)]
    assert others[0] == others[1] != []
    assert cost or kept.added[-1] == learnt.added[-1] > 0
    # The audit checks the inputs as the penalties grow and decay.
    assert searched(changed(problem, kind), 60, learnt).counts.sum() > learnt.counts.sum()
