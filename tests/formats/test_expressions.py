"""Expressions in our own problem file."""

import datetime
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw import InputError, Problem
from genet_hw.formats import lines_of
from genet_hw.formats.xcsp3.operators import operation
from genet_hw.model import functions
from genet_hw.model import operators as ops
from genet_hw.model.constraints.all_different import different
from genet_hw.model.constraints.table import table
from genet_hw.model.expressions import Operation, node
from genet_hw.model.rows import ANY, Rows
from genet_hw.model.variables import Variable
from tests.formats import xcsp3_cases
from tests.formats.samples import MUTATIONS, damaged
from tests.modelling.problems import VALUES, assignments

NAMES = ["x", "y[0][1]", "two words", 3, -2, ("row", -1), "and", "red", "_1", "a-b", "sum", "İ"]
HEAD = 'genet 1\nvar x y in -2..2\nvar "a b" 7 in 0 1\nvar c in red x (1 z)\n'


def reread(problem, folder):
    genet.write(problem, folder / "problem.genet")
    return genet.read(folder / "problem.genet")


def read_text(statements, folder):
    (folder / "file").write_text(f"{HEAD}{statements}\nend\n", encoding="utf-8")
    return genet.read(folder / "file")


def shape(problem):
    """Its trees as plain data, in which a part that was met before is its number."""
    seen = {}

    def of(item):
        if isinstance(item, Variable):
            return "variable", item.name
        if not isinstance(item, Operation | Rows):
            return repr(item)
        if id(item) in seen:
            return seen[id(item)]
        seen[id(item)] = len(seen)
        if isinstance(item, Rows):
            return item.rows
        return item.op, of(item.data), [of(arg) for arg in item.args]

    own = [(of(each.condition), each.name, each.cost) for each in problem.constraints]
    return own, of(problem.goal), problem.is_maximised


@st.composite
def general_problems(draw):
    """Each new part is built on earlier ones, so that parts are nested and shared."""
    problem = Problem()
    names = draw(st.permutations(NAMES))
    numbers = [*problem.add_variables(names[:2], range(-2, 3)), -1, 0, 1, 2, -3]
    truths = [problem.add_variable(names[2], [False, True]), True]
    others = [problem.add_variable(names[3], VALUES), *VALUES, "no one's"]

    def some(pool, least, most=3):
        return draw(st.lists(st.sampled_from(pool), min_size=least, max_size=most))

    def pair(pool):
        return some(pool, 2, 2)

    rows = Rows([draw(st.tuples(*[st.sampled_from([ANY, "*", *VALUES])] * 2)) for _ in "ab"], 2)
    makers = [
        *(
            lambda op=op: node(ops.OPERATORS[op], *some(numbers, 1))
            for op in ("add", "mul", "min", "max")
        ),
        *(
            lambda op=op: node(ops.OPERATORS[op], *pair(numbers))
            for op in ("div", "mod", "floordiv", "floormod")
        ),
        *(
            lambda op=op: node(ops.OPERATORS[op], *pair(numbers))
            for op in ("lt", "le", "pow", "lex", "lexless")
        ),
        *(
            lambda op=op: node(ops.OPERATORS[op], *pair(numbers + others))
            for op in ("eq", "ne", "in", "nvalues")
        ),
        *(lambda op=op: node(ops.OPERATORS[op], *some(truths, 0)) for op in ("and", "or", "add")),
        *(lambda op=op: operation(op, *some(numbers, 1, 1)) for op in ("abs", "neg")),
        lambda: operation("sub", *pair(numbers)),
        lambda: node(ops.NOT, *some(truths, 1, 1)),
        lambda: node(ops.IN, *some(numbers, 1, 1), *range(-1, draw(st.integers(-1, 3)))),
        lambda: node(ops.ELEMENT, *some(numbers, 2, 4)),
        lambda: different(some(numbers + others, 0), some(VALUES, 0, 2)),
        lambda: table(pair(numbers + others), rows),
        lambda: table(pair(numbers), Rows([], 2)),
    ]
    for make in draw(st.lists(st.sampled_from(makers), min_size=3, max_size=14)):
        try:
            made = make()
        except InputError:  # too large, or a decimal where none may be
            continue
        if made.largest < 100:
            numbers[:0] = [made, made]
            truths[:0] = [made] * (made.kind == 0)
    for condition in [truths[0], *some(truths, 0)]:
        name = draw(st.sampled_from([None, "as", 'a "b" # c']))
        problem.require(condition, name=name, cost=draw(st.sampled_from([None, 2, 0.5])))
    if aim := draw(st.sampled_from([None, problem.minimise, problem.maximise])):
        aim(numbers[0] + problem.variables[0] * draw(st.sampled_from([1, -0.25, 1e-07])))
    return problem


