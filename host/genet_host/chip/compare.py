"""Runs a chip beside the tensor simulator, and names the first difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from genet_host.chip.driver import Counters
from genet_host.chip.engines import AnyChipSimulator
from genet_host.chip.interleaved.simulator import InterleavedSimulator
from genet_sim.arrays import Integers
from genet_sim.genet.simulator import LEARN, Status
from genet_sim.networks.network import Network
from genet_sim.tensor import TensorSimulator

#: A difference is found within this many cycles, so a waveform ends soon after it.
_CYCLES_PER_STEP = {"parallel": 16, "interleaved": 64}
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
    #: Of the replica that got furthest.
    cycles: int
    #: Of all replicas, on the chip itself.
    moves: int
    learning_steps: int
    clocks: int
    replicas: int = 1
    #: The replicas that outgrew the engine. Their moves were compared up to there.
    outgrown: int = 0

    def __bool__(self) -> bool:
        return self.difference is None


def compare(chip: AnyChipSimulator, cycles: int) -> Verification:
    """Compare every event of a fresh traced job, and then all that the chip holds."""
    job = chip.job
    assert job.trace
    difference = next(_differences(chip, TensorSimulator(job), cycles), None)
    if isinstance(chip, InterleavedSimulator):
        totals, clocks = chip.totals._asdict(), chip.clocks
    else:
        totals = dict(zip(Counters._fields, np.array(chip.progress).T, strict=True))
        clocks = int(totals["clocks"].sum())
    return Verification(
        difference=difference,
        design=str(chip.geometry),
        model=job.settings.model,
        seed=job.seed,
        solved=not totals["best_conflicts"].all(),
        cycles=int(totals["cycles"].max()),
        moves=int(totals["moves"].sum()),
        learning_steps=int(totals["learning_steps"].sum()),
        clocks=clocks,
        replicas=job.replicas,
        outgrown=int(np.count_nonzero(_outgrown(chip))),
    )


def _outgrown(chip: AnyChipSimulator) -> Integers:
    if isinstance(chip, InterleavedSimulator):
        return chip.totals.outgrown
    return np.zeros(chip.job.replicas, dtype=np.int64)


def _differences(chip: AnyChipSimulator, reference: TensorSimulator, cycles: int) -> Iterator[str]:
    network, replicas = chip.job.network, range(chip.job.replicas)
    whose = [f"in replica {replica}, " * (len(replicas) > 1) for replica in replicas]
    until, earlier, is_solved = 0, [0] * len(replicas), False
    while until < cycles and not is_solved:
        until = min(until + _CYCLES_PER_STEP[chip.geometry.engine], cycles)
        statuses = chip.run(until), reference.run(until)
        is_solved = not statuses[0].best_conflicts.all()
        for replica in replicas:
            events = chip.take_events(replica).tolist(), reference.take_events(replica).tolist()
            for got, expected in zip_longest(*events):
                if got != expected:
                    yield (
                        f"{whose[replica]}after {earlier[replica]} equal events, the chip "
                        f"{_event(network, got)} but the reference {_event(network, expected)}"
                    )
                earlier[replica] += 1
            for name, got, expected in zip(Status._fields, *statuses, strict=True):
                if got[replica] != expected[replica]:
                    what = f"{whose[replica]}by cycle {until}, {_TOTALS[name]}"
                    yield _mismatch(what, got[replica], expected[replica])
    for replica in np.flatnonzero(_outgrown(chip) == 0).tolist():
        yield from (whose[replica] + text for text in _final_differences(chip, reference, replica))


def _final_differences(
    chip: AnyChipSimulator, reference: TensorSimulator, replica: int
) -> Iterator[str]:
    network = chip.job.network
    for which, got, expected in (
        ("last", chip.state(replica), reference.state(replica)),
        ("best", chip.best_state(replica), reference.best_state(replica)),
    ):
        for cluster in np.flatnonzero(got != expected):
            values = (_value(network, cluster, state[cluster]) for state in (got, expected))
            yield _mismatch(f"in the {which} assignment, {network.names[cluster]}", *values)

    # The clusters at both ends keep a copy.
    pairs = np.concatenate((network.connections, network.connections[:, ::-1]))
    got = chip.kept_weights(replica, pairs)
    expected = np.tile(reference.connection_weights(replica, np.arange(len(pairs) // 2)), 2)
    for at in np.flatnonzero(got != expected):
        sender, keeper = (_label(network, label) for label in pairs[at])
        yield _mismatch(f"the final weight from {sender} to {keeper}", got[at], expected[at])

    got, expected = chip.node_weights(replica), reference.node_weights(replica)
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
