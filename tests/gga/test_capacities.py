"""Capacities in a problem, in our own file and in the features, and OR-Library's files."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from genet_hw.compiler.errors import InfeasibleError
from genet_sim.gga.prices import price
from tests.conftest import EXAMPLES
from tests.gga.runs import assignment, mixed, optimum
from tests.gls import partial

ONE = "2 3\n1 2 3\n6 5 4\n4 4 5\n3 2 7\n8 7\n"
OTHER = "1 2\n5 6\n1 1\n2\n"


def vans(**options):
    problem = genet.Problem()
    problem.add_variables("xy", ["van", "bike", "walk"])
    problem.capacity(9, {("x", "van"): 4, ("x", "bike"): 8, ("y", "van"): 7}, **options)
    return problem


def test_a_capacity_adds_up_the_sizes_of_the_chosen_labels():
    hard, soft = vans(name="load"), vans(cost=0.5)
    for x, y, excess in (("van", "van", 2), ("bike", "van", 6), ("bike", "walk", 0)):
        assert genet.check(hard, {"x": x, "y": y}).broken == ("load",) * (excess > 0)
        assert genet.check(soft, {"x": x, "y": y}).cost == excess / 2
    assert genet.solve(hard, max_cycles=50).solved
    assert genet.solve(hard, algorithm="genet", max_cycles=50).solved
    with pytest.raises(genet.InputError, match="load: does not lower to connections"):
        genet.solve(hard, algorithm="ctlea")


@pytest.mark.parametrize(
    ("limit", "sizes", "message"),
    [
        (-1, {}, "limit must be at least 0"),
        (1, [3], "must map each"),
        (1, {"x": 3}, "pair"),
        (1, {("x", "car"): 3}, "not a value"),
        (1, {("x", "van"): "1"}, "whole number"),
        (1, {("x", "van"): -1}, "at least 0"),
        (1, {("x", "van"): 2**30, ("y", "van"): 2**30}, "too many units"),
    ],
)
def test_a_bad_capacity_is_refused(limit, sizes, message):
    with pytest.raises(genet.InputError, match=message):
        vans().capacity(limit, sizes)


@pytest.mark.parametrize("algorithm", ["gls", "gga", "gga-exchange"])
def test_the_largest_sizes_are_exact(algorithm):
    problem = genet.Problem(maximise=True)
    for variable in problem.add_variables(range(4), [0, 1]):
        problem.add_costs(variable, [0, 10**12 + variable.name])
    problem.capacity(2**30 - 7, {(n, 1): 2**29 - 5 + n for n in range(4)})
    assert genet.solve(problem, algorithm=algorithm, max_cycles=500).cost == optimum(problem)


@settings(max_examples=20)
@given(st.integers(0, 999))
def test_the_network_has_the_problems_costs_and_the_bound_is_below_them(seed):
    problem = mixed(seed, [3, 2, 1, 4, 3], 3)
    try:
        lowered = lower_costs(problem)
    except InfeasibleError:
        assert optimum(problem) is None
        return
    network = lowered.network
    bound = price(network).bound if network.capacity_count else 0
    for state in map(np.array, itertools.product(*map(range, network.network.sizes))):
        violations, cost = network.score(state)
        verdict = genet.check(problem, lowered.assignment_of(state))
        assert (bool(verdict), verdict.cost) == (not violations, lowered.shown(cost))
        assert violations or cost >= bound


def test_an_input_is_the_change_in_weighted_excess():
    network = lower_costs(mixed(2, [3, 2, 5, 4, 3, 6], 0)).network
    state, sizes = np.zeros(6, dtype=int), network.network.sizes
    weights = 8 * np.arange(1, len(network.costs) + 1) * (network.costs != 0)
    rates = weights >> np.pad(network.capacity_shifts, (0, len(weights) - network.capacity_count))
    inputs = np.split(network.inputs(state, weights), network.network.offsets[1:])
    assert network.capacity_shifts.any()
    for cluster, size in enumerate(sizes):
        totals = [
            network.counts(state + i * (np.arange(6) == cluster)) @ rates for i in range(size)
        ]
        assert np.ptp(inputs[cluster] - totals) == 0


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("problem", [mixed(0), mixed(3, prices="far apart"), assignment(0)])
def test_gls_keeps_the_inputs_of_capacities(problem, wide):
    engine = partial.engine_of(lower_costs(problem).network, wide=wide, replicas=1, reset=15)
    for cycle in range(1, 100, 7):
        engine.run_out(cycle).audit(0)


def test_our_own_file_holds_capacities(tmp_path):
    problem, path = vans(cost=2, name="the load"), tmp_path / "a.genet"
    genet.write(problem, path)
    assert 'soft 2 capacity 9 x=van 4 x=bike 8 y=van 7 as "the load"' in path.read_text()
    (again,) = genet.read(path).constraints
    assert (again.limit, again.sizes, again.cost) == (9, problem.constraints[0].sizes, 2)
    for line, message in (("9 x=a", "expected a limit"), ("9 x=a 1 x=a 2", "two sizes")):
        with pytest.raises(genet.InputError, match=f":3: .*{message}"):
            read(tmp_path, f"genet 1\nvar x in a b\ncapacity {line}\nend\n")


def read(folder, text, **options):
    (folder / "problem.txt").write_text(text)
    return genet.read(folder / "problem.txt", **options)


@pytest.mark.parametrize(
    ("text", "index"),
    [
        (ONE, None),
        (f"1\n{ONE}", None),
        (f"2\n{OTHER}{ONE}", 2),
        (f"1 {ONE}", 1),
        (ONE.replace("\n", " "), None),
        (ONE.replace(" ", "\n"), None),
        (f"2\n{ONE}{OTHER}".replace(" ", "\n"), 1),
        (f"# two agents\n{ONE}".replace("4 4", "4, 4"), None),
    ],
)
def test_an_assignment_file_is_read_however_its_lines_are_broken(tmp_path, text, index):
    problem = read(tmp_path, text, index=index)
    assert genet.check(problem, {1: 1, 2: 1, 3: 2}) == genet.Verdict(broken=(), cost=7)
    assert genet.check(problem, {1: 1, 2: 2, 3: 1}).broken == ("agent 1: capacity 8",)
    assert (optimum(problem), optimum(read(tmp_path, text, index=index, maximise=True))) == (7, 14)


@pytest.mark.parametrize(
    ("text", "index", "message"),
    [
        (ONE[:-3], None, "need 16 numbers, not 15; is it cut short"),
        (f"2\n{ONE}", 1, "ends before problem 2 of 2"),
        (f"{ONE}4", None, "1 numbers after its last problem"),
        (f"2\n{ONE}{OTHER}", None, "holds 2 problems; choose one with --index"),
        (f"2\n{ONE}{OTHER}", 3, "index must be at most 2"),
        (ONE.replace("3 2 7", "3 x 7"), None, ":5: expected a whole number, not 'x'"),
        (ONE.replace("1 2 3", "1 2.5 3"), None, ":2: expected a whole"),
        (ONE.replace("3 2 7", "3 -2 7"), None, "agent 2: a size must be at least 0"),
        ("0 3\n", None, "needs an agent and a job"),
        ("99999999999 99999999999\n1\n", None, "cut short"),
    ],
)
def test_a_bad_assignment_file_is_refused(tmp_path, text, index, message):
    with pytest.raises(genet.InputError, match=message):
        read(tmp_path, text, index=index)


def test_car_sequencing_is_told_from_assignment(tmp_path):
    assert genet.read(EXAMPLES / "cars.txt").source_format == "carseq"
    assert genet.read(EXAMPLES / "couriers.txt").source_format == "gap"
    # These eleven numbers would also make three agents and one job.
    assert read(tmp_path, "3 1 2\n1\n2\n0 1 1\n1 2 0\n").source_format == "carseq"
    with pytest.raises(genet.InputError, match="maximise does not apply to a carseq file"):
        genet.read(EXAMPLES / "cars.txt", maximise=True)


def test_public_files_are_told_apart(instances):
    for family in ("gap", "carseq"):
        for path in sorted((instances / family).iterdir())[::4]:
            if path.name != "csplib-data.txt":
                assert genet.read(path, index=1).source_format == family
