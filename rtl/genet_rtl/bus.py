"""The core's own register bus."""

from amaranth import Cat, Const, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from genet_rtl.logic import resized
from genet_rtl.register_map import ADDRESS_BITS, OFFSET_BITS, Register

#: As the initiator sees it. It holds `valid`, `write`, `address` and `write_data` until the one
#: clock in which `ready` is high, when `read_data` and `error` stand. The next transfer may begin
#: in the clock after that. Addresses count words.
REGISTER_BUS = wiring.Signature(
    {
        "valid": Out(1),
        "write": Out(1),
        "address": Out(ADDRESS_BITS),
        "write_data": Out(32),
        "ready": In(1),
        "read_data": In(32),
        "error": In(1),
    }
)


def field(word: Value, register: Register, name: str) -> Value:
    """Return the bits of one of the register's fields."""
    return word[register[name].shift :][: register[name].width]


def packed(register: Register, **values: Value | int) -> Value:
    """`Register.pack`, as plain wiring."""
    pieces, filled = [], 0
    for name, value in sorted(values.items(), key=lambda item: register[item[0]].shift):
        pieces += [Const(0, register[name].shift - filled), resized(value, register[name].width)]
        filled = register[name].shift + register[name].width
    return Cat(pieces)


def is_at(address: Value, register: Register) -> Value:
    """Tell whether the address is that of the register, or lies in its window."""
    low = OFFSET_BITS if register.is_window else 0
    return address[low:] == register.address >> low
