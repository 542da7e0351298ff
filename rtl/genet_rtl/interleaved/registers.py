"""The interleaved engine's register map. This module does not import Amaranth."""

from enum import IntEnum

from genet_rtl.register_map import WINDOW_WORDS, Field, Register, RegisterMap, TieRule

MAGIC = int.from_bytes(b"GENI")
MAP_VERSION = 1
#: The low bits of an offset that choose a replica's word, and a row's.
REPLICA_WORD_BITS, ROW_WORD_BITS = 3, 4


class ReplicaWord(IntEnum):
    """The words that each replica has in the REPLICA window."""

    STANDING = 0
    CYCLES = 1
    MOVES = 2
    LEARNING_STEPS = 3
    BEST_CYCLE = 4
    PERIOD = 5
    SCHEDULE = 6


class Outgrown(IntEnum):
    """Why the engine cannot go on with a replica."""

    NO = 0
    PAGES = 1  # a row was full, and no page was left
    WEIGHT = 2  # a weight below the cap was the largest that an entry holds
    INPUTS = 3  # every input of a cluster saturated


IDENTITY = Register("IDENTITY", 0, "r", f'0x{MAGIC:08X}, "GENI".')
VERSION = Register("VERSION", 1, "r", f"{MAP_VERSION}, the version of this map.")
CASCADE = Register(
    "CASCADE",
    2,
    "r",
    "Geometry.",
    (Field("engines", 0, 16, "on each chip"), Field("chips", 16, 16, "in the cascade")),
)
CAPACITY = Register(
    "CAPACITY",
    3,
    "r",
    "Geometry.",
    (
        Field("clusters", 0, 12, "of a problem"),
        Field("labels", 12, 8, "in each cluster"),
        Field("neighbours", 20, 12, "of each cluster"),
    ),
)
DATAPATH = Register(
    "DATAPATH",
    4,
    "r",
    "Geometry.",
    (
        Field("weight_bits", 0, 4, "the width of a weight less 1"),
        Field("input_bits", 4, 4, "the width of an input"),
        Field("entries", 8, 4, "in a row"),
        Field("pages", 12, 12, "of each engine"),
        Field("not_equal", 24, 1, "the connections have the not-equal shape"),
    ),
)
RULES = Register(
    "RULES",
    5,
    "w",
    "The model, for all replicas.",
    (
        Field("ties", 0, 2, "a tied on label stays (0), competes (1), competes if in conflict (2)"),
        Field("needs_fall", 2, 1, "only a fall in energy is progress"),
        Field("trace", 3, 1, "record events, and wait while the buffer is full"),
        Field("cap", 4, 12, "where weights saturate, or 0 if a larger weight outgrows the engine"),
        Field("last_cluster", 16, 16, "the number of the last cluster in use"),
    ),
)
EPOCH = Register(
    "EPOCH",
    6,
    "w",
    "For decay that adjusts itself.",
    (
        Field("mask", 0, 16, "the cycles of an epoch, a power of two, less 1"),
        Field("ceiling", 16, 16, "the longest period, in 256ths of a learning step"),
    ),
)
CYCLE_LIMIT = Register(
    "CYCLE_LIMIT", 7, "rw", "Replicas rest after this many cycles. In a race, a solution lowers it."
)
COMMAND = Register(
    "COMMAND",
    8,
    "w",
    "Set one of the first three bits.",
    (
        Field("start", 0, 1, "search on, until every replica rests"),
        Field("stop", 1, 1, "each replica rests once its cycle and its learning are complete"),
        Field("clear", 2, 1, "erase the problem, the replicas, the counters and `refused`"),
        Field("race", 3, 1, "with `start`: stop as soon as the winner is certain"),
    ),
)
STATUS = Register(
    "STATUS",
    9,
    "r",
    "The core's state.",
    (
        Field("running", 0, 1, "a search is under way"),
        Field("refused", 2, 1, "an access was refused since the last clear"),
    ),
)
CLOCKS = Register("CLOCKS", 10, "r", "Clocks spent searching. It wraps.")
SELECT = Register(
    "SELECT",
    11,
    "w",
    "Whom the windows and the trace belong to.",
    (
        Field("replica", 0, 5, "0 to 23"),
        Field("engine", 5, 8, "counted through the cascade"),
        Field("lane", 16, 16, "for CONNECTIONS"),
    ),
)
TRACE_HEAD = Register("TRACE_HEAD", 12, "r", "Where the selected engine writes its next event.")
TRACE_TAIL = Register("TRACE_TAIL", 13, "w", "The first of its events that the host has not read.")

