"""What goes round the loop. A *visit* is one pass of a replica through it, at one cluster."""

from enum import IntEnum

from amaranth.lib import data

from genet_rtl.geometry import bits_for
from genet_rtl.interleaved.geometry import PERIOD_BITS, REPLICA_BITS, InterleavedGeometry
from genet_rtl.interleaved.registers import ROW_WORD_BITS


class Task(IntEnum):
    """What a visit does. A *round* is the visits of one task to all the clusters that need it."""

    REST = 0  # nothing, between rounds
    EXAMINE = 1
    LEARN = 2  # raise one violated connection, at this end
    SWEEP = 3  # copy the on label to the best state, or to the epoch's
    REWIND = 4  # nothing, but this round is for every cluster and so begins at cluster 0
    HOLD = 5  # nothing, and come back: the trace is full


class Step(IntEnum):
    """How far a task has come along a chain of rows."""

    SEARCH = 0
    INSERT = 1  # no row of the chain has the connection, so take the first vacant entry
    FRESH = 2  # the same, on a page that was just taken and whose contents mean nothing
    TRIM = 3  # the examination is over; unlink the empty page that followed this row


class Access(IntEnum):
    """What the host does with a visit. Except to read its counters, the replica must rest."""

    NONE = 0
    READ_CLUSTER = 1
    READ_ROW = 2
    READ_REPLICA = 3
    WRITE_CLUSTER = 4
    WRITE_STREAM = 5
    WRITE_REPLICA = 6
    CLEAR = 7  # the writes of a cluster and its stream, at once


def page_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """A page's number. Without `valid` it stands for a cluster's own row, or for no next row."""
    return data.StructLayout({"number": bits_for(geometry.pages), "valid": 1})


def cursor_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """Where a visit is."""
    return data.StructLayout(
        {
            "cluster": geometry.cluster_bits,
            "page": page_layout(geometry),
            "previous": page_layout(geometry),
            "partner": geometry.cluster_bits,  # learning is done with the clusters below this
            "step": Step,
            "opening": 1,  # the last round is over, and `cluster` is the first in conflict
        }
    )


def entry_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """A connection that weighs `1 + excess`. An entry without excess is vacant."""
    return data.StructLayout(
        {
            "excess": geometry.weight_bits,
            "label": geometry.index_bits,
            "partner": geometry.cluster_bits,
            "partner_label": 0 if geometry.not_equal else geometry.index_bits,
        }
    )


def row_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """Some of a cluster's heavy connections, and the page that has more."""
    entries = data.ArrayLayout(entry_layout(geometry), geometry.entries)
    return data.StructLayout({"entries": entries, "link": page_layout(geometry)})


def inhibitions_layout(geometry: InterleavedGeometry) -> data.ArrayLayout:
    """For each entry, what it adds to the input of its label now."""
    one = data.StructLayout({"excess": geometry.weight_bits, "label": geometry.index_bits})
    return data.ArrayLayout(one, geometry.entries)


def planes_layout(labels: int, bits: int) -> data.ArrayLayout:
    """A number for each label, bit-sliced."""
    return data.ArrayLayout(labels, bits)


def placement_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """A write to every copy of the on labels."""
    address = geometry.cluster_bits + REPLICA_BITS
    return data.StructLayout({"valid": 1, "address": address, "label": geometry.index_bits})


def rules_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """The RULES and EPOCH registers, of which every engine keeps a copy."""
    return data.StructLayout(
        {
            "ties": 2,
            "needs_fall": 1,
            "trace": 1,
            "cap": geometry.weight_bits + 1,
            "last_cluster": geometry.cluster_bits,
            "mask": 16,
            "ceiling": PERIOD_BITS,
        }
    )


def request_layout(geometry: InterleavedGeometry) -> data.StructLayout:
    """An access that waits for its replica's turn. It holds still until its visit is over."""
    return data.StructLayout(
        {
            "access": Access,
            "replica": REPLICA_BITS,
            "cluster": geometry.cluster_bits,
            "page": page_layout(geometry),
            "index": ROW_WORD_BITS,  # of a row's entry or a replica's word
            "word": 32,
        }
    )
