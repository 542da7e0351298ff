"""The messages of a chip's broadcast bus, which are also those of the link between chips."""

from enum import IntEnum

from amaranth import Cat, Value
from amaranth.lib import data

from genet_rtl.geometry import OPERAND_BITS, Geometry
from genet_rtl.logic import resized, times


class Op(IntEnum):
    """What a message does. Each comment starts with the operand."""

    IDLE = 0
    # The search.
    LEAVE = 1  # label: it went off, so subtract its row
    ENTER = 2  # label: it came on, so add its row; the flag marks a fall in energy
    LEARN = 3  # label: raise its weights to on labels
    DECAY = 4  # label: lower its weights above 1; the flag says that it is on
    AGE = 5  # the labels marked heavy become due for decay
    RECORD = 6  # this state is the best so far
    TURN = 7  # a token, for the next chip only
    NODE_UP = 8  # node: the mover entered its set
    NODE_DOWN = 9  # node: the mover left its set
    NODE_LEARN = 10  # node: raise its weight
    NODE_DECAY = 11  # node: lower its weight
    # The host's accesses.
    NODE_LOAD = 12  # node: give it weight 1, and the cursor's bits as its excess
    WIPE = 13  # label and node at once: erase their rows, and reset every cluster
    SELECT = 14  # label: move the cursor there
    SIZE = 15  # label: move the cursor there; it is its cluster's last
    PLACE = 16  # label: move the cursor there, and turn it on
    CONNECT = 17  # label: give its row weight 1 at the cursor
    MEMBER = 18  # node: the cursor's label joins its set
    SEED = 19  # 16 bits to shift into the stream of the cursor's cluster
    RULES = 20  # the low half of the RULES register
    CAP = 21  # the weight cap
    READ_LABELS = 22  # the cursor's cluster replies with its on and best labels
    READ_WEIGHT = 23  # label: the cursor's cluster replies with that row's weight at the cursor
    READ_NODE = 24  # node: the first chip replies with its weight
    REPLY = 25  # the answer to a read


#: These reach the label nodes one clock later than a weight row does.
NODE_OPS = (Op.NODE_UP, Op.NODE_DOWN, Op.NODE_LEARN, Op.NODE_DECAY, Op.NODE_LOAD)


class Phase(IntEnum):
    """What each chip does in its turn, as the token goes once round the ring."""

    MOVE = 0
    CENSUS = 1
    LEARN = 2
    DECAY = 3


#: All zeros is IDLE, so the chip merges its senders with an OR.
MESSAGE = data.StructLayout({"operand": OPERAND_BITS, "flag": 1, "op": Op})
TOKEN = data.StructLayout({"conflicts": OPERAND_BITS - 2, "phase": Phase})


def link_layout(geometry: Geometry) -> data.StructLayout:
    """A message and the position of the chip that sent it."""
    return data.StructLayout({"message": MESSAGE, "origin": geometry.chip_bits})


def rules_layout(geometry: Geometry) -> data.StructLayout:
    """The RULES register, of which every chip keeps a copy."""
    return data.StructLayout(
        {"ties": 2, "graded": 1, "needs_fall": 1, "trace": 1, "cap": geometry.weight_bits}
    )


def label_layout(geometry: Geometry) -> data.StructLayout:
    return data.StructLayout(
        {"index": geometry.index_bits, "cluster": geometry.cluster_bits, "chip": geometry.chip_bits}
    )


def as_label(geometry: Geometry, operand: Value) -> data.View:
    return data.View(label_layout(geometry), operand[: geometry.label_id_bits])


def local_row(geometry: Geometry, label: data.View) -> Value:
    """Ids have gaps, but rows have none: block RAM is the scarcest part of a large design."""
    if geometry.labels == 1 << geometry.index_bits:
        return Cat(label.index, label.cluster)
    return times(label.cluster, geometry.labels) + label.index


def message(op: Op | Value, operand: Value | int = 0, flag: Value | int = 0) -> Value:
    """The bits of one message."""
    return Cat(resized(operand, OPERAND_BITS), flag, Value.cast(op))
