"""Whole searches on the compiled Verilog, move for move against the CPU."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genet_host import targets
from genet_host.chip.compiled import CompiledBus
from genet_host.chip.interleaved.driver import InterleavedDriver
from genet_host.chip.interleaved.simulator import InterleavedSimulator
from genet_host.driver import Limits, search
from genet_rtl.interleaved import registers as reg
from genet_rtl.interleaved.geometry import TRACE_DEPTH, InterleavedGeometry
from genet_rtl.interleaved.registers import Outgrown
from genet_sim.errors import InputError, TargetError
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.settings import MODELS, Settings
from tests.interleaved.designs import DENSE, GRAPH, Borrowed, Varied, traced
from tests.networks import jobs, random_network, record

CPU = targets.Placement(target="cpu", threads=1)
#: Neither has a solution.
NETWORKS = {
    DENSE: random_network(1, [10, 9, 10, 3, 10, 10, 8, 10, 1, 10], density=0.4),
    GRAPH: random_network(1, [9] * 18, edge_density=0.93),
}
DESIGNS = pytest.mark.parametrize("geometry", NETWORKS, ids=["dense", "graph"])


@pytest.fixture(scope="module")
def bus():
    """One simulation per design, so every test after the first loads over another's problem."""
    opened = {}
    yield (
        lambda geometry: opened.get(geometry) or opened.setdefault(geometry, CompiledBus(geometry))
    )
    for each in opened.values():
        each.close()


def run_beside_cpu(job, bus, cycles):
    chip = Borrowed(job, bus)
    got = record(chip, cycles)
    assert got == record(targets.start(job, CPU), cycles)
    return chip, got


@DESIGNS
@pytest.mark.parametrize("model", MODELS)
def test_every_model_makes_the_cpus_moves(bus, geometry, model):
    # A cluster that wanders always has a move to make, so those models learn only on this rule.
    learn_on = "no-fall" if model.endswith("-sw") else None
    rules = Settings(model=model, learn_on=learn_on, decay=3, weight_cap=3)
    job = traced(NETWORKS[geometry], rules, seed=5)
    chip, got = run_beside_cpu(job, bus(geometry), 100)
    assert not chip.totals.outgrown.any()
    assert all(own["learning_steps"] > 3 and own["moves"] > 20 for own in got)


@DESIGNS
def test_the_replicas_of_two_engines_each_follow_their_own_schedule(bus, geometry):
    chip, got = run_beside_cpu(traced(NETWORKS[geometry], Varied(), 47), bus(geometry), 60)
    assert not chip.totals.outgrown.any() and sum(own["moves"] for own in got) > 4 * TRACE_DEPTH


def test_decay_reheats_to_its_ceiling(bus):
    job = replace(traced(NETWORKS[GRAPH], Varied(epoch=1)), first_replica=1, trace=False)
    chip = Borrowed(job, bus(GRAPH))
    periods = []
    for cycles in (1023, 1024):
        chip.run(cycles)
        periods.append(bus(GRAPH).read(reg.REPLICA.address + reg.ReplicaWord.PERIOD, 1)[0])
    assert periods[0] < periods[1] == 256 * job.rules[0].ceiling
    assert chip.run(1100).moves.tolist() == targets.start(job, CPU).run(1100).moves.tolist()


def test_full_rows_chain_pages_and_give_them_back(bus):
    job = Job(NETWORKS[DENSE], Settings(model="focused", decay=6), replicas=2)
    chip, driver = Borrowed(job, bus(DENSE)), InterleavedDriver(bus(DENSE))
    lengths = []
    for cycles in range(20, 1200, 20):
        chip.run(cycles)
        chip.state(0)
        lengths.append([len(driver.chain(cluster)) for cluster in range(10)])
    growth = np.diff(lengths, axis=0)
    assert np.max(lengths) >= 3 and (growth < 0).sum() > 5 and not chip.totals.outgrown.any()


