"""The real command, through pyserial and a pseudo-terminal, into the design at its pins."""

import os
import random
import time

import numpy as np
import pytest

import genet_hw
from genet_host.chip.compare import compare
from genet_host.chip.simulator import ChipSimulator
from genet_host.chip.sizing import resolve
from genet_host.fpga import link
from genet_host.fpga.link import SerialBus
from genet_hw import TargetError
from genet_rtl.parallel import registers as reg
from genet_sim.job import Job
from tests.commands import genet
from tests.conftest import EXAMPLES
from tests.fpga.board import Noise, Pins, Stranger, Terminal
from tests.fpga.conftest import CLOCK_MHZ, GEOMETRY
from tests.networks import random_network
from tests.rtl.designs import CHIP_DEFAULTS

SMALL = EXAMPLES / "five_variables.genet"


def on_cpu(path, **options):
    problem = genet_hw.read(path, colours=options.pop("colours", None))
    return genet_hw.solve(problem, target="cpu", **{**CHIP_DEFAULTS, **options})


def assert_same(got, expected):
    assert got["assignment"] == {str(name): value for name, value in expected.assignment.items()}
    for key in ("status", "cycles", "moves", "replica", "energy"):
        assert got[key] == getattr(expected, key)


def solve(port, path, *options):
    return genet("solve", path, "--target", "fpga", "--port", port, *options)


def test_a_board_gives_the_cpus_answer_to_one_problem_after_another(pins, puzzle):
    petersen = EXAMPLES / "petersen.col"
    with Terminal(pins) as terminal:
        first = solve(terminal.port, puzzle, "--seed", 3, "--json").json()
        options = ("--colours", 2, "--max-cycles", 200, "--replicas", 2, "--json")
        odd_cycles = solve(terminal.port, petersen, *options).json(status=1)
        shown = solve(terminal.port, EXAMPLES / "committee.cnf").output
    assert_same(first, on_cpu(puzzle, seed=3))
    assert_same(odd_cycles, on_cpu(petersen, colours=2, max_cycles=200, replicas=2))
    assert first["target"] == "fpga" and first["details"]["design"] == str(GEOMETRY)
    assert first["details"]["load_seconds"] > 0
    assert first["details"]["clocks"] > first["moves"] * GEOMETRY.clocks_per_move
    assert "Solved in" in shown and "load seconds: " in shown
    assert pins.was_lit


def test_a_slow_adapter_does_not_hold_the_search_to_short_runs(pins):
    def inbound(data):
        time.sleep(0.016 * bool(data))
        sent.append(data)
        return data

    sent = []
    with Terminal(pins, inbound) as terminal:
        problem = genet_hw.read(EXAMPLES / "petersen.col", colours=2)
        result = genet_hw.solve(problem, target="fpga", port=terminal.port, max_cycles=300)
    starts = b"".join(sent).count(link.command(reg.CYCLE_LIMIT.address, 2, write=True))
    assert result.cycles == 300 and 0 < starts < 30


def test_corrupted_dropped_and_duplicated_bytes_change_nothing(pins, puzzle, tmp_path):
    inbound, outbound = Noise(0.004, seed=1), Noise(0.01, seed=2)
    with Terminal(pins, inbound, outbound) as terminal:
        done = solve(terminal.port, puzzle, "--seed", 3, "--json", "--trace", tmp_path / "board")
    assert_same(done.json(), on_cpu(puzzle, seed=3, trace=tmp_path / "cpu"))
    assert (tmp_path / "board").read_text() == (tmp_path / "cpu").read_text()
    assert set(inbound.faults) == set(outbound.faults) == set(Noise.KINDS)


class EveryThird:
    """Loses every third frame whole, or sends it twice."""

    def __init__(self, copies):
        self.copies, self.frames, self._held = copies, 0, b""

    def __call__(self, data):
        self._held += data
        if self._held.count(0x7E) < 2:
            return b""
        end = self._held.index(0x7E, 1) + 1
        frame, self._held = self._held[:end], self._held[end:]
        self.frames += 1
        return frame * (1 if self.frames % 3 else self.copies)


@pytest.mark.parametrize(
    ("direction", "copies"), [("inbound", 0), ("outbound", 0), ("inbound", 6), ("outbound", 2)]
)
def test_each_word_is_written_once_when_whole_frames_are_lost_or_repeated(pins, direction, copies):
    network = random_network(4, [5, 4, 5, 3, 5], density=0.7, nodes=2)
    fault = EveryThird(copies)
    with Terminal(pins, **{direction: fault}) as terminal, SerialBus(terminal.port) as bus:
        bus._frame_words = 8
        chip = ChipSimulator(resolve(Job(network, trace=True)), [bus])
        verification = compare(chip, 20)
    assert verification.difference is None and verification.learning_steps
    assert fault.frames > 30 and (copies or bus.retries > 10)


