"""What an interleaved design would take and how fast it would move, without synthesising it."""

from dataclasses import dataclass, replace

import numpy as np

from genet_host.chip.interleaved.sizing import resolve
from genet_host.fpga.resources import (
    ROUTABLE_SHARE,
    BoardEstimate,
    Memories,
    block_rams,
    overruns,
)
from genet_rtl.boards import BOARDS, Board, Resources
from genet_rtl.geometry import bits_for
from genet_rtl.interleaved.geometry import (
    MOST_ENGINES,
    REPLICAS,
    TRACE_DEPTH,
    InterleavedGeometry,
)
from genet_rtl.protocol import REQUEST_BYTES
from genet_sim.genet.engine import KernelSimulator
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime.cpu import CpuDevice

#: As on hard random binary problems.
TYPICAL_CLOCKS_PER_MOVE = 5.0
#: A sample looks at a few replicas so many times, and lets this many cycles pass in between.
_SAMPLED_REPLICAS, _LOOKS, _CYCLES_PER_LOOK = 4, 48, 64
#: An Artix-7's LUTs and flip-flops, for one of an ECP5's. Its LUTs are wider, and can shift.
_XC7_SHARE = 0.71
_EVENT_BITS = 24


@dataclass(frozen=True)
class Visits:
    """What a search with the engine's portfolio asks of it."""

    clocks_per_move: float = TYPICAL_CLOCKS_PER_MOVE
    #: The replicas want more pages or larger inputs than it has, so the CPU would do their work.
    outgrows: bool = False


