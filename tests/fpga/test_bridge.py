"""The board's end of the protocol, at its pins."""

import struct

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from genet_host.fpga.link import command, decode, encode
from genet_rtl import protocol
from genet_rtl.parallel import registers as reg

FLAG = bytes([protocol.FLAG])
LIMIT = reg.CYCLE_LIMIT.address


def setting(value):
    return command(LIMIT, 1, write=True) + struct.pack("<I", value)


def ask(pins, sequence=0, commands=b"", tag=0x35, **line):
    """The board's earlier sequence number and the words read, or None if it does not answer."""
    answer = pins.exchange(encode(bytes([tag, sequence]) + commands), **line)
    if not answer:
        return None
    before, body, after = answer.split(FLAG)
    reply = decode(body)
    assert before == after == b"" and reply[0] == tag ^ 0xFF
    return reply[1], *struct.unpack(f"<{len(reply) // 4}I", reply[2:])


def limit(pins):
    return ask(pins, 0, command(LIMIT, 1))[1]


def test_a_frame_is_as_documented():
    # 0xCBF43926 is the published check value of CRC-32.
    assert encode(b"123456789") == b"\x7e123456789\x26\x39\xf4\xcb\x7e"
    assert encode(b"\x7e\x7d").startswith(b"\x7e\x7d\x5e\x7d\x5d")
    assert command(0x40001, 3, write=True) == b"\x02\x01\x00\x84"


@given(st.lists(st.sampled_from([0x7E, 0x7D, 0x5E, 0x5D]) | st.integers(0, 255)).map(bytes))
@example(b"\x99\xa4]\xc2\r*~w")  # its check ends in an escaped byte
def test_any_payload_survives_framing(payload):
    body = encode(payload)[1:-1]
    assert FLAG not in body and decode(body) == payload
    assert decode(body[:-1]) is None


def test_every_tag_and_the_escaped_bytes_pass_both_ways(pins):
    for tag in range(256):
        value = int.from_bytes([0x7E, tag, 0x7D, 0x5E])
        reply = ask(pins, tag % 255 + 1, setting(value) + command(LIMIT, 1), tag=tag)
        assert reply[1:] == (value,)


def test_a_repeated_frame_reads_again_but_does_not_write_again(pins):
    assert ask(pins, 9, setting(1) + command(LIMIT, 1)) == (0, 1)
    assert ask(pins, 9, setting(2) + command(LIMIT, 1)) == (9, 1)
    assert ask(pins, 0, setting(3) + command(LIMIT, 1)) == (9, 1)
    assert ask(pins, 10, setting(4) + command(LIMIT, 1)) == (9, 4)


def test_no_single_fault_in_a_frame_has_any_effect(pins):
    ask(pins, 1, setting(5))
    frame = encode(bytes([1, 2]) + setting(0x7E7D0102))
    for at in range(1, len(frame) - 1):
        head, byte, tail = frame[:at], frame[at], frame[at + 1 :]
        for replacement in ([], [byte ^ 1 << at % 8], [byte, byte], [protocol.FLAG]):
            if replacement != [protocol.ESCAPE] * 2:  # which reads as one
                assert pins.exchange(head + bytes(replacement) + tail) == b""
    assert limit(pins) == 5


@pytest.mark.parametrize(
    "stray", [b"AT+CGMI\r\n", b"\x7d", b"\x7e\0\0\0\0\x7e", b"\x7e\x01", bytes(3000), FLAG * 9]
)
def test_the_next_frame_after_stray_bytes_is_understood(pins, stray):
    pins.exchange(stray)
    assert ask(pins, 0, command(reg.IDENTITY.address, 1)) == (0, reg.MAGIC)


def test_the_longest_request_is_taken_and_a_longer_one_is_not(pins):
    room = protocol.REQUEST_BYTES - 2 - protocol.CHECK_BYTES
    commands = b"".join(map(setting, range(room // 8))).ljust(room, b"\0")
    assert ask(pins, 1, commands) == (0,)
    assert ask(pins, 2, setting(999) + commands[8:] + b"\0") is None
    assert limit(pins) == room // 8 - 1


def test_a_command_that_is_cut_short_is_not_carried_out(pins):
    assert ask(pins, 1, setting(6) + setting(7)[:-1]) == (0,)
    assert limit(pins) == 6


@pytest.mark.parametrize("error", [-0.015, 0.015])
def test_the_adapters_rate_may_be_a_little_off(pins, error):
    baud = protocol.BAUD_RATES[0] * (1 + error)
    for sequence, value in enumerate((0x00FF55AA, 0x80017FFE), 1):
        commands = setting(value) * 20 + command(LIMIT, 1)
        assert ask(pins, sequence, commands, baud=baud)[1] == value