@pytest.mark.parametrize(
    ("network", "options", "reason"),
    [
        (NETWORKS[DENSE], {"patience": 1}, Outgrown.PAGES),
        (Network([[0], [0], range(3)], connections=[(0, 1)]), {}, Outgrown.WEIGHT),
        (random_network(0, [1] * 4, density=1), {"weight_cap": 8}, Outgrown.INPUTS),
    ],
    ids=["pages", "weight", "inputs"],
)
def test_a_replica_that_outgrows_the_engine_is_finished_on_the_cpu(bus, network, options, reason):
    job = traced(network, Settings(model="focused", **options), replicas=6)
    chip, _ = run_beside_cpu(job, bus(DENSE), 300)
    assert set(chip.totals.outgrown) == {reason} and chip.totals.cycles.max() < 300
    assert chip.details(0)["outgrown"] == 6


@pytest.mark.parametrize("model", ["interleaved", "binary", "stable-sw"])
@settings(max_examples=15)
@given(data=st.data())
def test_any_small_job_runs_as_on_the_cpu(bus, model, data):
    job = data.draw(jobs("binary", small=True))
    job = replace(job, settings=replace(job.settings, model=model))
    chip = Borrowed(job := replace(job, first_replica=data.draw(st.integers(0, 5))), bus(DENSE))
    chip.run(data.draw(st.integers(0, 30)))
    assert record(chip, 30) == record(targets.start(job, CPU), 30)


@pytest.mark.parametrize(
    ("geometry", "network"),
    [
        (DENSE, random_network(0, [10] * 11, density=0.33)),
        (GRAPH, random_network(2, [5] * 19, edge_density=0.5)),
    ],
    ids=["one chip", "two chips"],
)
def test_the_engines_stop_by_themselves_once_the_winner_is_certain(bus, geometry, network):
    winners = set()
    for seed in range(8):
        job = Job(network, Settings(model="interleaved"), seed=seed, replicas=48)
        expected = search(targets.start(job, CPU), Limits(max_cycles=10**4))
        driver = InterleavedDriver(bus(geometry))
        driver.load(network, job.rules, *job.initial_state())
        driver.start(10**4, race=True)
        while driver.is_running:
            driver.wait()
        cycles, is_solved = driver.totals.cycles, driver.totals.best_conflicts == 0
        assert cycles.min() == expected.cycles and cycles.max() <= 2 * expected.cycles + 3
        assert np.flatnonzero(is_solved & (cycles == cycles.min()))[0] == expected.winner
        got = search(Borrowed(job, bus(geometry)), Limits(max_cycles=10**4))
        assert replace(got, seconds=0) == replace(expected, seconds=0)
        winners.add(got.winner // 24)
    assert winners == {0, 1}


def test_a_warm_start_in_which_every_cluster_is_in_conflict(bus):
    job = replace(traced(NETWORKS[GRAPH], Varied()), start=np.zeros(18, dtype=np.int64))
    assert not run_beside_cpu(job, bus(GRAPH), 20)[0].totals.outgrown.any()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("geometry", "network"),
    [
        (InterleavedGeometry(clusters=5, labels=40), random_network(0, [40] * 5, density=0.86)),
        (
            InterleavedGeometry(clusters=70, labels=17, not_equal=True),
            random_network(0, [17] * 70, edge_density=0.75),
        ),
        (InterleavedGeometry(clusters=2, labels=2), random_network(0, [2] * 2, density=1)),
    ],
    ids=["wide", "large", "least"],
)
def test_other_sizes_make_the_cpus_moves(bus, geometry, network):
    chip, _ = run_beside_cpu(traced(network, Varied()), bus(geometry), 40)
    assert chip.totals.cycles.max() > 10


