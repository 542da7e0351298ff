"""Which engine to use for a problem, and whether a board would beat this machine's CPU."""

import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from genet_host.chip.bus import Bus, Words
from genet_host.chip.engines import start_on
from genet_host.fpga.resources import BoardEstimate
from genet_host.targets import Placement, start
from genet_rtl.engines import REGISTER_MAPS, Design
from genet_rtl.protocol import BAUD_RATES, REQUEST_BYTES
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime.cpu import usable_cores

_TRIAL_SECONDS = 0.3
#: A frame and its reply each wait for a USB frame. Beside the full ones, opening takes three.
_SECONDS_PER_FRAME, _SHORT_FRAMES = 0.002, 3
_WORD_BYTES, _SYMBOL_BITS = 4, 10


@dataclass(frozen=True, kw_only=True)
class CpuTrial:
    """A short default search on all the cores of this machine."""

    cores: int
    moves_per_second: float
    seconds: float
    solved: bool


@dataclass(frozen=True, kw_only=True)
class Advice:
    """The best hardware for a problem, against this machine's CPU.

    It takes a solution to need as many moves on a board as on the CPU.
    """

    #: Of the design and board that would finish first; None if no single board holds the problem.
    engine: str | None
    board: str | None
    #: With loading. Where the trial found no solution, this is for a search that is long enough.
    beats_cpu: bool
    cpu: CpuTrial
    #: The same in plain words.
    text: str


class _CountingBus(Bus):
    """A chip that says what it is, does nothing, and counts what a serial link would carry."""

    def __init__(self, geometry: Design) -> None:
        own = REGISTER_MAPS[geometry.engine].fixed_words(asdict(geometry))
        self._fixed = {register.address: word for register, word in own.items()}
        self.words = 0

    def read(self, address: int, count: int) -> Words:
        words = [self._fixed.get(at, 0) for at in range(address, address + count)]
        return np.array(words, dtype=np.uint32)

    def write(self, address: int, words: Words) -> None:
        self.words += 1 + len(words)


def load_seconds(network: Network, geometry: Design) -> float:
    """Project the time that the driver takes to load the network over the fastest serial link."""
    bus = _CountingBus(geometry)
    start_on(bus, Job(network), default_replicas=True).close()
    size = _WORD_BYTES * bus.words
    frames = _SHORT_FRAMES + -(-size // REQUEST_BYTES)
    return _SYMBOL_BITS * size / BAUD_RATES[0] + frames * _SECONDS_PER_FRAME


def try_cpu(network: Network) -> CpuTrial:
    """Search as `solve` would, for a moment or until it is solved."""
    with start(Job(network), Placement(target="cpu", default_replicas=True)) as cpu:
        began, until = time.perf_counter(), 1
        while True:
            standings = cpu.step(until)
            seconds, solved = time.perf_counter() - began, bool(standings.finished.any())
            if solved or seconds > _TRIAL_SECONDS:
                break
            until *= 4 if standings.all_reached(until) else 1
    rate = max(int(standings.moves.sum()), 1) / seconds
    return CpuTrial(cores=usable_cores(), moves_per_second=rate, seconds=seconds, solved=solved)


def against_cpu(
    boards: Mapping[str, BoardEstimate], network: Network, geometry: Design, cpu: CpuTrial
) -> dict[str, BoardEstimate]:
    """Add the time to load, and the length of search from which a board makes up for it."""
    compared, loads = dict(boards), dict[int, float]()
    for name, board in boards.items():
        if board.fits and board.moves_per_second:
            if board.engines not in loads:
                design = geometry if board.engines == 1 else _with_engines(geometry, board.engines)
                loads[board.engines] = load_seconds(network, design)
            load, saved = loads[board.engines], 1 - cpu.moves_per_second / board.moves_per_second
            break_even = load / saved if saved > 0 else None
            compared[name] = replace(board, load_seconds=load, break_even_seconds=break_even)
    return compared


def _with_engines(geometry: Design, engines: int) -> Design:
    return type(geometry)(**{**asdict(geometry), "engines": engines})


def advise(estimates: Mapping[str, Mapping[str, BoardEstimate]], cpu: CpuTrial) -> Advice:
    """Choose among the estimates, which are by engine and then by board."""
    times = {}
    for engine, boards in estimates.items():
        for name, board in boards.items():
            if board.load_seconds is not None and board.moves_per_second:
                share = cpu.moves_per_second / board.moves_per_second
                times[engine, name] = (
                    board.load_seconds + share * cpu.seconds if cpu.solved else share
                )
    if not times:
        text = "Use the CPU: no single board can run this problem."
        return Advice(engine=None, board=None, beats_cpu=False, cpu=cpu, text=text)

    engine, name = min(times, key=times.__getitem__)
    board = estimates[engine][name]
    assert board.moves_per_second is not None
    flags = f"--board {name} --engine {engine}" + f" --engines {board.engines}" * (
        board.engines > 1
    )
    choice = (
        f"the {engine} engine ({flags}), at a projected {board.moves_per_second / 1e6:.3g} million "
        f"moves a second after {board.load_seconds:.2g} s of loading"
    )
    host = f"this machine's CPU ({cpu.cores} core{'s' * (cpu.cores > 1)})"
    rate = f"{cpu.moves_per_second / 1e6:.3g} million"
    beats_cpu = times[engine, name] < (cpu.seconds if cpu.solved else 1)
    if cpu.solved and not beats_cpu:
        text = (
            f"Use the CPU: no board would beat {host}, which solved the problem in "
            f"{cpu.seconds:.2g} s. The best hardware is {choice}."
        )
    elif not beats_cpu:
        text = (
            f"Use the CPU: no board would beat {host}, which makes {rate} moves a second. "
            f"The best hardware is {choice}."
        )
    else:
        trial = "solved it in" if cpu.solved else "did not solve it in a trial of"
        text = (
            f"Use {choice}. It would beat {host} on any search that takes the CPU over "
            f"{board.break_even_seconds:.2g} s. The CPU makes {rate} moves a second, and {trial} "
            f"{cpu.seconds:.2g} s."
        )
    return Advice(engine=engine, board=name, beats_cpu=beats_cpu, cpu=cpu, text=text)
