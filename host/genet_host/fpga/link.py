"""The host's end of the serial link, whose frames `genet_rtl.protocol` describes."""

import errno
import os
import secrets
import struct
import termios
import time
import zlib
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import serial

from genet_host.chip.bus import Bus, Words
from genet_rtl import protocol
from genet_rtl.parallel.registers import IDENTITY
from genet_sim.errors import TargetError

_FLAG, _ESCAPE = bytes([protocol.FLAG]), bytes([protocol.ESCAPE])
#: In this order for escaping, and in the other for undoing it.
_ESCAPES = [(byte, _ESCAPE + bytes([byte[0] ^ protocol.FLIP])) for byte in (_ESCAPE, _FLAG)]
_HEAD_BYTES, _SYMBOL_BITS = 2, 10
_MOST_WORDS = (protocol.REQUEST_BYTES - _HEAD_BYTES - protocol.CHECK_BYTES) // 4
_FEWEST_WORDS = 4

#: How long to wait for each try in turn, beyond the time on the wire. The first allows for the
#: 16 ms that a USB adapter may hold bytes back. Tries are counted, and not timed, so that a host
#: that was suspended does not blame the board.
_WAITS = (*[0.05] * 8, *[0.1] * 8, *[0.25] * 4, 0.5, 0.5, 1.0)
_GREETING_WAITS = (0.05, 0.05, 0.05, 0.1, 0.1, 0.2, 0.5)
_POLL_SECONDS, _WRITE_SECONDS = 0.01, 2.0


def encode(payload: bytes) -> bytes:
    body = payload + struct.pack("<I", zlib.crc32(payload))
    for plain, escaped in _ESCAPES:
        body = body.replace(plain, escaped)
    return _FLAG + body + _FLAG


def decode(body: bytes) -> bytes | None:
    """The payload of what lay between two flags, or None if it is damaged."""
    if body.endswith(_ESCAPE):  # the byte that it announced is lost
        return None
    for plain, escaped in reversed(_ESCAPES):
        body = body.replace(escaped, plain)
    payload, check = body[: -protocol.CHECK_BYTES], body[-protocol.CHECK_BYTES :]
    return payload if check == struct.pack("<I", zlib.crc32(payload)) else None


def command(address: int, count: int, *, write: bool = False) -> bytes:
    word = count - 1 | address << protocol.ADDRESS_SHIFT | write << protocol.WRITE_SHIFT
    return struct.pack("<I", word)


class _Request(NamedTuple):
    commands: bytes
    writes: int
    reads: int


