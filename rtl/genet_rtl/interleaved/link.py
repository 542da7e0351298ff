"""The ring that joins engines, on one chip or on many. One packet is on it at a time."""

from enum import IntEnum

from amaranth.lib import data

from genet_rtl.register_map import ADDRESS_BITS


class Op(IntEnum):
    """What a packet is. The last three are *polls*, whose data is the cycle limit."""

    IDLE = 0
    READ = 1  # the engine that is meant puts the word in `data`
    WRITE = 2
    HOLD = 3  # finish the cycle, and rest
    RUN = 4  # search on to the limit
    RACE = 5  # the same, and an engine with a solution lowers the limit to its cycle


#: A packet stands for one clock. An engine whose replicas are at work sets a poll's `is_busy`.
PACKET = data.StructLayout({"data": 32, "address": ADDRESS_BITS, "is_busy": 1, "op": Op})
