"""Runs of the kernels that count checks, and small networks to run them on."""

from hypothesis import strategies as st

from genet_sim.ctlea.arcs import Arcs
from genet_sim.ctlea.engine import CheckedEngine
from genet_sim.ctlea.plan import CheckedPlan
from genet_sim.ctlea.settings import (
    BaselineSettings,
    ClimbingSettings,
    CtleaSettings,
    StleaSettings,
)
from genet_sim.runtime.batch import Batch
from genet_sim.runtime.cpu import CpuDevice
from tests.networks import random_network

SETTINGS = {
    "ctlea": CtleaSettings(population=6),
    "stlea": StleaSettings(population=6),
    "hill-climbing": ClimbingSettings(),
    "backtracking": BaselineSettings(),
    "fc-cbj": BaselineSettings(),
}
#: Past one word or warp of values, of variables and of a variable's constraints; and a graph.
HARD = {
    "long domains": random_network(1, [70, 3, 131, 64, 2, 5], density=0.93, nodes=3),
    "many variables": random_network(2, [3] * 70, density=0.12, nodes=2),
    "graph": random_network(3, [3] * 14, edge_density=0.5),
}
#: What must not depend on the device, or on how a run is cut into launches.
_STATE = ("best", "values", "violated", "barred", "individuals", "listed")


def start(algorithm, network, settings=None, *, device=None, first=None, **options):
    plan = CheckedPlan(algorithm, Arcs(network), settings or SETTINGS[algorithm], start=first)
    return CheckedEngine(plan, device or CpuDevice(1), Batch(**options))


def record(engine, cycles):
    with engine:
        totals = engine.run_out(cycles).totals
        held = [name for name in _STATE if name in engine.launcher.kernel.arrays]
        return {"totals": totals.tolist()} | {n: engine.launcher.read(n).tobytes() for n in held}


@st.composite
def networks(draw, *, nodes=True):
    sizes = draw(st.lists(st.integers(1, 5), min_size=3, max_size=7))
    return random_network(
        draw(st.integers(0, 2**32)),
        sizes,
        density=draw(st.sampled_from([0.3, 0.15, 0.5, 0.05, 0.0])),
        edge_density=draw(st.sampled_from([0.0, 0.6])),
        nodes=draw(st.integers(0, 3)) if nodes else 0,
    )