@settings(max_examples=80)
@given(problem=general_problems())
def test_any_expression_comes_back_as_the_same_tree(problem, tmp_path):
    again = reread(problem, tmp_path)
    assert list(lines_of(again, None)) == list(lines_of(problem, None))
    for assignment in list(assignments(problem))[::97]:
        assert genet.check(again, assignment) == genet.check(problem, assignment)
    if not any("rows _" in line and line.endswith(" in") for line in lines_of(problem, None)):
        assert shape(again) == shape(problem)


def test_every_xcsp3_form_can_be_saved(tmp_path):
    goal = next(iter(xcsp3_cases.OBJECTIVES))
    (tmp_path / "all.xml").write_text(xcsp3_cases.instance("".join(xcsp3_cases.CONSTRAINTS), goal))
    problem = genet.read(tmp_path / "all.xml")
    assert shape(reread(problem, tmp_path)) == shape(problem)


def test_deep_and_shared_expressions_are_saved_in_little_space(tmp_path):
    problem = Problem()
    doubled = deep = problem.add_variable("x", range(3))
    for _ in range(49):
        doubled, deep = functions.minimum(doubled, doubled), abs(-deep)
    problem.require(doubled == deep)
    assert shape(reread(problem, tmp_path)) == shape(problem)
    assert (tmp_path / "problem.genet").stat().st_size < 3000


def test_gains_and_an_objective_are_saved_together(tmp_path):
    problem = Problem(maximise=True)
    x = problem.add_variable("x", range(3))
    problem.add_costs(x, [5, 0, 1])
    problem.maximise(3 * x)
    again = reread(problem, tmp_path)
    assert again.is_maximised and genet.check(again, {"x": 2}).cost == 7


def test_other_objects_in_an_expression_are_saved_as_their_text(tmp_path):
    problem, day = Problem(), datetime.date(2030, 1, 2)
    problem.require(problem.add_variable(day, [day, day.replace(day=3)]) != day)
    with pytest.warns(UserWarning, match="saved as their text"):
        again = reread(problem, tmp_path)
    assert [bool(genet.check(again, each)) for each in assignments(again)] == [False, True]


@pytest.mark.parametrize(
    "text",
    [
        "x + 2 * y <= 1 - x - y",
        "-x ** 2 + (-y) ** 2 > -2 ** 1",
        "x * y // 2 % 3 * 2 == 7 // 2 - 1",
        "-1 < x <= y != 2",
        "not x < y or x == 1 and not y == 0",
        "abs(x - y) in [1, 3] and x not in [0]",
        "min(x, y) + max([x, y, 0]) + sum([x, y]) >= 0.5",
        "[x, y] < [y, 1] or [x, 0] >= [2, y]",
        "(x < y) + (x == 0) == 1",
    ],
)
def test_an_expression_means_what_it_does_in_python(text, tmp_path):
    problem = read_text(f"require {text}", tmp_path)
    for each in assignments(problem):
        assert bool(genet.check(problem, each)) == eval(text, {"x": each["x"], "y": each["y"]})


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ('REQUIRE "a b" AND var(7) = 0', lambda x, y, a, n, c: a and not n),
        ("require x \\ # more\n  in -1..1 as near-zero", lambda x, y, a, n, c: abs(x) <= 1),
        ("require c in [red, value((1 z))]", lambda x, y, a, n, c: c != "x"),
        ("require c == value(x)", lambda x, y, a, n, c: c == "x"),
        ("require div(x, 2) == mod(y, 2)", lambda x, y, a, n, c: int(x / 2) == y % 2 * y),
        ("require implies(x > 0, if_else(y > 0, x, 0) == 2)", lambda x, y, *_: (
            x <= 0 or (y > 0 and x == 2)
        )),
        ("require element([[1, 2], [0, 1]], x, y) == 1", lambda x, y, *_: x == y in (0, 1)),
        ("require cardinality([x, y], [0, 1], [1, 0..0])", lambda x, y, *_: (
            (x, y).count(0) == 1 and 1 not in (x, y)
        )),
        ("require count_distinct([x, y], [0]) == count([x, y], -2..-1)", lambda x, y, *_: (
            len({x, y} - {0}) == (x < 0) + (y < 0)
        )),
        ("require all_different([[x, y], [y, x]], [[1, 1]])", lambda x, y, *_: x != y or x == 1),
        ("require increasing([x, 0, y]) and all_equal(x, -y)", lambda x, y, *_: -x == y >= 0),
        ("require inverse([x, y], [1, 0])", lambda x, y, *_: (x, y) == (1, 0)),
        ("let d = x - y\nrows t in (0 *) (1 red)\nrequire [d, c] not in t", lambda x, y, a, n, c: (
            x != y and (x - y, c) != (1, "red")
        )),
        ("allowed x c in (0 *) (* red)", lambda x, y, a, n, c: x == 0 or c == "red"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)  # fmt: skip
