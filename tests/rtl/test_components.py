"""Each component's cocotb bench, on its exported Verilog."""

import pytest

from tests.rtl.benches.rack import Rack
from tests.rtl.designs import assert_passed, run_benches

BENCHES = """
    label_node random_source modulator weight_memory decay_queue atmost_nodes membership cluster
    arbiter node_queue sequencer trace_buffer loader link
""".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    modules = "tests.rtl.benches.datapath,tests.rtl.benches.control"
    return run_benches(Rack(), modules, tmp_path_factory.mktemp("rack"))


@pytest.mark.parametrize("name", BENCHES)
def test_bench(results, name):
    assert_passed(results, name)


def test_no_bench_is_left_out(results):
    assert {case.get("name").split("/")[0] for case in results[0]} == set(BENCHES)
