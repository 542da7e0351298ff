"""The comparison can fail: each deliberate fault in the RTL is caught, and named."""

import pytest

from genet_host.chip.compare import compare
from genet_host.chip.cosim import CocotbBus
from genet_rtl.export import core_verilog
from genet_rtl.geometry import Geometry
from genet_rtl.parallel.arbiter import Arbiter
from genet_rtl.parallel.chip import Chip
from genet_rtl.parallel.cluster import Cluster
from genet_rtl.parallel.modulator import Modulator
from genet_rtl.parallel.nodes import AtmostNodes
from genet_rtl.parallel.weights import DecayQueue, WeightMemory
from genet_sim.networks.network import Network
from tests.networks import random_network
from tests.rtl.designs import QUICKEST, Borrowed, mutate, traced_job

GEOMETRY = Geometry(clusters=2, labels=3, nodes=2, weight_bits=2, input_bits=6, chips=2)
#: Each of two values may be taken once, so both nodes are always near their limits.
NETWORK = Network(
    [range(3)] * 4,
    connections=random_network(1, [3] * 4, density=0.6).connections,
    node_sizes=[4, 4],
    node_members=[0, 3, 6, 9, 1, 4, 7, 10],
    node_limits=[1, 1],
)
JOBS = [traced_job(NETWORK, seed=seed, decay=3, patience=1) for seed in range(3)]

FAULTS = {
    "tie rule": (
        Modulator.build,
        "self.tie_rule == TieRule.STAY",
        "self.tie_rule != TieRule.WANDER",
    ),
    "learning": (WeightMemory.build, "learning & on & weight.any()", "learning & weight.any()"),
    "priority order": (
        Arbiter.build,
        'wire(m, wanted & ~passed, "requests")',
        # The last cluster that wants to move hides those before it.
        'wire(m, Mux(moving & wanted[-1], 2, wanted) & ~passed, "requests")',
    ),
    "threshold": (AtmostNodes.build, "old.excess >= threshold", "old.excess > threshold"),
    "cascade link": (
        Chip._join_ring,
        "self.link_out.eq(arrived)",
        "[self.link_out.eq(arrived), self._message.flag.eq(0)]",
    ),
    "decay": (DecayQueue.build, "marked | self.heavy", "self.heavy"),
    "best state": (Cluster.build, "op == Op.RECORD", "op == Op.LEARN"),
}


def difference():
    with CocotbBus(core_verilog(GEOMETRY), simulator=QUICKEST) as bus:
        found = (compare(Borrowed(job, bus), 12).difference for job in JOBS)
        return next(filter(None, found), None)


def test_the_design_without_a_fault_passes():
    assert difference() is None


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_caught(monkeypatch, fault):
    mutate(monkeypatch, *FAULTS[fault])
    found = difference()
    assert found is not None and "the chip" in found and "the reference" in found