class SerialBus(Bus):
    """A board on a serial port. Writes wait for the next read, and share frames with it.

    After a try that gets no reply, an empty request asks which frame the board had last. So the
    host knows whether the writes were done, and is free to send them again in shorter frames.
    """

    def __init__(self, port: str) -> None:
        self.name = port
        #: Tries that got no reply, since the board first answered.
        self.retries = 0
        self._unsent: deque[tuple[int, Words]] = deque()
        self._frame_words = _MOST_WORDS
        # A reply that was meant for the program before must not pass for one of ours.
        self._tag = secrets.randbits(8)
        self._heard = False  # anything at all, in the last try
        self._port = _open(port)
        try:
            self._sequence = self._greet()
        except BaseException:
            self._hang_up()
            raise

    @property
    def baud(self) -> int:
        return self._port.baudrate

    def write(self, address: int, words: Words) -> None:
        self._unsent.append((address, np.array(words, dtype="<u4")))

    def read(self, address: int, count: int) -> Words:
        data = b""
        try:
            while self._unsent or len(data) < 4 * count:
                done = len(data) // 4
                data += self._advance(address + done, count - done)
        except BaseException:
            self._unsent.clear()  # some of them may have been done
            raise
        return np.frombuffer(data, dtype="<u4").astype(np.uint32)

    def close(self) -> None:
        try:
            self.read(0, 0)
        finally:
            self._hang_up()

    def _hang_up(self) -> None:
        with suppress(OSError, termios.error):  # or closing would wait for a dead adapter to drain
            self._port.reset_output_buffer()
        self._port.close()

    def _greet(self) -> int:
        """Find the board's baud rate. Returns its sequence number."""
        heard = False
        for wait in _GREETING_WAITS:
            for baud in protocol.BAUD_RATES:
                try:
                    self._port.baudrate = baud
                except (ValueError, OSError, termios.error):
                    continue  # not every adapter has every rate
                if reply := self._try(0, _Request(command(IDENTITY.address, 1), 0, 1), wait):
                    return reply[0]
                heard |= self._heard
        rates = ", ".join(f"{baud:,}" for baud in protocol.BAUD_RATES)
        raise TargetError(
            f"{self.name} is not a GENET board: it sends data, but none of it in our protocol"
            if heard
            else f"no board answers on {self.name} at {rates} baud: is this the right port, and "
            "is the bitstream from 'genet build' loaded?"
        )

    def _advance(self, address: int, count: int) -> bytes:
        """Get one frame through, and return what it read."""
        waits = iter(_WAITS)
        for wait in waits:
            request = self._next_request(address, count)
            sequence = self._sequence % 255 + 1 if request.writes else 0
            if reply := self._try(sequence, request, wait):
                self._expect(reply[0], sequence)
                self._confirm(sequence, request)
                self._frame_words = min(self._frame_words * 5 // 4, _MOST_WORDS)
                return reply[1:]
            self.retries += 1
            used = request.writes + request.reads
            self._frame_words = max(min(self._frame_words, 2 * used) // 2, _FEWEST_WORDS)
            if sequence:
                probes = (self._try(0, _Request(b"", 0, 0), wait) for wait in waits)
                if (reply := next(filter(None, probes), None)) and self._expect(reply[0], sequence):
                    self._confirm(sequence, request)
                    return b""
        raise TargetError(
            f"the link to {self.name} is too noisy: no frame got through in {len(_WAITS)} tries"
            if self._heard
            else f"the board on {self.name} has stopped answering: it hangs, or has lost its power "
            "or its bitstream"
        )

    def _expect(self, reported: int, sent: int) -> bool:
        """Whether the board already had the frame that was sent."""
        if reported != self._sequence and not (sent and reported == sent):
            raise TargetError(f"the board on {self.name} was reset, or another program is using it")
        return reported == sent

    def _next_request(self, address: int, count: int) -> _Request:
        commands, writes, room = b"", 0, self._frame_words
        for start, words in self._unsent:
            piece = words[: max(room - 1, 0)]
            if len(piece):
                commands += command(start, len(piece), write=True) + piece.tobytes()
            writes, room = writes + len(piece), room - 1 - len(piece)
            if room < 1:
                return _Request(commands, writes, 0)
        reads = min(count, self._frame_words)
        return _Request(commands + command(address, reads) if reads else commands, writes, reads)

    def _confirm(self, sequence: int, request: _Request) -> None:
        self._sequence = sequence or self._sequence
        left = request.writes
        while left:
            address, words = self._unsent.popleft()
            if left < len(words):
                self._unsent.appendleft((address + left, words[left:]))
            left -= min(left, len(words))

    def _try(self, sequence: int, request: _Request, wait: float) -> bytes | None:
        """The reply without its tag, or None if no sound one came in time."""
        self._tag = (self._tag + 1) % 256
        frame = encode(bytes([self._tag, sequence]) + request.commands)
        length = _HEAD_BYTES + 4 * request.reads
        on_wire = (len(frame) + 2 * length) * _SYMBOL_BITS / self.baud
        unfinished, self._heard = b"", False
        try:
            self._port.write(frame)
            deadline = time.monotonic() + on_wire + wait
            while True:
                is_last = time.monotonic() > deadline
                arrived = self._port.read(self._port.in_waiting or 1)
                self._heard |= bool(arrived)
                *bodies, unfinished = (unfinished + arrived).split(_FLAG)
                for reply in map(decode, bodies):
                    if reply and len(reply) == length and reply[0] == self._tag ^ 0xFF:
                        return reply[1:]
                if is_last:
                    return None
        except serial.SerialTimeoutException:
            raise TargetError(f"{self.name} takes no more data: its adapter hangs") from None
        except OSError as error:
            raise TargetError(f"lost {self.name}: was the cable unplugged? ({error})") from None


def _open(name: str) -> serial.Serial:
    try:
        port = serial.Serial(
            name, timeout=_POLL_SECONDS, write_timeout=_WRITE_SECONDS, exclusive=True
        )
    except (OSError, ValueError) as error:
        raise TargetError(f"cannot open {name}: {_reason(error)}") from None
    # FTDI adapters on Linux then hold bytes back for 1 ms, and not 16. Others lack the setting.
    with suppress(ValueError, NotImplementedError, AttributeError):
        port.set_low_latency_mode(True)
    return port


def _reason(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number in (errno.EAGAIN, errno.EBUSY):
        return "another program is using it"
    if number == errno.EACCES:
        return "permission denied; on Linux, join the group that owns it, usually dialout"
    if number == errno.ENOENT:
        return f"there is no such device; {known_ports()}"
    return os.strerror(number) if number else "it is not a serial port"


def known_ports() -> str:
    from serial.tools.list_ports import comports

    ports = sorted(f"{port.device} ({port.description})" for port in comports() if port.vid)
    return f"the USB serial ports are {', '.join(ports)}" if ports else "no USB serial port is seen"
