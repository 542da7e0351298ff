"""Runs a chip beside the tensor simulator, and names the first difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from genet_host.chip.simulator import ChipSimulator
from genet_sim.genet.simulator import LEARN, Status
from genet_sim.networks.network import Network
from genet_sim.tensor import TensorSimulator

#: A difference is found within this many cycles, so a waveform ends soon after it.
_CYCLES_PER_STEP = 16
_MEMBERS_SHOWN = 4
_TOTALS = {
    "cycles": "the number of cycles",
    "moves": "the number of moves",
    "learning_steps": "the number of learning steps",
    "best_conflicts": "the fewest variables in conflict",
    "best_cycle": "the cycle of the best assignment",
}


@dataclass(frozen=True, kw_only=True)
class Verification:
    """How far the chip ran, and how it compared. It is true if nothing differed."""

    #: The first difference in the problem's own terms, or None.
    difference: str | None
    #: The geometry that the chip reported.
    design: str
    model: str
    seed: int
    solved: bool
    cycles: int
    moves: int
    learning_steps: int
    clocks: int

    def __bool__(self) -> bool:
        return self.difference is None


def compare(chip: ChipSimulator, cycles: int) -> Verification:
    """Every event of a fresh traced job of one replica, and then all that the chip holds."""
    job = chip.job
    assert job.trace and job.replicas == 1
    difference = next(_differences(chip, TensorSimulator(job), cycles), None)
    progress = chip.progress[0]
    return Verification(
        difference=difference,
        design=str(chip.geometry),
        model=job.settings.model,
        seed=job.seed,
        solved=progress.best_conflicts == 0,
        cycles=progress.cycles,
        moves=progress.moves,
        learning_steps=progress.learning_steps,
        clocks=progress.clocks,
    )


def _differences(chip: ChipSimulator, reference: TensorSimulator, cycles: int) -> Iterator[str]:
    network, until, earlier = chip.job.network, 0, 0
    while until < cycles and chip.progress[0].best_conflicts:
        until = min(until + _CYCLES_PER_STEP, cycles)
        statuses = chip.run(until), reference.run(until)
        events = chip.take_events(0).tolist(), reference.take_events(0).tolist()
        for got, expected in zip_longest(*events):
            if got != expected:
                yield (
                    f"after {earlier} equal events, the chip {_event(network, got)} "
                    f"but the reference {_event(network, expected)}"
                )
            earlier += 1
        for name, (got,), (expected,) in zip(Status._fields, *statuses, strict=True):
            if got != expected:
                yield _mismatch(f"by cycle {until}, {_TOTALS[name]}", got, expected)
    yield from _final_differences(chip, reference)


def _final_differences(chip: ChipSimulator, reference: TensorSimulator) -> Iterator[str]:
    network, driver = chip.job.network, chip.driver(0)
    states = reference.state(0), reference.best_state(0)
    for which, got, expected in zip(("last", "best"), driver.labels(), states, strict=True):
        for cluster in np.flatnonzero(got != expected):
            values = (_value(network, cluster, state[cluster]) for state in (got, expected))
            yield _mismatch(f"in the {which} assignment, {network.names[cluster]}", *values)

    expected = reference.connection_weights(0, np.arange(network.connection_count))
    # The clusters at both ends keep a copy.
    for pairs in (network.connections, network.connections[:, ::-1]):
        got = driver.weights(pairs)
        for at in np.flatnonzero(got != expected):
            sender, keeper = (_label(network, label) for label in pairs[at])
            yield _mismatch(f"the final weight from {sender} to {keeper}", got[at], expected[at])

    got, expected = driver.node_weights(), reference.node_weights(0)
    for node in np.flatnonzero(got != expected):
        members = network.node_members[network.node_starts[node] : network.node_starts[node + 1]]
        shown = [_label(network, label) for label in members[:_MEMBERS_SHOWN]]
        shown += ["..."] * (len(members) > _MEMBERS_SHOWN)
        constraint = f"at most {network.node_limits[node]} of {', '.join(shown)}"
        yield _mismatch(f"the final weight of '{constraint}'", got[node], expected[node])


def _mismatch(what: str, got: object, expected: object) -> str:
    return f"{what} is {got} on the chip but {expected} in the reference"


def _event(network: Network, event: Sequence[int] | None) -> str:
    if event is None:
        return "does nothing more"
    cycle, cluster, index = event
    if cluster == LEARN:
        return f"learns after cycle {cycle}"
    if cluster >= network.cluster_count:
        return f"moves unused cluster {cluster} in cycle {cycle}"
    return f"moves {network.names[cluster]} to {_value(network, cluster, index)} in cycle {cycle}"


def _value(network: Network, cluster: int | np.integer, index: int | np.integer) -> str:
    values = network.values[cluster]
    return repr(values[int(index)]) if index < len(values) else f"unused label {index}"


def _label(network: Network, label: int) -> str:
    cluster = network.cluster_of[label]
    return f"{network.names[cluster]}={_value(network, cluster, label - network.offsets[cluster])}"