CLUSTER = Register(
    "CLUSTER",
    1 * WINDOW_WORDS,
    "rw",
    "By cluster, for the selected replica. Write each once.",
    (
        Field("on", 0, 8, "the index of the on label"),
        Field("best", 8, 8, "read only: the index that was on in the best state"),
        Field("last", 16, 8, "write only: the index of the last label in use"),
        Field("heavy", 24, 1, "read only: its row has an entry or a page"),
    ),
)
STREAM = Register(
    "STREAM", 2 * WINDOW_WORDS, "w", "The same: the xorshift state of its next draw, not 0."
)
REPLICA = Register(
    "REPLICA",
    3 * WINDOW_WORDS,
    "rw",
    "By `(engine << 5 \\| replica) << 3 \\| word`. Read its standing (0), cycles (1), moves (2), "
    "learning steps (3) and best cycle (4). Write its first period of decay in 256ths, or 0 for "
    "none (5), and then its schedule (6), which puts it in use.",
    (
        Field("best_conflicts", 0, 16, "standing: the fewest clusters in conflict; 0 is solved"),
        Field("outgrown", 16, 2, "standing: no (0), or by pages (1), a weight (2) or inputs (3)"),
        Field("patience", 0, 8, "schedule: K, the cycles in a row without progress"),
        Field("distance", 16, 16, "schedule: the clusters that an epoch should change, or 0"),
    ),
)
NEIGHBOURS = Register(
    "NEIGHBOURS",
    4 * WINDOW_WORDS,
    "w",
    "By `word << cluster bits \\| cluster`: its slot in each lane, as many lanes to a word as fit.",
)
CONNECTIONS = Register(
    "CONNECTIONS",
    5 * WINDOW_WORDS,
    "w",
    "By `slot << index bits \\| index`: the labels of that neighbour which this label of the "
    "selected lane is connected to. Over 32 labels, each has two words, the low one first.",
)
ROW = Register(
    "ROW",
    6 * WINDOW_WORDS,
    "r",
    "By `row << 4 \\| entry`, for the selected replica. Pages follow the clusters' rows, from "
    "`1 << cluster bits`. Entry 15 is the next row of the chain, or 0.",
    (
        Field("excess", 0, 8, "the weight less 1; 0 is no entry"),
        Field("label", 8, 6, "the index at this end"),
        Field("partner", 14, 10, "the cluster at the other end"),
        Field("partner_label", 24, 6, "the index there; not in the not-equal shape"),
    ),
)
TRACE = Register(
    "TRACE",
    7 * WINDOW_WORDS,
    "r",
    "The selected engine's ring of 512 events. The flags of one apply in this order.",
    (
        Field("ended", 0, 1, "a cycle has ended"),
        Field("learns", 1, 1, "a learning step begins"),
        Field("moved", 2, 1, "the cluster moved to the label"),
        Field("replica", 3, 5, "on this engine"),
        Field("label", 8, 6, "its index"),
        Field("cluster", 14, 10, "its number"),
    ),
)
LINK_ENTRY = (1 << ROW_WORD_BITS) - 1

MAP = RegisterMap(
    magic=MAGIC,
    version=MAP_VERSION,
    registers=tuple(value for value in globals().values() if isinstance(value, Register)),
    geometry=(CASCADE, CAPACITY, DATAPATH),
    constants={"TIES": TieRule, "WORD": ReplicaWord, "OUTGROWN": Outgrown},
)
