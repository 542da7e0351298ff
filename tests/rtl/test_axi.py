"""The AXI4-Lite port, under cocotbext-axi with back-pressure on every channel."""

import pytest

from genet_host.chip.compare import compare
from genet_host.chip.cosim import CocotbBus
from genet_rtl.parallel import registers as reg
from tests.rtl.designs import QUICKEST, Borrowed, exported
from tests.rtl.test_faults import GEOMETRY, JOBS

LIMIT = 4 * reg.CYCLE_LIMIT.address


@pytest.fixture(scope="module")
def bus():
    verilog = exported(GEOMETRY, "axi4-lite")
    with CocotbBus(verilog, simulator=QUICKEST, module="tests.rtl.benches.axi") as bus:
        yield bus


def test_a_search_through_a_stalling_manager_makes_the_references_moves(bus):
    outcome = compare(Borrowed(JOBS[0], bus), 16)
    assert outcome.difference is None and outcome.moves and outcome.learning_steps
    assert min(bus.request("stalls").values()) > 20


def test_reads_and_writes_that_wait_together_are_all_served(bus):
    accesses = [each for k in range(8) for each in ((LIMIT, bytes([k] * 4)), (0, 4))]
    assert bus.request("responses", accesses) == [("OKAY", None), ("OKAY", b"TNEG")] * 8
    assert bus.request("responses", [(LIMIT, 4)]) == [("OKAY", bytes([7] * 4))]


def test_partial_and_refused_accesses_answer_slverr_and_change_nothing(bus):
    bus.request("responses", [(LIMIT, b"1234")])
    accesses = [(LIMIT + 1, b"x"), (0, b"abcd"), (4 * 7 * reg.WINDOW_WORDS, 4)]
    assert [response for response, _ in bus.request("responses", accesses)] == ["SLVERR"] * 3
    assert bus.request("responses", [(LIMIT, 4)]) == [("OKAY", b"1234")]
