"""GLS on partial CSPs must make the CPU's moves on a GPU."""

import pytest

from genet_hw.compiler.costs.lowering import lower_costs
from tests.conftest import EXAMPLES
from tests.gls.partial import Case, engine_of, mixed_network, planted_links, record
from tests.gpu.runs import assert_solved_alike, gpu_device


def on_cpu(network, cycles, **options):
    return record(engine_of(network, **options).run_out(cycles))


def on_gpu(network, cycles, cache_bytes=None, **options):
    with engine_of(network, gpu_device(cache_bytes), **options) as engine:
        return record(engine.run_out(cycles))


@pytest.mark.parametrize(
    ("prices", "cache_bytes", "options"),
    [
        ("small", None, {"reset": 8}),
        ("decimal", 200, {"reset": 8, "fls": False}),
        ("far apart", 0, {"reset": 8}),
        ("far apart", None, {"reset": 0}),
        ("small", 0, {"guided": False}),
    ],
)
def test_every_kind_of_feature(gpu, prices, cache_bytes, options):
    network = mixed_network(0, prices)
    cycles = 4 if "guided" in options else 30
    assert gpu(on_gpu, network, cycles, cache_bytes, **options) == on_cpu(
        network, cycles, **options
    )


@pytest.mark.parametrize("objective", ["cost", "frequencies", "largest"])
def test_frequency_problems(gpu, objective):
    network = lower_costs(planted_links(1, objective)).network
    assert gpu(on_gpu, network, 120, reset=15) == on_cpu(network, 120, reset=15)


def test_more_arcs_and_exhibited_features_than_one_ballot_holds(gpu):
    network = lower_costs(Case(2, [3] * 4, 900, hard_share=0).problem).network
    assert len(network.relation_costs) > 2 * 64
    assert gpu(on_gpu, network, 30, reset=12) == on_cpu(network, 30, reset=12)


def test_weights_are_widened_on_the_way(gpu):
    network = lower_costs(planted_links(1, "cost")).network
    options = {"lambda_": 1_000_000, "reset": 0}
    engine = engine_of(network, **options)
    assert engine.run_out(1).launcher.kernel is engine.plan.narrow
    assert engine.run_out(60).launcher.kernel is engine.plan.wide
    assert gpu(on_gpu, network, 60, **options) == record(engine)


def test_the_command_line(gpu):
    assert_solved_alike(gpu, EXAMPLES / "radio_links", "--replicas", 3, "--max-cycles", 150)
