"""The parallel engine's register map. This module does not import Amaranth."""

from enum import IntEnum

from genet_rtl.register_map import WINDOW_WORDS, Field, Register, RegisterMap, TieRule

MAGIC = int.from_bytes(b"GENT")
MAP_VERSION = 1


class LoadKind(IntEnum):
    """What a word written to LOAD does with its operand."""

    ROW = 0  # the label becomes the row
    COLUMN = 1  # the label becomes the column
    PAIR = 2  # the label becomes the column, and is connected to the row
    NODE = 3  # the node becomes the row
    MEMBER = 4  # the label joins the set of the row's node


class EventKind(IntEnum):
    """An entry of the trace."""

    MOVE = 0
    CYCLE = 1  # a cycle ended
    LEARN = 2  # a cycle ended with a learning step


IDENTITY = Register("IDENTITY", 0, "r", f'0x{MAGIC:08X}, "GENT".')
VERSION = Register("VERSION", 1, "r", f"{MAP_VERSION}, the version of this map.")
CASCADE = Register(
    "CASCADE",
    2,
    "r",
    "Geometry.",
    (Field("clusters", 0, 16, "on each chip"), Field("chips", 16, 16, "in the cascade")),
)
CAPACITY = Register(
    "CAPACITY",
    3,
    "r",
    "Geometry.",
    (Field("labels", 0, 16, "in each cluster"), Field("nodes", 16, 16, "in the cascade")),
)
DATAPATH = Register(
    "DATAPATH",
    4,
    "r",
    "Geometry.",
    (
        Field("weight_bits", 0, 8, "the width of a weight"),
        Field("input_bits", 8, 8, "the width of an input"),
        Field("stages", 16, 8, "of the winner-take-all pipeline"),
        Field("not_equal", 24, 1, "the weight memories have the not-equal shape"),
    ),
)
RULES = Register(
    "RULES",
    5,
    "rw",
    "The model.",
    (
        Field("ties", 0, 2, "a tied on label stays (0), competes (1), competes if in conflict (2)"),
        Field("graded", 2, 1, "a node's output grows with its excess"),
        Field("needs_fall", 3, 1, "only a fall in energy is progress"),
        Field("trace", 4, 1, "record events, and stop before the buffer can overflow"),
        Field("cap", 16, 16, "where weights saturate, at least 1"),
    ),
)
SCHEDULE = Register(
    "SCHEDULE",
    6,
    "rw",
    "When to learn.",
    (
        Field("patience", 0, 16, "K, the cycles in a row without progress"),
        Field("decay", 16, 16, "P, or 0 for no decay"),
    ),
)
CYCLE_LIMIT = Register("CYCLE_LIMIT", 7, "rw", "Stop when a cycle brings CYCLES to this value.")
COMMAND = Register(
    "COMMAND",
    8,
    "w",
    "Set one bit.",
    (
        Field("start", 0, 1, "empty the trace and search on, unless solved"),
        Field("stop", 1, 1, "stop once this cycle and its learning are complete"),
        Field("clear", 2, 1, "erase the problem, the counters and `refused`"),
    ),
)
STATUS = Register(
    "STATUS",
    9,
    "r",
    "The first of seven words that make a progress report.",
    (
        Field("running", 0, 1, "a search is under way"),
        Field("solved", 1, 1, "a cycle ended with no conflict"),
        Field("refused", 2, 1, "an access was refused since the last clear"),
        Field("events", 16, 16, "entries in the trace"),
    ),
)
CLOCKS = Register("CLOCKS", 10, "r", "Clocks spent searching. Like all counters, it wraps.")
CYCLES = Register("CYCLES", 11, "r", "Cycles completed.")
MOVES = Register("MOVES", 12, "r", "Changes of label.")
LEARNING_STEPS = Register("LEARNING_STEPS", 13, "r", "Learning steps.")
BEST_CONFLICTS = Register(
    "BEST_CONFLICTS", 14, "r", "The fewest clusters in conflict at the end of a cycle."
)
BEST_CYCLE = Register("BEST_CYCLE", 15, "r", "The first cycle that ended with so few.")

CLUSTER = Register(
    "CLUSTER",
    1 * WINDOW_WORDS,
    "rw",
    "By cluster id. Write each once, after the connections.",
    (
        Field("on", 0, 8, "the index of the on label"),
        Field("best", 8, 8, "read only: the index that was on at the end of BEST_CYCLE"),
        Field("last", 16, 8, "write only: the index of the last label in use"),
    ),
)
STREAM = Register(
    "STREAM", 2 * WINDOW_WORDS, "w", "By cluster id: the xorshift state of its next draw, not 0."
)
NODE = Register(
    "NODE",
    3 * WINDOW_WORDS,
    "rw",
    "By node number. Write each once, after the clusters.",
    (
        Field("weight", 0, 16, "read only"),
        Field("excess", 16, 16, "write only: the first count minus the limit, signed"),
    ),
)
LOAD = Register(
    "LOAD",
    4 * WINDOW_WORDS,
    "w",
    "Connections and node members. Every address in the window is the same port.",
    (
        Field("operand", 0, 16, "a label id or a node number"),
        Field("kind", 16, 3, "row (0), column (1), pair (2), node (3) or member (4)"),
        Field("bitmap", 0, 31, "the next 31 pairs of the row's and the column's clusters"),
        Field("packed", 31, 1, "the word is a bitmap, and has no kind or operand"),
    ),
)
WEIGHT = Register(
    "WEIGHT", 5 * WINDOW_WORDS, "r", "By label id: its weight to the row's label, or 0 if none."
)
TRACE = Register(
    "TRACE",
    6 * WINDOW_WORDS,
    "r",
    "Events since the last start, in order.",
    (
        Field("label", 0, 16, "the id of the label that a move turned on"),
        Field("kind", 16, 2, "move (0), end of cycle (1), end of cycle with learning (2)"),
    ),
)

MAP = RegisterMap(
    magic=MAGIC,
    version=MAP_VERSION,
    registers=tuple(value for value in globals().values() if isinstance(value, Register)),
    geometry=(CASCADE, CAPACITY, DATAPATH),
    constants={"TIES": TieRule, "LOAD": LoadKind, "EVENT": EventKind},
)
