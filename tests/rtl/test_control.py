"""Stop, reset, refusals and unknown bits, on a small cascade under cocotb."""

import numpy as np
import pytest

from genet_host.chip.compare import compare
from genet_host.chip.cosim import CocotbBus
from genet_host.chip.driver import identify
from genet_rtl.geometry import Geometry
from genet_rtl.parallel import registers as reg
from genet_sim.errors import TargetError
from genet_sim.tensor import TensorSimulator
from tests.networks import random_network, record
from tests.rtl.designs import (
    Borrowed,
    exported,
    needs_icarus,
    situations,
    traced_job,
    without_initial_values,
)
from tests.rtl.test_search import GEOMETRIES, SIZES

GEOMETRY = GEOMETRIES["4 chips"]
ENDLESS = traced_job(random_network(0, SIZES, density=0.6, nodes=3))


@pytest.fixture(scope="module")
def bus():
    with CocotbBus(exported(GEOMETRY)) as bus:
        yield bus


def write(bus, register, word, offset=0):
    bus.write(register.address + offset, np.array([word], dtype=np.uint32))


def read(bus, register, field=None):
    word = int(bus.read(register.address, 1)[0])
    return word if field is None else register.unpack(word, field)


def start_without_limit(bus):
    chip = Borrowed(ENDLESS, bus)
    write(bus, reg.CYCLE_LIMIT, 0)
    write(bus, reg.RULES, read(bus, reg.RULES) & ~reg.RULES.pack(trace=1))
    write(bus, reg.COMMAND, reg.COMMAND.pack(start=1))
    return chip


def test_the_chip_reports_its_geometry(bus):
    assert identify(bus) == GEOMETRY


def test_stopping_and_resuming_at_any_clock_changes_no_move(bus):
    driver = start_without_limit(bus).driver(0)
    for clocks in range(1, 120, 7):
        bus.request("wait", clocks)
        assert read(bus, reg.STATUS, "running")
        write(bus, reg.COMMAND, reg.COMMAND.pack(stop=1))
        bus.request("wait", 2000)
        assert not read(bus, reg.STATUS, "running")
        state, cycles, moves = driver.labels()[0], read(bus, reg.CYCLES), read(bus, reg.MOVES)
        weights = driver.node_weights()
        write(bus, reg.COMMAND, reg.COMMAND.pack(start=1))
    (expected,) = record(TensorSimulator(ENDLESS), cycles)
    assert (state.tolist(), moves) == (expected["state"], expected["moves"])
    assert weights.tolist() == expected["node_weights"] and expected["learning_steps"]


@pytest.mark.parametrize("clocks", [3, 57, 400, 1111])
def test_a_reset_in_mid_run_leaves_an_empty_chip_that_works(bus, clocks):
    driver = start_without_limit(bus).driver(0)
    bus.request("wait", clocks)
    assert read(bus, reg.STATUS, "running")
    bus.request("reset")
    assert bus.read(reg.STATUS.address, 5).tolist() == [0] * 5
    assert not driver.weights(ENDLESS.network.connections).any()
    assert compare(Borrowed(ENDLESS, bus), 12).difference is None


def test_the_driver_notices_a_reset(bus):
    chip = Borrowed(ENDLESS, bus)
    chip.run(10)
    bus.request("reset")
    with pytest.raises(TargetError, match="was it reset"):
        chip.run(20)


def test_a_running_search_cannot_be_disturbed(bus):
    start_without_limit(bus)
    rules = read(bus, reg.RULES)
    write(bus, reg.RULES, reg.RULES.pack(cap=1))
    write(bus, reg.COMMAND, reg.COMMAND.pack(clear=1))
    assert (read(bus, reg.STATUS, "running"), read(bus, reg.STATUS, "refused")) == (1, 1)
    assert read(bus, reg.RULES) == rules
    assert compare(Borrowed(ENDLESS, bus), 4).difference is None  # loading stops it first


@pytest.mark.parametrize(
    ("register", "word", "offset"),
    [
        (reg.IDENTITY, 0, 0),
        (reg.IDENTITY, 0, 16 + reg.SCHEDULE.address),
        (reg.RULES, reg.RULES.pack(cap=0), 0),
        (reg.RULES, reg.RULES.pack(cap=8), 0),
        (reg.CLUSTER, reg.CLUSTER.pack(on=2, last=1), 0),
        (reg.CLUSTER, reg.CLUSTER.pack(last=5), 0),
        (reg.CLUSTER, 0, 3),  # ids skip the fourth cluster of each chip
        (reg.STREAM, 1, 16),
        (reg.NODE, 0, 6),
        (reg.LOAD, reg.LOAD.pack(kind=reg.LoadKind.PAIR, operand=5), 0),
        (reg.LOAD, reg.LOAD.pack(kind=reg.LoadKind.NODE, operand=6), 0),
        (reg.LOAD, reg.LOAD.pack(kind=7), 0),
        (reg.TRACE, 0, 0),
    ],
)
def test_a_write_that_means_nothing_is_refused(bus, register, word, offset):
    bus.request("reset")
    write(bus, register, word, offset)
    assert read(bus, reg.STATUS, "refused")
    write(bus, reg.COMMAND, reg.COMMAND.pack(clear=1))
    assert not read(bus, reg.STATUS, "refused")


@needs_icarus
def test_no_unknown_bit_remains_though_every_register_powers_up_unknown():
    geometry = Geometry(clusters=2, labels=4, nodes=2, weight_bits=2, input_bits=5, chips=2)
    verilog = without_initial_values(exported(geometry))
    job = traced_job(random_network(5, [3, 2, 3], density=0.7, nodes=2), "stable-sw")
    with CocotbBus(verilog, simulator="icarus", module="tests.rtl.benches.four_state") as bus:
        assert bus.request("unknown_signals")
        (got,) = record(Borrowed(job, bus), 40)
        assert [got] == record(TensorSimulator(job), 40)
        assert {"learning", "connection decay"} <= set(situations(job, got["events"], 2))
        assert bus.request("unknown_signals") == []
