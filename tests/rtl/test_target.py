"""`target="rtl"`: the compiled Verilog behind the driver, against the CPU kernel."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw
from genet_host import targets
from genet_host.chip.compiled import CompiledBus
from genet_host.chip.driver import Driver
from genet_host.chip.simulator import ChipSimulator
from genet_host.chip.sizing import resolve, shortfalls
from genet_rtl.geometry import Geometry
from genet_rtl.parallel import registers as reg
from genet_sim.errors import TargetError
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.settings import Settings
from tests.conftest import EXAMPLES
from tests.networks import ALL_MODELS, jobs, random_network, record
from tests.rtl.designs import CHIP_DEFAULTS, traced_job

CPU, RTL = targets.Placement(target="cpu"), targets.Placement(target="rtl")
SMALL = Geometry(clusters=3, labels=6, nodes=8, input_bits=10, chips=3, stages=2)


def same_as_cpu(problem, **options):
    on_chip = genet_hw.solve(problem, target="rtl", max_cycles=10**5, **options)
    on_cpu = genet_hw.solve(problem, target="cpu", max_cycles=10**5, **CHIP_DEFAULTS | options)
    assert on_chip.status == "solved" and on_chip.moves
    for name in ("assignment", "cycles", "moves", "model", "replicas", "replica", "settings"):
        assert getattr(on_chip, name) == getattr(on_cpu, name), name
    return on_chip


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("frb/frb30-15-1.csp", {}),
        pytest.param("colouring/queen5_5.col", {"colours": 5}, marks=pytest.mark.thorough),
        pytest.param("cnf/uf50-01.cnf", {}, marks=pytest.mark.thorough),
    ],
)
def test_public_instances_are_solved_as_on_the_cpu(instances, name, options):
    same_as_cpu(genet_hw.read(instances / name, **options), seed=1)


def test_car_sequencing_is_solved_as_on_the_cpu(tmp_path):
    cars = genet_hw.read(EXAMPLES / "cars.txt")
    same_as_cpu(cars, seed=2)
    of_six = same_as_cpu(cars, model="stable1-sw", decay=9, replicas=6, trace=tmp_path / "trace")
    assert of_six.replica > 0


def test_frb30_averages_at_most_16_clocks_a_move(instances):
    network = genet_hw.lower(genet_hw.read(instances / "frb" / "frb30-15-1.csp"))
    with targets.start(Job(network), RTL) as chip:
        chip.run(10**5)
        (progress,) = chip.progress
    assert progress.best_conflicts == 0 and progress.learning_steps > 100
    assert progress.clocks <= 16 * progress.moves


@pytest.mark.parametrize(("clusters", "labels"), [(3, 2), (30, 15)])
def test_a_move_takes_seven_clocks_and_a_cycle_two_whatever_the_clusters(clusters, labels):
    # With no connections every label ties, so clusters wander until the first cycle ends.
    job = traced_job(random_network(0, [labels] * clusters), "stable-sw")
    moves = 0
    for seed in range(4):
        bus = CompiledBus(Geometry(clusters=clusters, labels=labels))
        with ChipSimulator(replace(job, seed=seed), [bus]) as chip:
            chip.run(1)
            (progress,) = chip.progress
        assert progress.clocks == 7 * progress.moves + 2 + 1  # and one to stop
        moves += progress.moves
    assert moves > clusters


def test_learning_and_decay_take_a_clock_a_label_and_six_or_seven_more():
    # Both labels of one connection are in conflict for ever, and nothing can move.
    job = traced_job(Network([[0], [0]], connections=[(0, 1)]), "binary", weight_cap=15, decay=3)
    with ChipSimulator(job, [CompiledBus(Geometry(clusters=3, labels=2))]) as chip:
        chip.run(4)
        clocks = chip.progress[0].clocks
    # The last learning step is not waited for.
    assert clocks == 4 * 2 + 3 * (2 + 6) + (2 + 7) + (2 + 2)


@pytest.mark.parametrize("model", ALL_MODELS)
@settings(max_examples=25)
@given(data=st.data())
def test_any_small_job_runs_as_on_the_cpu(model, data):
    """Replicas share the one chip, so these runs also cover replaying."""
    job = resolve(data.draw(jobs(model, small=True)))
    assert not shortfalls(job.network, job.rules[0], SMALL)
    job = replace(job, first_replica=data.draw(st.integers(0, 3)))
    chip = ChipSimulator(job, [CompiledBus(SMALL)])
    chip.run(data.draw(st.integers(0, 30)))
    assert record(chip, 30) == record(targets.start(job, CPU), 30)


def test_a_long_run_overflows_neither_the_trace_nor_an_input():
    network = random_network(4, [6, 5, 6, 1, 6, 4, 6, 6, 3], density=0.5, nodes=4)
    job = Job(network, Settings(model="stable-sw", weight_cap=15, decay=40), trace=True)
    (got,) = record(ChipSimulator(job, [CompiledBus(SMALL)]), 6000)
    assert [got] == record(targets.start(job, CPU), 6000)
    assert got["moves"] > 10 * SMALL.trace_depth and max(got["connection_weights"]) >= 14


class Tampered(CompiledBus):
    """Rewrites what the chip answers."""

    def __init__(self, change):
        super().__init__(SMALL)
        self.change = change

    def read(self, address, count):
        words = super().read(address, count).tolist()
        changed = [self.change(address + at, word) for at, word in enumerate(words)]
        return np.array(changed, dtype=np.uint32)


@pytest.mark.parametrize(
    ("register", "word", "message"),
    [
        (reg.IDENTITY, 0x12345678, "not a GENET chip: its identity is 0x12345678"),
        (reg.VERSION, 9, "register map 9"),
        (reg.CAPACITY, 0, "impossible geometry: labels must be"),
        (reg.STATUS, reg.STATUS.pack(running=1), "hangs"),
        (reg.STATUS, reg.STATUS.pack(refused=1), "refused"),
        (reg.CLUSTER, reg.CLUSTER.pack(on=5), "outside its cluster's domain"),
    ],
)
def test_a_wrong_or_broken_device_is_a_target_error(register, word, message):
    job = traced_job(random_network(0, [3] * 4, density=0.9))
    with Tampered(lambda address, true: word if address == register.address else true) as bus:
        with pytest.raises(TargetError, match=message):
            ChipSimulator(job, [bus]).run(5)


def test_counters_carry_on_past_32_bits():
    job = traced_job(random_network(0, [3] * 4, density=0.9), "stable-sw")
    head_start = 2**32 - 5
    wrapping = (reg.CLOCKS.address, reg.MOVES.address)
    with Tampered(lambda at, true: (true + head_start * (at in wrapping)) % 2**32) as bus:
        driver = Driver(bus)
        driver.load(job.network, job.rules[0], *(each[0] for each in job.initial_state()))
        driver.progress = driver.progress._replace(clocks=head_start, moves=head_start)
        while driver.progress.cycles < 50:
            driver.run(50)
    moves = record(targets.start(job, CPU), 50)[0]["moves"]
    assert moves > 5 and driver.progress.moves == head_start + moves
