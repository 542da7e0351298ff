"""GGA through `solve` and the command line, on each kind of problem."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.costs.processors import ProcessorEncoding
from tests.conftest import EXAMPLES
from tests.gga.runs import assignment, mixed, optimum
from tests.gls.partial import planted_links
from tests.gpu.runs import genet as command

QUICK = {"target": "cpu", "replicas": 2, "threads": 1}


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from(["small", "decimal", "far apart"]), st.booleans())
def test_a_small_partial_csp_is_solved_as_by_brute_force(seed, prices, exchange):
    problem = mixed(seed, [3, 2, 1, 4, 3], 6, prices)
    result = genet.solve(problem, algorithm="gga", exchange=exchange, max_cycles=300, **QUICK)
    assert (result.cost if result else None) == optimum(problem)


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("algorithm", ["gga", "gga-exchange", "gls"])
def test_a_small_assignment_is_optimal_and_its_bound_holds(algorithm, maximise):
    problem = assignment(5, 3, 7, maximise)
    result = genet.solve(problem, algorithm=algorithm, max_cycles=2000, target="cpu", threads=1)
    assert result.solved and result.cost == optimum(problem)
    assert (result.details["bound"] - result.cost) * (1 if maximise else -1) >= 0


@pytest.mark.parametrize(
    ("name", "index", "best", "near", "bound"),
    [("gap12.txt", 2, 1449, 1449, 1454), ("c05100", 1, 1931, 1940, 1924)],
)
def test_public_assignments(instances, name, index, best, near, bound):
    problem = genet.read(instances / "gap" / name, index=index, maximise=name.startswith("gap"))
    result = genet.solve(problem, stop_at=near, max_cycles=50_000, **QUICK)
    assert (result.algorithm, result.stopped_by) == ("gga-exchange", "solution")
    assert best <= result.cost <= near
    assert abs(result.details["bound"] - bound) <= 1


def test_the_bound_ends_a_search_whose_capacities_are_loose(instances):
    result = genet.solve(genet.read(instances / "gap/a05100"), max_cycles=20_000, **QUICK)
    assert (result.cost, result.details["bound"], result.stopped_by) == (1698, 1698, "solution")


def test_an_assignment_with_many_agents_soon_becomes_valid():
    problem = assignment(0, 40, 600)
    assert genet.solve(problem, stop_at=10**6, max_cycles=600, **QUICK).solved


def test_guidance_beats_the_plain_ga_on_frequencies():
    problem = planted_links(1, "cost", hops=30)
    guided, plain = (
        genet.solve(problem, algorithm="gga", guided=on, population=4, max_cycles=1000, **QUICK)
        for on in (True, False)
    )
    assert guided.solved and guided.cost < plain.cost


@pytest.mark.parametrize("objective", ["frequencies", "largest"])
def test_the_objectives_that_count_frequencies(objective):
    problem = planted_links(1, objective)
    peer = genet.solve(problem, algorithm="gls", max_cycles=5000, **QUICK)
    result = genet.solve(problem, algorithm="gga", stop_at=peer.cost, max_cycles=20_000, **QUICK)
    assert result.stopped_by == "solution" and result.details["objective"] == objective


@pytest.mark.parametrize("problem", [genet.generators.queens(20), genet.Problem()], ids=repr)
def test_a_problem_without_costs(problem):
    result = genet.solve(problem, algorithm="gga", max_cycles=5000, **QUICK)
    assert (result.status, result.cost, result.stopped_by) == ("solved", None, "solution")


def test_an_infeasible_problem():
    problem = genet.Problem()
    problem.add_variable("x", "ab")
    problem.capacity(3, {("x", "a"): 4, ("x", "b"): 5})
    assert genet.solve(problem, **QUICK).status == "infeasible"


def test_threads_do_not_change_the_answer_and_a_start_is_kept():
    problem = assignment(0)
    first, second = (genet.solve(problem, target="cpu", threads=n, max_cycles=200) for n in (1, 3))
    assert (first.solution, first.replica) == (second.solution, second.replica)
    again = genet.solve(problem, start=first, stop_at=first.cost, max_cycles=5, **QUICK)
    assert (again.stopped_by, again.cycles) == ("solution", 0)


@pytest.mark.parametrize(
    "setting",
    [
        {"population": 1},
        {"crossover_rate": 1.5},
        {"mutation_rate": float("nan")},
        {"patience": 0},
        {"alpha": 0},
        {"reset": -1},
    ],
    ids=str,
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(genet.InputError, match=next(iter(setting))):
        genet.solve(assignment(0), algorithm="gga", **setting)


@pytest.mark.parametrize(("tiers", "costs"), [(False, [12, 12, 6, 0]), (True, [36, 36, 24, 0])])
def test_royal_road_pays_only_for_whole_blocks(tiers, costs):
    problem = genet.generators.royal_road(4, size=3, tiers=tiers)
    strings = ("000000000000", "110011101110", "111111110000", "111111111111")
    found = [genet.check(problem, dict(enumerate(map(int, bits), 1))).cost for bits in strings]
    assert found == costs
    assert genet.solve(problem, algorithm="gga", max_cycles=2000, **QUICK).cost == 0


@pytest.mark.parametrize(
    ("processors", "links", "cost"),
    [(2, 2, 1), (5, 9, 1), (7, 2, 2), (10, 3, 15 / 9), (13, 4, 20 / 12)],
)
def test_processors_reach_the_bound_where_a_graph_does(processors, links, cost):
    """A clique, a ring, Petersen's graph and a circulant."""
    result = genet.solve(
        genet.ProcessorConfiguration(processors, links=links), max_cycles=9000, **QUICK
    )
    assert (result.cost, result.details["bound"], result.stopped_by) == (cost, cost, "solution")


