"""Weighted CNF, and the MaxSAT Evaluation's output."""

import random
from itertools import product

import pytest

import genet_hw as genet
from genet_hw import InputError
from tests import commands

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TOP = 2**63 - 1


@pytest.fixture
def saved(tmp_path):
    def save(text, name="formula.wcnf"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def random_clauses(rng, hard):
    weights = [None] * hard + [rng.choice((0, 1, 2, 9, 2**40)) for _ in range(12)]
    scopes = [rng.choices(range(1, 7), k=rng.randint(1, 3)) for _ in weights[1:]] + [[6, 1]]
    return [(w, [rng.choice((v, -v)) for v in own]) for w, own in zip(weights, scopes, strict=True)]


def text_of(clauses, form):
    header = {"soft": "p wcnf 6 {}\n", "top": f"p wcnf 6 {{}} {TOP}\n", "2022": ""}[form]
    hard = "h" if form == "2022" else TOP
    rows = ([hard if weight is None else weight, *literals, 0] for weight, literals in clauses)
    return (
        "c made up\n"
        + header.format(len(clauses))
        + "".join(f"{' '.join(map(str, row))}\n" for row in rows)
    )


def cost_of(clauses, bits):
    """None if a hard clause is broken."""
    paid = [w for w, own in clauses if not any(bits[abs(v) - 1] == (v > 0) for v in own)]
    return None if None in paid else sum(paid)


@pytest.mark.parametrize("form", ["soft", "top", "2022"])
@pytest.mark.parametrize("seed", range(6))
def test_the_competition_lines_give_the_optimum(saved, form, seed):
    clauses = random_clauses(random.Random(seed), hard=0 if form == "soft" else 2)
    costs = {cost_of(clauses, bits) for bits in product((False, True), repeat=6)}
    path = saved(text_of(clauses, form), "formula")
    done = commands.genet("solve", path, "--competition", "--max-cycles", 300, "--target=cpu")
    *better, status, model = done.output.splitlines()
    assert (done.status, done.errors, better[-1]) == (0, "", f"o {min(costs - {None})}")
    assert status in ("s SATISFIABLE", "s OPTIMUM FOUND") and len(model) == len("v 010101")
    assert cost_of(clauses, [bit == "1" for bit in model[2:]]) == min(costs - {None})
    checked = commands.genet("check", path, saved(done.output, "answer"), "--json")
    assert (checked.json()["cost"], checked.errors) == (min(costs - {None}), "")


def test_weights_near_the_top_are_exact(saved):
    top = 2**64 + 1
    problem = genet.read(
        saved(f"p wcnf 2 4 {top}\n{top} 1 0\n{top + 5} 2 0\n{top - 1} -1 0\n3 -2 0\n")
    )
    assert [clause.cost for clause in problem.constraints] == [None, None, top - 1, 3]
    assert genet.check(problem, {1: True, 2: True}).cost == top + 2


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("p wcnf 0 0\n", ["o 0", "s OPTIMUM FOUND", "v"]),
        ("h 1 0\nh -2 0\n", ["o 0", "s OPTIMUM FOUND", "v 10"]),
        ("h 0\n1 1 0\n", ["s UNSATISFIABLE"]),
        ("7 0\nh 1 0\n0 -1 0\n", ["o 7", "s OPTIMUM FOUND", "v 1"]),
        ("p wcnf 1 2\n0.5 1 0\n2 -1 0\n", ["o 0.5", "s OPTIMUM FOUND", "v 0"]),
        (f"h 1 0\n{TOP - 2} -1 0\n", [f"o {TOP - 2}", "s OPTIMUM FOUND", "v 1"]),
    ],
    ids=["empty", "all hard", "empty hard clause", "empty soft clause", "fraction", "large"],
)
def test_corner_cases(saved, text, lines):
    done = commands.genet("solve", saved(text), "--competition", "--max-cycles", 50)
    assert done.output.splitlines()[-len(lines) :] == lines, done.errors


def test_plain_cnf_is_maxsat_only_if_asked(saved):
    path = saved("p cnf 1 2\n1 0\n-1 0\n")
    assert [clause.cost for clause in genet.read(path, format="wcnf").constraints] == [1, 1]
    with pytest.warns(UserWarning, match="give --format wcnf"):
        assert [clause.cost for clause in genet.read(path).constraints] == [None, None]


def test_clauses_need_not_keep_to_lines_under_a_header(saved):
    problem = genet.read(saved("p wcnf 3 3\n5 1\n-2\n0 6 3 0 0 2 0\n"))
    assert [(len(each.variables), each.cost) for each in problem.constraints] == [
        (2, 5),
        (1, 6),
        (1, 0),
    ]


def test_soft_clauses_without_a_header_or_a_suffix_are_a_guess(saved):
    with pytest.warns(UserWarning, match="is read as WCNF"):
        assert genet.read(saved("3 1 -2 0\n4 2 0\n", "formula")).source_format == "wcnf"
    with pytest.raises(InputError, match="expected the header 'p cnf"):
        genet.read(saved("3 1 -2 0\n4 2 0\n", "formula.cnf"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("h 1 2\n3 -1 0\n", ":1: this clause does not end with 0"),
        ("p wcnf 2 2 9\n9 1 0\n", "has 1 of the 2 clauses"),
        ("p wcnf 2 1 9\n9 3 0\n", ":2: variables must be 1 to 2, not 3"),
        ("h 1 0\n-4 2 0\n", ":2: expected a weight of 0 or more"),
        ("h 1 00 2 0\n", ":1: a clause must end with a plain 0"),
        ("h 99999999999 0\n", "too many variables"),
    ],
)
def test_bad_files(saved, text, message):
    with pytest.raises(InputError, match=message):
        genet.read(saved(text))


def test_solutions_are_bits_or_literals(saved):
    problem = genet.read(saved("h 1 2 0\n5 3 0\n"))
    for text in ("v 100\n", "o 5\nv 1 -2\nv -3\n", "o 9\nv 010\no 5\ns SATISFIABLE\nv 100\n"):
        assert genet.read_solution(saved(text, "a"), problem) == {1: True, 2: False, 3: False}
    with pytest.warns(UserWarning, match="claims the cost '4', but its cost is 5"):
        genet.read_solution(saved("o 4\nv 100\n", "a"), problem)
    for text, message in {"v 10\n": "2 bits for 3", "s UNSATISFIABLE\n": "no solution"}.items():
        with pytest.raises(InputError, match=message):
            genet.read_solution(saved(text, "a"), problem)
