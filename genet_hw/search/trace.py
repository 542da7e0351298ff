"""Writes one replica's moves and learning steps as JSON Lines."""

import json
import warnings
from collections.abc import Iterator
from functools import cache

from genet_host.driver import Outcome
from genet_hw.compiler.network.lowering import assignment_of
from genet_hw.files import PathLike, replacing
from genet_hw.model.assignments import to_json
from genet_sim.genet.simulator import LEARN, Simulator


def write_trace(path: PathLike, replay: Simulator, outcome: Outcome) -> None:
    """Run `replay`, a new simulator of the winner alone, to where the outcome left the winner."""
    with replacing(path) as file:
        try:
            file.writelines(_lines(replay, outcome))
        except KeyboardInterrupt:
            warnings.warn(f"{path}: interrupted, so the trace stops early", stacklevel=1)


def _lines(replay: Simulator, outcome: Outcome) -> Iterator[str]:
    network = replay.job.network
    first = to_json(assignment_of(network, replay.job.initial_state()[0][0]))
    yield json.dumps({"event": "start", "assignment": first}) + "\n"

    @cache
    def label(cluster: int, index: int) -> str:
        name, value = str(network.names[cluster]), to_json(network.values[cluster][index])
        return f'"variable": {json.dumps(name)}, "value": {json.dumps(value)}'

    # The clock may have stopped the winner part of the way through one more cycle.
    until, moves_left = outcome.cycles + 1, outcome.moves
    while True:
        standings = replay.step(until)
        for cycle, cluster, index in replay.take_events(0).tolist():
            if cluster != LEARN and moves_left:
                moves_left -= 1
                yield f'{{"event": "move", "cycle": {cycle}, {label(cluster, index)}}}\n'
            elif cluster == LEARN and cycle <= outcome.cycles:
                yield f'{{"event": "learn", "cycle": {cycle}}}\n'
        if standings.all_reached(until):
            return
