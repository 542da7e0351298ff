"""The comparison can fail: each deliberate fault is caught. And no unknown bit gets in."""

from dataclasses import replace

import pytest

from genet_host.chip.compare import compare
from genet_host.chip.cosim import CocotbBus
from genet_rtl.export import core_verilog
from genet_rtl.interleaved.heavy import HeavyRows
from genet_rtl.interleaved.labels import LabelNodes
from genet_rtl.interleaved.lanes import LaneBank
from genet_rtl.interleaved.learner import Learner
from genet_rtl.interleaved.modulator import Modulator
from genet_rtl.interleaved.pages import PageAllocator
from genet_rtl.interleaved.sequencer import Sequencer
from genet_rtl.interleaved.states import KeptStates
from genet_rtl.interleaved.thermostat import Thermostat
from tests.interleaved.designs import TINY, Borrowed, Varied, traced
from tests.networks import random_network
from tests.rtl.designs import QUICKEST, exported, mutate, needs_icarus, without_initial_values

NETWORK = random_network(3, [3, 3, 2, 3], density=0.65)
JOB = replace(traced(NETWORK, Varied(epoch=2), replicas=4), first_replica=3)
CYCLES = 56

FAULTS = {
    "lost violation": (LaneBank.build, "entered[at] ^ left[at]", "~entered[at] & left[at]"),
    "chain not summed": (LabelNodes.build, "Mux(self.is_chained, plane, 0)", "plane & 0"),
    "no decay": (HeavyRows.build, "_less(entry.excess, owed)", "entry.excess"),
    "chain not searched": (Learner.build, "~cursor.page.valid & ~link.valid", "~cursor.page.valid"),
    "page given twice": (PageAllocator.build, "used.eq(used + 1)", "used.eq(1)"),
    "stream not stepped": (Modulator.build, "draws | self.seeds", "self.seeds"),
    "whole periods": (Sequencer._close_round, "old.since_decay - old.period", "0"),
    "period not adjusted": (Thermostat.build, "self.distance - self.changed", "self.distance"),
    "best state": (KeptStates.build, "Mux(self.records,", "Mux(self.ends_epoch,"),
}


@needs_icarus
def test_a_design_whose_registers_and_memories_power_up_unknown_makes_the_references_moves():
    with CocotbBus(without_initial_values(exported(TINY)), simulator="icarus") as bus:
        verification = compare(Borrowed(JOB, bus), CYCLES)
    assert verification.difference is None and not verification.outgrown
    assert verification.cycles == CYCLES and verification.learning_steps > 20


@pytest.mark.parametrize(
    "fault",
    [pytest.param(name, marks=[pytest.mark.thorough] * (at > 1)) for at, name in enumerate(FAULTS)],
)
def test_a_fault_is_caught(monkeypatch, fault):
    mutate(monkeypatch, *FAULTS[fault])
    with CocotbBus(core_verilog(TINY), simulator=QUICKEST) as bus:
        found = compare(Borrowed(JOB, bus), CYCLES).difference
    assert found is not None and "the chip" in found and "the reference" in found
