"""Radio link frequency assignment, from CELAR folders."""

import gzip
import itertools
import json
import random
import shutil

import pytest

import genet_hw as genet
from genet_hw.compiler.costs.lowering import lower_costs
from tests.conftest import EXAMPLES
from tests.gpu.runs import genet as command

EXAMPLE = EXAMPLES / "radio_links"
CPU = {"target": "cpu", "threads": 1, "replicas": 2}
PRICES = {"a1": 50, "a2": 7, "a3": 3, "a4": 1, "b1": 20, "b2": 4, "b3": 2, "b4": 0}
SMALL = {
    "dom": "1 4 10 20 30 40\n",
    "var": "1 1\n2 1 20 2\n7 1\n",
    "ctr": "1 2 D = 20\n2 7 C > 25 1\n",
    "cst": "a1 = 100\nb2 = 3\n",
}


def write_folder(folder, **changes):
    for name, text in (SMALL | changes).items():
        if text is not None:
            (folder / f"{name}.txt").write_text(text)
    return folder


class Tiny:
    """Five links. Its equalities may form chains and loops, and allow a value two partners."""

    def __init__(self, seed, folder):
        rng = random.Random(seed)
        self.domains = [sorted(rng.sample(range(0, 60, 10), 4)) for _ in range(2)]
        self.links = [
            (rng.randrange(2), *rng.choice([(), (), (), (None, rng.randrange(5))]))
            for _ in range(5)
        ]
        self.links = [(d, rng.choice(self.domains[d]), m[1]) if m else (d,) for d, *m in self.links]
        self.rules = [
            (*rng.sample(range(5), 2), sign, rng.choice([10, 20, 0][: 2 + (sign == ">")]), weight)
            for sign, weight in [("=", 0)] * rng.randrange(4)
            + [(rng.choice(">>>="), rng.randrange(5)) for _ in range(rng.randrange(6))]
        ]
        write_folder(
            folder,
            dom="".join(f"{n} 4 {' '.join(map(str, d))}\n" for n, d in enumerate(self.domains)),
            var="".join(f"{n} {' '.join(map(str, link))}\n" for n, link in enumerate(self.links)),
            ctr="# rules\n" + "".join(f"{a} {b} C {s} {d} {w}\n" for a, b, s, d, w in self.rules),
            cst="".join(f"{name} = {price}\n" for name, price in PRICES.items()),
        )

    def value(self, values, objective):
        """None if it is not valid."""
        moved = [
            own[2] for own, f in zip(self.links, values, strict=True) if own[1:2] not in ((), (f,))
        ]
        broken = [
            weight
            for a, b, sign, distance, weight in self.rules
            if not (int.__eq__ if sign == "=" else int.__gt__)(abs(values[a] - values[b]), distance)
        ]
        if 0 in moved + broken or (broken and objective != "cost"):
            return None
        if objective == "cost":
            return sum(PRICES[f"a{w}"] for w in broken) + sum(PRICES[f"b{m}"] for m in moved)
        return max(values) if objective == "largest" else len(set(values))


@pytest.mark.parametrize("objective", ["cost", "frequencies", "largest"])
def test_the_optimum_is_that_of_brute_force(tmp_path, objective):
    solved = 0
    for seed in range(70):
        tiny = Tiny(seed, tmp_path)
        every = itertools.product(*(tiny.domains[link[0]] for link in tiny.links))
        values = {tiny.value(frequencies, objective) for frequencies in every} - {None}
        result = genet.solve(genet.read(tmp_path, objective=objective), max_cycles=5000, **CPU)
        assert result.solved == bool(values), seed
        if values:
            assert result.cost == tiny.value(list(result.assignment.values()), objective)
            assert result.cost == min(values), seed
            solved += 1
    assert solved > 20


def test_tied_links_are_one_cluster_but_the_answer_names_each_link():
    problem = genet.read(EXAMPLE)
    assert lower_costs(problem).network.network.cluster_count == 8
    answer = dict(genet.solve(problem, max_cycles=2000, **CPU).assignment)
    assert list(answer) == list(range(1, 17))
    assert genet.check(problem, answer | {6: answer[5]}).broken == ("|f5 - f6| = 300",)
    swapped = answer | {1: answer[2], 2: answer[1]}
    assert genet.check(problem, swapped).broken[0] == "link 1 is fixed at 100"


def test_solve_check_and_start_with_the_usual_solution_file(tmp_path):
    saved, options = tmp_path / "plan.sol", ("--target", "cpu", "--json", "--max-cycles")
    status, output, errors = command("solve", EXAMPLE, *options, 2000, "-o", saved)
    result = json.loads(output)
    assert (status, errors, result["details"]["objective"]) == (0, "", "cost")
    assert saved.read_text() == "".join(f"{k} {f}\n" for k, f in result["assignment"].items())
    status, output, _ = command("check", EXAMPLE, saved, "--json")
    assert (status, json.loads(output)["cost"]) == (0, result["cost"])
    output = command("solve", EXAMPLE, *options, 1, "--start", saved, "--stop-at", result["cost"])[
        1
    ]
    assert json.loads(output)["stopped_by"] == "solution"
    assert result["cost"] > 0
    assert command("check", EXAMPLE, saved, "--objective", "frequencies")[0] == 1


def test_the_answer_does_not_replace_a_file_of_the_problem(tmp_path):
    write_folder(tmp_path)
    status, _, errors = command("solve", tmp_path, "--max-cycles", 9, "-o", tmp_path / "var.txt")
    assert status == 2 and "part of the problem" in errors
    assert (tmp_path / "var.txt").read_text() == SMALL["var"]