def sample(network: Network, geometry: InterleavedGeometry) -> Visits:
    """Count visits in short searches on the CPU, which makes the same moves as the engine.

    A cycle visits each row of each cluster in conflict. Learning visits a cluster for each of its
    violated connections, and walks a chain about twice.
    """
    visits = moves = 0.0
    pages, outgrows = [0], False
    with KernelSimulator(resolve(Job(network, replicas=_SAMPLED_REPLICAS)), CpuDevice(1)) as cpu:
        before = cpu.run(0)
        for look in range(1, _LOOKS + 1):
            now = cpu.run(look * _CYCLES_PER_LOOK)
            for replica in np.flatnonzero(now.best_conflicts).tolist():
                heavy, violated = (
                    np.bincount(
                        network.cluster_of[network.ends(connections)].ravel(),
                        minlength=network.cluster_count,
                    )
                    for connections in (
                        cpu.heavy_connections(replica)[0],
                        network.violated_connections(cpu.state(replica)),
                    )
                )
                rows = np.maximum(-(-heavy // geometry.entries), 1)
                steps = now.learning_steps[replica] - before.learning_steps[replica]
                visits += _CYCLES_PER_LOOK * rows[violated > 0].sum()
                visits += steps * violated @ (2 * rows - 1)
                moves += now.moves[replica] - before.moves[replica]
                pages.append(int((rows - 1).sum()))
                outgrows |= bool(violated.max() >= 2**geometry.input_bits - 1)
            before = now
    outgrows |= bool(REPLICAS * np.mean(pages) > geometry.pages)
    return Visits(float(visits / moves) if moves else TYPICAL_CLOCKS_PER_MOVE, outgrows)


def _entry_bits(geometry: InterleavedGeometry) -> int:
    labels = geometry.index_bits * (1 if geometry.not_equal else 2)
    return geometry.weight_bits + geometry.cluster_bits + labels


def matrix_memories(geometry: InterleavedGeometry) -> list[Memories]:
    """Return the memories of one matrix of connections, which two engines can share."""
    depth = geometry.neighbours + 1 << geometry.index_bits
    return [] if geometry.not_equal else [Memories(geometry.clusters, depth, geometry.labels)]


def engine_memories(geometry: InterleavedGeometry) -> list[Memories]:
    """Return the memories that each engine has to itself, without its delay lines."""
    words, index_bits = REPLICAS << geometry.cluster_bits, geometry.index_bits
    row_bits = geometry.entries * _entry_bits(geometry) + bits_for(geometry.pages) + 1 + 32
    slot_bits = min(geometry.slots_per_word, geometry.clusters) * geometry.slot_bits
    return [
        Memories(geometry.slot_words, 1 << geometry.cluster_bits, slot_bits),
        Memories(1, words + geometry.pages, row_bits),
        Memories(geometry.entries + (1 if geometry.not_equal else 2), words, index_bits),
        Memories(1, words, 3 * index_bits),
        Memories(1, words, 32),
        Memories(1, geometry.pages, bits_for(geometry.pages)),
        Memories(1, TRACE_DEPTH, _EVENT_BITS),
    ]


def logic(geometry: InterleavedGeometry) -> tuple[float, float]:
    """Return the LUTs and flip-flops of one engine on an ECP5.

    The terms follow its structure. Their coefficients are read off synthesised designs.
    """
    lanes, labels, entries = geometry.clusters, geometry.labels, geometry.entries
    state = geometry.index_bits + geometry.input_bits
    planes = labels * geometry.input_bits
    sums, row = len(geometry.bank_sizes) * planes, entries * _entry_bits(geometry)
    crossing_luts, crossing_bits = (3.4, 1.15) if geometry.not_equal else (5.3, 2.2)
    luts = lanes * (crossing_luts * labels + 4.2 * state + 14)
    luts += 1.9 * sums + 9 * entries * labels + 8 * planes + 7 * row + 2200
    flip_flops = lanes * (crossing_bits * labels + 3.4 * state + 10)
    flip_flops += 0.9 * sums + 2.6 * entries * labels + 8 * planes + 7 * row + 4200
    if not geometry.not_equal:
        flip_flops += lanes * (labels + geometry.slot_bits)
    return luts, flip_flops


def on_one_part(geometry: InterleavedGeometry, board: Board) -> Resources:
    """Return the resources of the whole design, as `genet build` makes it."""
    engines, (pairs, lone) = geometry.total_engines, divmod(geometry.engines, 2)
    rams = block_rams([Memories(1, REQUEST_BYTES + 1, 8)], board)
    rams += engines * block_rams(engine_memories(geometry), board)
    for matrices, is_shared in ((pairs, True), (lone, False)):
        rams += geometry.chips * matrices * block_rams(matrix_memories(geometry), board, is_shared)
    luts, flip_flops = logic(geometry)
    sharing = geometry.chips * pairs * geometry.clusters * 10 * (not geometry.not_equal)
    totals = engines * luts + sharing + 900, engines * flip_flops + 450
    luts, flip_flops = (total * (_XC7_SHARE if board.family == "xc7" else 1) for total in totals)
    return Resources(round(luts), round(flip_flops), rams, 2 * engines)


def fits(geometry: InterleavedGeometry, board: Board) -> bool:
    """Tell whether the part holds the design, and has the LUT RAM that its delay lines need."""
    used = on_one_part(geometry, board)
    return board.interleaved is not None and not overruns(used, board.capacity, ROUTABLE_SHARE)


def on_boards(
    geometry: InterleavedGeometry, visits: Visits, *, fills: bool
) -> dict[str, BoardEstimate]:
    """Estimate the design on each board. If it `fills`, it gets all the engines that fit."""
    estimates = {}
    for name, board in BOARDS.items():
        design = geometry
        while fills and design.total_engines + design.chips <= MOST_ENGINES:
            larger = replace(design, engines=design.engines + 1)
            if not fits(larger, board):
                break
            design = larger
        is_held, clock_mhz = fits(design, board), board.clock_for(design)
        rate = design.total_engines * clock_mhz * 1e6 / visits.clocks_per_move
        estimates[name] = BoardEstimate(
            resources=on_one_part(design, board),
            capacity=board.capacity,
            fits=is_held,
            chips=1 if is_held else None,
            clock_mhz=clock_mhz,
            moves_per_second=rate if is_held and not visits.outgrows else None,
            engines=design.engines,
        )
    return estimates