def test_sequence_numbers_wrap_and_carry_over_to_the_next_program(pins):
    with Terminal(pins) as terminal:
        for first in (0, 255, 510):
            with SerialBus(terminal.port) as bus:
                for value in range(first, min(first + 255, 520)):
                    bus.write(reg.CYCLE_LIMIT.address, np.array([value]))
                    assert bus.read(reg.CYCLE_LIMIT.address, 1).tolist() == [value]


def test_the_host_finds_a_slower_baud_rate(design):
    pins = Pins(design, CLOCK_MHZ * 1e6 / 3)
    with Terminal(pins) as terminal, SerialBus(terminal.port) as bus:
        assert bus.baud == 1_000_000
        assert bus.read(reg.IDENTITY.address, 1).tolist() == [reg.MAGIC]
    pins.close()


def test_a_problem_that_is_too_large_is_refused_and_the_port_is_freed(pins):
    with Terminal(pins) as terminal:
        with pytest.raises(genet_hw.InputError, match="11 clusters, 1 more than its 10"):
            genet_hw.solve(
                genet_hw.generators.random_binary(11, 2), target="fpga", port=terminal.port
            )
        assert genet_hw.solve(genet_hw.read(SMALL), target="fpga", port=terminal.port)


def failure(port, path=SMALL, *options):
    ports = [] if port is None else ["--port", port]
    done = genet("solve", path, "--target", "fpga", *ports, *options)
    assert (done.status, done.output) == (3, "")
    return done.errors


def test_a_port_that_cannot_be_opened_is_explained(tmp_path, pins):
    (tmp_path / "file").write_text("kept")
    assert "needs a board's --port" in failure(None)
    assert "no such device" in failure(tmp_path / "absent")
    assert "not a serial port" in failure(tmp_path / "file")
    assert (tmp_path / "file").read_text() == "kept"
    with Terminal(pins) as terminal, SerialBus(terminal.port):
        assert "another program is using it" in failure(terminal.port)


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        (lambda data: b"", "no board answers"),
        (lambda data: data, "not a GENET board"),
        (
            lambda data: b"$GPGGA,123519*47\r\n" + random.Random(0).randbytes(99),
            "not a GENET board",
        ),
    ],
    ids=["silent", "echo", "babbling"],
)
def test_a_wrong_device_is_explained(monkeypatch, behaviour, message):
    monkeypatch.setattr(link, "_GREETING_WAITS", (0.1, 0.1))
    with Terminal(Stranger(behaviour)) as terminal:
        assert message in failure(terminal.port)


def test_a_device_that_takes_no_data_is_explained(monkeypatch):
    monkeypatch.setattr(link, "_WRITE_SECONDS", 0.05)
    master, slave = os.openpty()
    try:
        link.termios.tcflow(slave, link.termios.TCOOFF)
        assert "takes no more data" in failure(os.ttyname(slave))
    finally:
        os.close(master)
        os.close(slave)


@pytest.mark.parametrize("mishap", ["unplugged", "stopped answering", "was reset", "too noisy"])
def test_a_mishap_in_mid_search_is_explained(design, pins, mishap):
    fresh = Pins(design, pins.clock_hz)

    def inbound(data):
        if pins.was_lit and mishap == "unplugged":
            terminal.unplug()
        elif pins.was_lit and mishap == "too noisy":
            terminal.outbound = noise
        elif pins.was_lit:
            terminal.device = fresh if mishap == "was reset" else Stranger(lambda data: b"")
        return data

    noise = Noise(1, seed=0)
    with Terminal(pins, inbound) as terminal:
        message = failure(terminal.port, EXAMPLES / "petersen.col", "--colours", "2")
    fresh.close()
    assert mishap in message and terminal.port in message


def test_a_port_is_not_ignored_on_another_target():
    with pytest.raises(genet_hw.InputError, match="a port is for the fpga target, not for auto"):
        genet_hw.solve(genet_hw.read(SMALL), port="any")


def test_a_missing_pyserial_is_explained(monkeypatch):
    monkeypatch.setattr("genet_host.fpga.tools.find_spec", lambda name: None)
    with pytest.raises(TargetError, match=r"pyserial package is missing.*genet-hw\[fpga\]"):
        genet_hw.solve(genet_hw.generators.queens(4), target="fpga", port="any")