def test_genet_and_our_own_format_take_it_too(tmp_path):
    problem = genet.read(EXAMPLE)
    result = genet.solve(problem, algorithm="genet", max_cycles=1000, **CPU)
    genet.write(problem, tmp_path / "links.genet")
    verdict = genet.check(genet.read(tmp_path / "links.genet"), result.assignment)
    assert result.solved and verdict and verdict.cost == result.cost
    with pytest.raises(genet.InputError, match="only with the objective cost"):
        genet.write(genet.read(EXAMPLE, objective="largest"), tmp_path / "links.genet")


def test_files_may_be_saved_in_other_ways(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "copy")
    texts = {path.name: path.read_text() for path in folder.iterdir()}
    (folder / "var.txt").unlink()
    (folder / "VAR.TXT").write_bytes(texts["var.txt"].replace("\n", "\r\n").encode() + b"\0")
    (folder / "ctr.txt").unlink()
    (folder / "ctr.txt.gz").write_bytes(gzip.compress(texts["ctr.txt"].encode("utf-16")))
    (folder / "dom.txt").write_text(texts["dom.txt"].replace(" 400", "\n 400"))
    answers = [
        genet.solve(genet.read(path), max_cycles=50, **CPU)
        for path in (EXAMPLE, folder, folder / "dom.txt")
    ]
    assert len({(str(answer.assignment), answer.cost) for answer in answers}) == 1


def test_the_default_objective(tmp_path):
    hard = {"var": "1 1\n2 1\n7 1\n", "ctr": "1 2 D = 20\n"}
    assert genet.read(write_folder(tmp_path)).objective == "cost"
    with pytest.warns(UserWarning, match="gives no prices"):
        assert genet.read(write_folder(tmp_path, cst="")).objective == "frequencies"
    assert genet.read(write_folder(tmp_path, **hard)).objective == "frequencies"
    with pytest.warns(UserWarning, match="--objective largest"):
        genet.read(write_folder(tmp_path, **hard, cst="Minimise the frequency span."))


def test_an_initial_frequency_outside_the_domain(tmp_path):
    answer = {1: 10, 2: 30, 7: 30}
    moved = genet.read(write_folder(tmp_path, var="1 1\n2 1\n7 1 99 2\n"))
    assert genet.check(moved, answer).cost == 103
    with pytest.warns(UserWarning, match="var.txt:3: link 7 stays at 99"):
        fixed = genet.read(write_folder(tmp_path, var="1 1\n2 1\n7 1 99 0\n"))
    assert genet.solve(fixed, **CPU)[7] == 99


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ctr": None}, "the folder has no ctr.txt"),
        ({"var": None, "ctr": None, "dom": None}, "no known format"),
        ({"dom": "1 5 10 20 30 40\n"}, "dom.txt:1: domain 1 does not have the 5"),
        ({"dom": "1 2 10 10\n"}, "dom.txt:1: the value 10 is listed twice"),
        ({"dom": "1 1 10\n1 1 20\n"}, "dom.txt:2: domain 1 is defined twice"),
        ({"var": "1 1\n2 3\n"}, "var.txt:2: dom.txt has no domain 3"),
        ({"var": "1 1\n2 1 20\n"}, "var.txt:2: expected a link"),
        ({"var": "1 1\n2 1 20 5\n"}, "var.txt:2: the mobility must be at most 4"),
        ({"var": "1 1\n2 1\n1 1\n"}, "var.txt:3: the variable 1 is declared twice"),
        ({"ctr": "1 2 D = 20\n1 9 C > 5\n"}, "ctr.txt:2: var.txt has no link 9"),
        ({"ctr": "1 2 D < 20\n"}, "ctr.txt:1: expected two links"),
        ({"ctr": "1 2 D > 2.5\n"}, "ctr.txt:1: expected a whole number"),
        ({"ctr": "1 1 D > 2\n"}, "ctr.txt:1: .*twice"),
        ({"cst": "b2 = 3\n"}, "ctr.txt:2: needs the price a1"),
        ({"cst": "a1 = 1,000\nb2 = 3\n"}, "cst.txt:1: a1 must be a plain number"),
        ({"cst": "a1 = 1 000\nb2 = 3\n"}, "cst.txt:1: a1 must be a plain number"),
        ({"cst": "a1 = 1\nb2 = 3\na1 = 2\n"}, "cst.txt:3: a1 is given two prices"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, changes, message):
    with pytest.raises(genet.InputError, match=message):
        genet.read(write_folder(tmp_path, **changes))


def test_options_that_do_not_apply():
    for path, options, message in (
        (EXAMPLE, {"objective": "span"}, "objective must be one of"),
        (EXAMPLE, {"colours": 3}, "colours does not apply"),
        (EXAMPLES / "map.genet", {"objective": "cost"}, "objective does not apply"),
        (EXAMPLES / "map.genet", {"format": "rlfap"}, "needs a folder"),
    ):
        with pytest.raises(genet.InputError, match=message):
            genet.read(path, **options)


@pytest.mark.parametrize(
    ("name", "objective", "best"),
    [
        ("CELAR6-SUB1", "cost", 2669),
        ("scen09", "cost", 15571),
        ("scen02", "frequencies", 14),
        ("scen05", "largest", 792),
    ],
)
def test_public_instances_reach_their_best_known(instances, name, objective, best):
    problem = genet.read(instances / "rlfap" / name, objective=objective)
    result = genet.solve(problem, stop_at=best, max_cycles=500_000, **CPU)
    assert (result.status, result.cost) == ("solved", best)


@pytest.mark.parametrize(
    ("name", "links", "rules"), [("graph01", 200, 1134), ("graph07", 400, 2170)]
)
def test_public_instances_with_quirks(instances, name, links, rules):
    problem = genet.read(instances / "rlfap" / name)
    assert len(problem.variables) == links
    assert sum(len(constraint.variables) == 2 for constraint in problem.constraints) == rules
