"""Each part's cocotb bench, on its exported Verilog."""

import pytest

from tests.interleaved.benches.rack import PARTS
from tests.rtl.benches.rack import Rack
from tests.rtl.designs import assert_passed, run_benches

BENCHES = """
    lane_bank matrix label_nodes modulator kept_states heavy_rows learner page_allocator scheduler
    sequencer thermostat trace_ring
""".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    modules = "tests.interleaved.benches.datapath,tests.interleaved.benches.control"
    return run_benches(Rack(PARTS), modules, tmp_path_factory.mktemp("rack"))


@pytest.mark.parametrize("name", BENCHES)
def test_bench(results, name):
    assert_passed(results, name)


def test_no_bench_is_left_out(results):
    assert {case.get("name").split("/")[0] for case in results[0]} == set(BENCHES)
