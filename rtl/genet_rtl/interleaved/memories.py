"""Memories with a word for every cluster of every replica."""

from typing import Any

from amaranth import Module, ShapeLike, Value
from amaranth.lib import data

from genet_rtl.interleaved.geometry import REPLICAS, InterleavedGeometry
from genet_rtl.interleaved.pipeline import delay_line
from genet_rtl.logic import block_ram


def cluster_memory(
    m: Module,
    geometry: InterleavedGeometry,
    shape: ShapeLike,
    address: Value,
    name: str,
    *,
    spare: int = 0,
) -> tuple[Any, Any]:
    """Return the word at `address`, two stages later, and the memory's write port.

    An address is a cluster with its replica above it. No two stages hold the same replica, so a
    word is never read as it is written. `spare` words follow those of the last replica.
    """
    depth = (REPLICAS << geometry.cluster_bits) + spare
    m.submodules[name] = memory = block_ram(shape, depth)
    read = memory.read_port()
    m.d.comb += read.addr.eq(address)
    return delay_line(m, read.data, 1, f"{name}_word"), memory.write_port()


def on_label(
    m: Module, geometry: InterleavedGeometry, placement: data.View, address: Value, name: str
) -> Value:
    """Return a cluster's on label two stages later, from a copy of its own of all the on labels."""
    label, write = cluster_memory(m, geometry, geometry.index_bits, address, name)
    m.d.comb += [
        write.en.eq(placement.valid),
        write.addr.eq(placement.address),
        write.data.eq(placement.label),
    ]
    return label