def test_a_configuration_is_checked():
    problem = genet.ProcessorConfiguration(4, links=2)
    assert genet.check(problem, {1: [2], 2: [3], 3: [4]}) == genet.Verdict(broken=(), cost=10 / 6)
    assert "has 3 links" in genet.check(problem, {1: [2, 3, 4]}).broken[0]
    assert "no path joins processors 1 and 3" in genet.check(problem, {1: [2], 3: [4]}).broken
    for wrong in ({1: [5]}, {1: 2}, [1], {"1": [2]}):
        with pytest.raises(genet.InputError):
            genet.check(problem, wrong)
    with pytest.raises(genet.InputError, match="at most 128"):
        genet.ProcessorConfiguration(129)


def test_a_configuration_is_a_warm_start():
    encoding = ProcessorEncoding(genet.ProcessorConfiguration(11, links=4))
    ring = {p + 1: sorted((p + step) % 11 + 1 for step in (-3, -1, 1, 3)) for p in range(11)}
    assert encoding.assignment_of(encoding.state_of(ring)) == ring
    assert (encoding.state_of({1: []}) == -1).all()


@pytest.mark.parametrize(
    ("name", "options", "output"),
    [
        ("couriers.txt", [], "answer.json"),
        ("couriers.txt", ["--maximise"], "answer.json"),
        ("royal_road.genet", [], "answer.json"),
        ("radio_links", [], "answer.sol"),
        ("processors.toml", [], "answer.json"),
        ("processors.toml", [], "answer.txt"),
    ],
)
def test_an_example_is_solved_saved_and_checked(tmp_path, name, options, output):
    problem, answer = (EXAMPLES / name, *options), tmp_path / output
    search = ("--algorithm", "gga", "--max-cycles", 300, "--replicas", 2, "--target", "cpu")
    status, solved, errors = command("solve", *problem, *search, "--json", "--output", answer)
    assert (status, errors) == (0, "")
    status, checked, _ = command("check", *problem, answer, "--json")
    assert status == 0 and json.loads(checked)["cost"] == json.loads(solved)["cost"]
    assert command("solve", *problem, *search, "--start", answer)[0] == 0


@pytest.mark.parametrize("arguments", [("royal-road", 2, "--tiers"), ("processors", 6)])
def test_a_generated_file_is_solved(tmp_path, arguments):
    assert command("generate", *arguments, "--output", tmp_path / "problem")[0] == 0
    assert genet.solve(genet.read(tmp_path / "problem"), algorithm="gga", max_cycles=99, **QUICK)
