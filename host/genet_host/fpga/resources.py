"""What a design would take and how fast it would move, without synthesising it.

LUTs and flip-flops are linear in terms that follow the core's structure. Their coefficients are in
calibration.json, which benchmarks/fpga_calibration.py writes. Memories are counted.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from genet_host.fpga.families import FAMILIES
from genet_host.fpga.project import uses_multipliers
from genet_host.fpga.speed import Activity
from genet_rtl.boards import BOARDS, Board, Resources
from genet_rtl.geometry import OPERAND_BITS, Geometry
from genet_rtl.protocol import REQUEST_BYTES

CALIBRATION = Path(__file__).with_name("calibration.json")
#: Routing seldom succeeds on a part whose LUTs are fuller than this.
ROUTABLE_SHARE = 0.9
#: Each cluster has some 24 wires to its chip's arbiter, and the router cannot bring many more
#: than this number's worth to one place.
MOST_CLUSTERS_ON_A_CHIP = 48
RESOURCE_NAMES = ("LUTs", "flip-flops", "block RAMs", "multipliers")


@dataclass(frozen=True, kw_only=True)
class BoardEstimate:
    """A design on one kind of board."""

    #: Of the whole design, with its serial link, as if it were on one part.
    resources: Resources
    capacity: Resources
    fits: bool
    #: The fewest such parts that hold it as a cascade; None if no number does.
    chips: int | None
    #: The clock that `build` would ask for.
    clock_mhz: float
    #: On that many parts; None if no number holds it.
    moves_per_second: float | None
    #: Interleaved engines on the part.
    engines: int = 1
    #: Over the serial link, if there is a problem and the board can run it.
    load_seconds: float | None = None
    #: The board wins a search that takes this machine's CPU longer; None if it wins none.
    break_even_seconds: float | None = None


class Memories(NamedTuple):
    copies: int
    depth: int
    width: int


def memories(geometry: Geometry) -> list[Memories]:
    """Those of one chip, with the weights first and the trace second."""
    clusters, nodes = geometry.clusters, geometry.nodes
    found = [
        Memories(clusters, geometry.rows, geometry.row_weights * geometry.weight_bits),
        Memories(1, geometry.trace_depth, geometry.label_id_bits + 2),
    ]
    if nodes:
        found += [
            Memories(clusters, nodes, geometry.labels),
            Memories(1, nodes, geometry.total_clusters.bit_length() + 1 + geometry.weight_bits),
            Memories(1, clusters * geometry.labels, nodes),
        ]
    return found


def cluster_terms(geometry: Geometry, is_hard: bool) -> dict[str, dict[str, float]]:
    """What one cluster's LUTs and flip-flops grow with. `is_hard` is about its multiplier."""
    labels, has_nodes = geometry.labels, geometry.nodes > 0
    inputs = labels * geometry.input_bits
    return {
        "luts": {
            "fixed": 1,
            "labels": labels,
            "input bits": inputs,
            "dense weight bits": labels * geometry.weight_bits * (not geometry.not_equal),
            "node listeners": labels * has_nodes,
            "soft multiplier bits": (labels.bit_length() - 1) * (not is_hard),
        },
        "flip_flops": {
            "fixed": 1,
            "labels": labels,
            "input bits": inputs,
            "tree register bits": (geometry.stages >= 3)
            * (geometry.input_bits + 1)
            * -(-labels // (2 << geometry.index_bits // 2)),
            "broadcast register bits": geometry.late_orders * (labels + OPERAND_BITS),
            "node listeners": labels * has_nodes,
        },
    }


def shared_terms(geometry: Geometry) -> dict[str, float]:
    """What the rest of one chip grows with: arbiter, nodes, controller and serial link."""
    return {
        "fixed": 1,
        "clusters": geometry.clusters,
        "bid bits": geometry.clusters * geometry.index_bits,
        "node engine": geometry.nodes > 0,
        "nodes": geometry.nodes,
    }


@cache
def _calibration() -> Any:
    return json.loads(CALIBRATION.read_text())


def chip_resources(geometry: Geometry, board: Board, *, is_first: bool = True) -> Resources:
    """Of one chip of the cascade. Only the first needs the controller, the trace and the link."""
    fitted = _calibration()[board.family]["coefficients"]
    is_hard = uses_multipliers(geometry.clusters, board)
    rest = {**shared_terms(geometry), "fixed": is_first}
    counts = []
    for resource, terms in cluster_terms(geometry, is_hard).items():
        cluster, shared = (
            sum(fitted[resource][part][name] * size for name, size in sizes.items())
            for part, sizes in (("cluster", terms), ("shared", rest))
        )
        counts.append(round(geometry.clusters * cluster + shared))
    weights, trace, *of_nodes = memories(geometry)
    for_host = (trace, Memories(1, REQUEST_BYTES + 1, 8)) if is_first else ()
    rams = block_rams((weights, *of_nodes, *for_host), board)
    return Resources(counts[0], counts[1], rams, geometry.clusters * is_hard)


def block_rams(wanted: Iterable[Memories], board: Board, is_shared: bool = False) -> int:
    """Count the blocks that memories take. One that two readers share cannot use the widest."""
    shapes = FAMILIES[board.family].ram_shapes[: -1 if is_shared else None]
    return sum(
        copies * min(-(-depth // deep) * -(-width // wide) for deep, wide in shapes)
        for copies, depth, width in wanted
    )


def on_one_part(geometry: Geometry, board: Board) -> Resources:
    """Of the whole design, as `genet build` makes it."""
    if not uses_multipliers(geometry.total_clusters, board):
        board = replace(board, capacity=replace(board.capacity, multipliers=0))
    first, other = (chip_resources(geometry, board, is_first=flag) for flag in (True, False))
    return Resources(*(a + (geometry.chips - 1) * b for a, b in zip(first, other, strict=True)))


def overruns(used: Resources, capacity: Resources, lut_share: float = 1.0) -> list[str]:
    """Each way in which a part is too small, if it can use that share of its LUTs."""
    limits = replace(capacity, luts=int(capacity.luts * lut_share))
    return [
        f"{needed:,} {name} where the part has {held:,}"
        for name, needed, limit, held in zip(RESOURCE_NAMES, used, limits, capacity, strict=True)
        if needed > limit
    ]


def fewest_chips(geometry: Geometry, board: Board) -> Geometry | None:
    """The shortest cascade of such parts that holds as many clusters."""
    total = geometry.total_clusters
    for chips in range(1, total + 1):
        try:
            cascade = replace(geometry, clusters=-(-total // chips), chips=chips)
        except ValueError:  # its label ids or its ring would be too long
            continue
        if not overruns(chip_resources(cascade, board), board.capacity, ROUTABLE_SHARE):
            return cascade
    return None


def on_boards(geometry: Geometry, activity: Activity) -> dict[str, BoardEstimate]:
    estimates = {}
    for name, board in BOARDS.items():
        used = on_one_part(geometry, board)
        fits = not overruns(used, board.capacity, ROUTABLE_SHARE)
        cascade = geometry if fits else fewest_chips(geometry, board)
        clocks = activity.clocks_per_move(cascade.stages, cascade.chips) if cascade else None
        clock_mhz = board.clock_for(geometry if fits or not cascade else replace(cascade, chips=1))
        estimates[name] = BoardEstimate(
            resources=used,
            capacity=board.capacity,
            fits=fits,
            chips=None if cascade is None else 1 if fits else cascade.chips,
            clock_mhz=clock_mhz,
            moves_per_second=None if clocks is None else clock_mhz * 1e6 / clocks,
        )
    return estimates
