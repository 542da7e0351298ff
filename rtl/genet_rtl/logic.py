# amaranth: UnusedElaboratable=no
"""Small combinational structures. Every level of a tree is a signal, to keep elaboration linear."""

from collections.abc import Callable, Iterable, Sequence
from operator import add, or_

from amaranth import Cat, Const, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib.memory import Memory

from genet_rtl.geometry import bits_for


def wire(m: Module, value: Value, name: str) -> Signal:
    """`value` under a name."""
    signal = Signal(Value.cast(value).shape(), name=name)
    m.d.comb += signal.eq(value)
    return signal


def delayed(m: Module, value: Value, name: str) -> Signal:
    """`value` one clock later. The register has no reset, as it is rewritten at every clock."""
    signal = Signal(Value.cast(value).shape(), name=name, reset_less=True)
    m.d.sync += signal.eq(value)
    return signal


def block_ram(shape: ShapeLike, depth: int) -> Memory:
    """The core never uses a word that is read as it is written, so no bypass logic is wanted.

    A `Library` builds one copy of each block, which leaves the memories of the others unused.
    """
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})


def resized(value: Value | int, width: int) -> Value:
    """An unsigned value, cut or extended with zeros."""
    return Cat(Value.cast(value), Const(0, width))[:width]


def pairwise(items: Sequence[Value], combine: Callable[[Value, Value], Value]) -> list[Value]:
    """One level of a tree. An odd item passes through."""
    combined = [combine(*items[at : at + 2]) for at in range(0, len(items) - 1, 2)]
    return combined + list(items[2 * len(combined) :])


def tree(items: Iterable[Value], combine: Callable[[Value, Value], Value]) -> Value:
    """A balanced reduction, for a `combine` that uses each operand once."""
    level = list(items)
    while len(level) > 1:
        level = pairwise(level, combine)
    return level[0]


def select(one_hot: Value, values: Sequence[Value]) -> Value:
    """The value whose bit is set, or 0."""
    return tree((Mux(one_hot[at], value, 0) for at, value in enumerate(values)), or_)


def encode(one_hot: Value) -> Value:
    """The number of the set bit."""
    count = len(one_hot)
    masks = (sum(1 << at for at in range(count) if at >> bit & 1) for bit in range(bits_for(count)))
    return Cat((one_hot & mask).any() for mask in masks)


def decode(number: Value, count: int) -> Value:
    return resized(Const(1) << number, count)


def first(m: Module, requests: Value, payloads: Sequence[Value], name: str) -> tuple[Value, Value]:
    """The number and the payload of the lowest request, in logarithmic depth."""
    width = len(payloads[0])
    level = [Cat(requests[at], payload) for at, payload in enumerate(payloads)]
    while len(level) > 1:
        if len(level) % 2:
            level.append(level[-1])
        lower = pairwise(level, lambda low, high: Mux(low[0], Cat(low, 0), Cat(high, 1)))
        level = [wire(m, winner, name) for winner in lower]
    return level[0][1 + width :], level[0][1 : 1 + width]


def small_count(bits: Value) -> Value:
    """The ones among at most four bits: one LUT per output, where an adder takes a carry chain."""
    a, b, c, d = resized(bits, 4)
    twos = (a & b) ^ (c & d) ^ ((a ^ b) & (c ^ d))
    return Cat(bits.xor(), twos, a & b & c & d)[: len(bits).bit_length()]


def count_ones(bits: Value) -> Value:
    groups = (small_count(bits[at : at + 4]) for at in range(0, len(bits), 4))
    return tree(groups, add)[: len(bits).bit_length()]


def times(value: Value, constant: int) -> Value:
    """A product as shifts and adds, which are faster than the way to a multiplier and back."""
    bits = range(constant.bit_length())
    return tree((value.shift_left(bit) for bit in bits if constant >> bit & 1), add)


def below(value: Value, bound: int) -> Value:
    """`value < bound`, with a comparator no wider than the bound."""
    bits = max(bound - 1, 0).bit_length()
    fits = value[bits:] == 0
    return fits if bound == 1 << bits else fits & (value[:bits] < bound)
