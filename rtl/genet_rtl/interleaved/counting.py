"""Pipelined sums and searches over many lanes.

Sums are bit-sliced. A *plane* has one bit of a number for every label, so each bit position is the
adder of one label node, and a simulator adds for all labels with one operation on a word.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest
from operator import or_
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Value

from genet_rtl.geometry import bits_for
from genet_rtl.logic import delayed, first, resized, tree, wire

_LUT_INPUTS = 4


def _compressed(columns: list[list[Any]]) -> list[list[Any]]:
    """Apply one level of adders. The last column collects what overflows the others."""
    *numbers, overflow = columns
    result: list[list[Any]] = [[] for _ in columns]
    is_settled = True
    for place, planes in enumerate(numbers):
        threes = len(planes) // 3 * 3
        for at in range(0, threes, 3):
            a, b, c = planes[at : at + 3]
            result[place].append(a ^ b ^ c)
            result[place + 1].append(a & b | c & (a | b))
        if is_settled and len(planes) == 2:  # no carry is to come that would fill a whole adder
            result[place].append(planes[0] ^ planes[1])
            result[place + 1].append(planes[0] & planes[1])
        else:
            result[place] += planes[threes:]
        is_settled &= len(planes) <= 1
    groups = range(0, len(overflow), _LUT_INPUTS)
    result[-1] += [reduce(or_, overflow[at : at + _LUT_INPUTS]) for at in groups]
    return result


def saturating_sum(
    m: Module, numbers: Sequence[Sequence[Value | None]], bits: int, clocks: int, name: str
) -> list[Value]:
    """Add up numbers that are lists of planes, lowest first, in exactly `clocks` stages.

    The sum has `bits` planes, and is all ones where it would need more.
    """

    columns = [[plane for plane in same if plane is not None] for same in zip_longest(*numbers)]
    width = len(columns[0][0])
    overflow = [plane for column in columns[bits:] for plane in column]
    columns = [*(columns + [[]] * bits)[:bits], overflow]

    levels, rehearsal = 0, [[0] * len(column) for column in columns]
    while max(map(len, rehearsal)) > 1:
        levels, rehearsal = levels + 1, _compressed(rehearsal)
    # The first stage gets the fewest levels, because its planes have come the furthest.
    for stage in range(clocks):
        for _ in range(levels * stage // clocks, levels * (stage + 1) // clocks):
            columns = [[wire(m, p, name) for p in column] for column in _compressed(columns)]
        if stage < clocks - 1:
            columns = [[delayed(m, plane, name) for plane in column] for column in columns]
    *total, overflows = (column[0] if column else Const(0, width) for column in columns)
    return [delayed(m, plane | overflows, name) for plane in total]


class Lowest(NamedTuple):
    """The lowest set bit of a word."""

    number: Value
    exists: Value
    #: A higher bit is set too.
    has_more: Value


def lowest_set(m: Module, word: Value, name: str) -> Lowest:
    """Find the lowest set bit in two stages: within groups, and then among them."""
    size = 1 << (bits_for(len(word)) + 1) // 2
    word = wire(m, word, name)
    groups = [resized(word[at : at + size], size) for at in range(0, len(word), size)]
    nothing = [Const(0, 0)] * size
    places = [delayed(m, first(m, group, nothing, name)[0], name) for group in groups]
    occupied = delayed(m, Cat(group.any() for group in groups), name)
    crowded = delayed(m, Cat(_several(group) for group in groups), name)
    group, place = first(m, occupied, places, name)
    return Lowest(
        delayed(m, resized(Cat(place, group), bits_for(len(word))), f"{name}_number"),
        delayed(m, occupied.any(), f"{name}_exists"),
        delayed(m, crowded.any() | _several(occupied), f"{name}_has_more"),
    )


def _several(bits: Value) -> Value:
    """Tell whether two or more bits are set, without a carry chain."""
    return tree((bits[at] & bits[:at].any() for at in range(len(bits))), or_)


def from_number(number: Value, count: int) -> Value:
    """Return `count` bits, which are set from this one up."""
    return (Const((1 << count) - 1, count) << number)[:count]