def test_the_rest_means_what_the_manual_says(text, meaning, tmp_path):
    problem = read_text(text, tmp_path)
    for each in assignments(problem):
        assert bool(genet.check(problem, each)) == bool(meaning(*each.values())), each


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("require x < why", "no variable or value 'why'"),
        ("require x / 2 == 1", "write // for it"),
        ("require (x < 1", "expected '\\)', not the end"),
        ("require x <", "not the end"),
        ("require x y", "expected an operator, not 'y'"),
        ("require x + 1", "expected a condition"),
        ("require c < 2", "arithmetic and order need whole numbers"),
        ('require __import__("os")', "no function '__import__'"),
        ("require element([x])", r"expected element\(LIST, INDEX, COLUMN if any\)"),
        ("require x + [1] == 2", "not a list"),
        ("require x in 3", "'in' needs a list"),
        ("require x in [0..1000000000000]", "too many labels"),
        ("require " + "(" * 5000, "too many levels of nesting"),
        ("require " + "-" * 5000, "too many levels of nesting"),
        ("require 9 ** 9 ** 9 ** 9 > x", "beyond 1e15"),
        ("let x = 1", "'x' is taken"),
        ("minimise", "expected an expression after"),
        ("minimise x\nmaximise y", "already an objective"),
        ("maximise\nminimise y", "already maximised"),
        ("var s in * 1", "'\\*' is out of place"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_expression_gives_its_line_and_cause(text, message, tmp_path):
    with pytest.raises(InputError, match=f"file:{5 + text.count(chr(10))}: .*{message}"):
        read_text(text, tmp_path)


def test_damage_to_an_expression_gives_a_verdict_or_an_input_error(tmp_path):
    texts = [
        "require cardinality([x, y], [0, 1], [1, 0..0]) or inverse([x, y], [1, 0])",
        "require all_different([[x, y], [y, x]], [[1, 1]]) and increasing([[x], [y]]) as both",
        "soft 2 require element([[1, 2], [0, 1]], x, y) ** 2 // var(7) not in [1, 3..4]",
        "let d = x * 0.5\nrows t in (0 *) (1 red)\nrequire [y, c] in t\nminimise d - min(x, y)",
        'require count_distinct([x, c], [0]) < if_else("a b", 1, 2) or c == value((1 z))',
    ]
    rng, outcomes = random.Random(0), set()
    for _ in range(5 * MUTATIONS):
        try:
            problem = read_text(damaged(rng.choice(texts), rng), tmp_path)
        except InputError:
            outcomes.add(None)
        else:
            values = {variable.name: rng.choice(variable.values) for variable in problem.variables}
            verdict = genet.check(problem, values)
            assert genet.check(reread(problem, tmp_path), values) == verdict
            outcomes.add(bool(verdict))
    assert outcomes == {None, False, True}