def test_a_search_that_was_left_waiting_on_its_trace_is_replaced(bus):
    job = traced(NETWORKS[GRAPH], Varied(), 24)
    driver = InterleavedDriver(bus(GRAPH))
    driver.load(job.network, job.rules, *job.initial_state(), trace=True)
    driver.start(10**6, race=False)
    for _ in range(4):
        bus(GRAPH).wait()
    bus(GRAPH).write(reg.RULES.address, np.zeros(1, dtype=np.uint32))
    assert bus(GRAPH).read(reg.STATUS.address, 1)[0] == reg.STATUS.pack(running=1, refused=1)
    run_beside_cpu(replace(job, replicas=2), bus(GRAPH), 10)


@pytest.mark.parametrize(
    ("register", "word", "offset"),
    [
        (reg.IDENTITY, 0, 0),
        (reg.RULES, reg.RULES.pack(ties=3), 0),
        (reg.RULES, reg.RULES.pack(cap=9), 0),
        (reg.RULES, reg.RULES.pack(last_cluster=11), 0),
        (reg.SELECT, reg.SELECT.pack(replica=24), 0),
        (reg.SELECT, reg.SELECT.pack(engine=2), 0),
        (reg.CLUSTER, reg.CLUSTER.pack(on=2, last=1), 0),
        (reg.CLUSTER, reg.CLUSTER.pack(last=10), 0),
        (reg.STREAM, 1, 11),
        (reg.REPLICA, 1, reg.ReplicaWord.CYCLES),
        (reg.REPLICA, 0, reg.ReplicaWord.SCHEDULE),
        (reg.REPLICA, 2**16, reg.ReplicaWord.PERIOD),
        (reg.REPLICA, 512, 24 << 3 | reg.ReplicaWord.PERIOD),
        (reg.NEIGHBOURS, 1, 2 << 4),
        (reg.CONNECTIONS, 1, 0),  # the slot of strangers must stay empty
        (reg.CONNECTIONS, 1, 11 << 4),
        (reg.ROW, 0, 0),
    ],
)
def test_a_write_that_means_nothing_is_refused(bus, register, word, offset):
    refusals = []
    for address, written in ((reg.COMMAND.address, 4), (register.address + offset, word)):
        bus(DENSE).write(address, np.array([written], dtype=np.uint32))
        refusals.append(reg.STATUS.unpack(bus(DENSE).read(reg.STATUS.address, 1)[0], "refused"))
    assert refusals == [0, 1]


@pytest.mark.parametrize(
    ("network", "replicas", "message"),
    [
        (random_network(0, [2] * 20), 1, "20 clusters, 1 more than its 19.*--clusters 20"),
        (random_network(0, [3] * 3, density=0.5), 1, "dense connections"),
        (random_network(0, [3] * 3, nodes=2), 1, "no constraint nodes"),
        (random_network(0, [3] * 3), 49, "at most 48 replicas, not 49"),
    ],
)
def test_a_job_that_does_not_fit_is_refused(bus, network, replicas, message):
    with pytest.raises(InputError, match=message):
        Borrowed(Job(network, Settings(model="stable"), replicas=replicas), bus(GRAPH))


@pytest.mark.parametrize(
    ("address", "word", "message"),
    [
        (reg.STATUS.address, reg.STATUS.pack(running=1), "hangs"),
        (reg.CLUSTER.address, reg.CLUSTER.pack(on=9), "outside its cluster's domain"),
        (reg.ROW.address + reg.LINK_ENTRY, 32, "has no end"),
    ],
)
def test_a_broken_device_is_a_target_error(address, word, message):
    class Tampered(CompiledBus):
        def read(self, first, count):
            words = super().read(first, count)
            is_link = first & reg.LINK_ENTRY == reg.LINK_ENTRY and address > reg.ROW.address
            words[(first + np.arange(count) == address) | is_link] = word
            return words

    network = Network([range(9)] * 10, edges=np.argwhere(np.triu(np.ones((10, 10)), 1)))
    with Tampered(GRAPH) as bus, pytest.raises(TargetError, match=message):
        record(InterleavedSimulator(Job(network, Settings(model="binary")), [bus]), 200)
