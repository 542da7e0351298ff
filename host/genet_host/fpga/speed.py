"""The clocks that a move costs, from the core's timing and from what a search does."""

from dataclasses import dataclass

from genet_host.chip.sizing import resolve
from genet_rtl.geometry import Geometry
from genet_sim.arrays import Integers
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.simulator import LEARN
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime.cpu import CpuDevice

#: A sample examines about this many clusters, and so takes some milliseconds.
_EXAMINATIONS = 500_000
#: A search that is solved sooner is followed by another, up to this many.
_MOST_SEARCHES = 16
#: The nodes that a move calls on are counted, in Python, for this many moves of each.
_TRACED_MOVES = 2000
#: A token takes two clocks to the next chip, and one more to pass through it.
_CLOCKS_PER_HOP = 3
#: A learning step sends the rows in conflict, and a fifth of a decay the heavy ones.
_ROWS_PER_LEARNING_STEP = 12
_DECAYS_PER_LEARNING_STEP = 1 / 5


@dataclass(frozen=True)
class Activity:
    """What a search with the chip's default model does, for each move that it makes."""

    cycles: float
    learning_steps: float
    #: The nodes whose count the move changes.
    node_calls: float

    def clocks_per_move(self, stages: int, chips: int) -> float:
        settling = stages + 3
        learning_laps = self.learning_steps * (1 + _DECAYS_PER_LEARNING_STEP)
        moving = 4 + stages + self.node_calls + 3 * min(self.node_calls, 1)
        learning = learning_laps * settling + self.learning_steps * _ROWS_PER_LEARNING_STEP
        hops = (2 * self.cycles + learning_laps) * chips * (chips > 1)
        # With late orders a turn ends a clock later, which one chip hides after learning.
        closing = (stages >= 4) * chips * (self.cycles + learning_laps * (chips > 1))
        return moving + 2 * self.cycles + closing + learning + _CLOCKS_PER_HOP * hops


def typical(geometry: Geometry) -> Activity:
    """As on hard random binary problems. With nodes, each label is taken to be in three."""
    return Activity(cycles=0.4, learning_steps=0.1, node_calls=min(geometry.nodes, 6))


def sample(network: Network, geometry: Geometry) -> Activity:
    """From short searches on the CPU, which makes the same moves as the chip."""
    budget = max(_EXAMINATIONS // max(network.cluster_count, 1), 10)
    cycles = moves = learning_steps = calls = traced = 0
    for seed in range(_MOST_SEARCHES):
        job = resolve(
            Job(network, seed=seed, trace=network.node_count > 0), chip_cap=geometry.largest_weight
        )
        with KernelSimulator(job, CpuDevice(1)) as simulator:
            status = simulator.run(budget - cycles)
            events = simulator.take_events(0)
        cycles, moves = cycles + int(status.cycles[0]), moves + int(status.moves[0])
        learning_steps += int(status.learning_steps[0])
        if network.node_count:
            first = events[events[:, 1] != LEARN, 1:][:_TRACED_MOVES]
            calls += _node_calls(network, job.initial_state()[0][0], first)
            traced += len(first)
        if cycles == budget:
            break
    if not moves:
        return typical(geometry)
    return Activity(cycles / moves, learning_steps / moves, calls / max(traced, 1))


def _node_calls(network: Network, state: Integers, moves: Integers) -> int:
    nodes, bounds = network.nodes_by_label()

    def nodes_of(label: int) -> set[int]:
        return set(nodes[bounds[label] : bounds[label + 1]].tolist())

    on, calls = (network.offsets[:-1] + state).tolist(), 0
    for cluster, index in moves.tolist():
        left, on[cluster] = on[cluster], network.offsets[cluster] + index
        calls += len(nodes_of(left) ^ nodes_of(on[cluster]))
    return calls
