"""The `rtl` target: the generated Verilog, compiled by Verilator, behind the chip's driver."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np

from genet_host.chip.bus import LONGEST_TRANSFER, Bus, Words
from genet_host.chip.engines import AnyChipSimulator
from genet_host.chip.interleaved import sizing as interleaved_sizing
from genet_host.chip.interleaved.simulator import InterleavedSimulator
from genet_host.chip.simulator import ChipSimulator
from genet_host.chip.sizing import resolve, simulated_geometry
from genet_host.chip.toolchain import compiler, package_directory, require_amaranth, verilate
from genet_host.targets import Placement
from genet_rtl.engines import Design
from genet_sim.errors import TargetError
from genet_sim.job import Job

#: Replicas get a simulated chip each, until their weights come to this many.
_MOST_WEIGHTS = 2**28
_MOST_CHIPS = 1024
#: Simulating a label node for a clock takes some tens of nanoseconds.
_LABEL_CLOCKS_PER_WAIT = 1_000_000


@cache
def _library(geometry: Design) -> ctypes.CDLL:
    require_amaranth()
    package_directory("verilator")
    compiler()
    from genet_rtl.export import core_verilog

    harness = Path(__file__).with_name("harness.cpp").read_text()
    path = verilate(core_verilog(geometry), "genet", harness)
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise TargetError(f"cannot load the simulation: {error}. Delete {path.parent}") from error
    pointer, word = ctypes.c_void_p, ctypes.c_uint32
    library.genet_open.restype = pointer
    library.genet_close.argtypes = [pointer]
    library.genet_burst.argtypes = [pointer, ctypes.c_bool, word, pointer, word, word]
    library.genet_burst.restype = ctypes.c_bool
    library.genet_wait.argtypes = [pointer, word]
    return library


class CompiledBus(Bus):
    """A freshly reset core in this process. Its clock runs only during calls."""

    def __init__(self, geometry: Design) -> None:
        self._library = _library(geometry)
        self._core = self._library.genet_open()
        self._clocks_per_wait = max(
            _LABEL_CLOCKS_PER_WAIT // (geometry.clusters * geometry.chips * geometry.labels), 1
        )

    def read(self, address: int, count: int) -> Words:
        words = np.zeros(count, dtype=np.uint32)
        self._burst(False, address, words)
        return words

    def write(self, address: int, words: Words) -> None:
        self._burst(True, address, np.ascontiguousarray(words, dtype=np.uint32))

    def _burst(self, write: bool, address: int, words: Words) -> None:
        # Short pieces let Ctrl-C through during a long load.
        for first in range(0, len(words), 64):
            piece = words[first : first + 64]
            arguments = write, address + first, piece.ctypes.data, len(piece), LONGEST_TRANSFER
            if not self._library.genet_burst(self._open_core(), *arguments):
                raise TargetError(f"the simulated chip does not answer at address 0x{address:X}")

    def wait(self) -> None:
        self._library.genet_wait(self._open_core(), self._clocks_per_wait)

    def _open_core(self) -> int:
        if not self._core:
            raise TargetError("the simulation is closed")
        return int(self._core)

    def close(self) -> None:
        if self._core:
            self._library.genet_close(self._core)
            self._core = None


def start_rtl(job: Job, placement: Placement) -> AnyChipSimulator:
    """Simulate a design that is sized for the job, in as many copies as its replicas take."""
    if placement.engine == "interleaved":
        job = interleaved_sizing.resolve(job, default_replicas=placement.default_replicas)
        engine = interleaved_sizing.geometry_for(job.network)
        cores = interleaved_sizing.engines_for(job.replicas)
        return InterleavedSimulator(job, [CompiledBus(engine) for _ in range(cores)])
    job = resolve(job, default_replicas=placement.default_replicas)
    geometry = simulated_geometry(job)
    chips = min(job.replicas, _MOST_CHIPS, max(_MOST_WEIGHTS // geometry.total_weights, 1))
    return ChipSimulator(job, [CompiledBus(geometry) for _ in range(chips)])
