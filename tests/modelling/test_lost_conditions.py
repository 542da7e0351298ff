"""A condition that Python has decided draws a warning at the user's line, and nothing else does."""

import warnings
from types import SimpleNamespace

import networkx
import numpy as np
import pandas as pd
import pytest

import genet_hw as genet


def warnings_of(code):
    problem = genet.Problem()
    x, y, z = xs = problem.add_variables("xyz", range(5))
    names = {"p": problem, "g": genet, "np": np, "pd": pd, "nx": networkx, "xs": xs}
    names |= {"x": x, "y": y, "z": z, "c": problem.add_variable("c", ["red", "blue"])}
    names |= {"ok": {1, 2}, "data": SimpleNamespace(sets=[{0}, {3: "a"}]), "others": {y, z}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        exec(compile("pass\n" + code, "model.py", "exec"), names)
    return caught


LOST = {
    "& | ~": [
        "p.require(x != y and y != z)",
        "p.require(x == y or z > 1)",
        "p.require(not x == y)",
        "p.require(x != y != z)",
        "p.require(all(a != b for a, b in [(x, y), (y, z)]))",
        "p.require(any([x == y, x == z]))",
        "both = x != y and y != z",
        "p.minimise(z + (3 if x == y else 0))",
        "p.minimise(sum(1 for v in (y, z) if v == x) + z)",
        "p.minimise(z + bool(x == y))",
        "p.require((x, y) != (y, z))",
        "if x == y: p.require(z == 0)",
    ],
    "add_array": [
        "a = np.array(xs); p.require(g.all_of(a[:-1] != a[1:]))",
        "a = np.array(xs); p.minimise(np.not_equal(a[:-1], a[1:]).sum())",
        "p.require(xs != 3)",
        "p.require(xs[:2] == 0)",
        "p.require(np.array_equal(xs, xs[::-1]))",
        "p.minimise((pd.Series(xs) == pd.Series(xs[::-1])).sum() + x)",
        "p.minimise(pd.Series(xs).ne(pd.Series(xs[::-1])).sum() + x)",
    ],
    "is_in": [
        "p.require(x in {1, 2})",
        "p.require(x not in {0, 1, 2, 3})",
        "p.require(c in {'red'})",
        "p.require(x in ok or y == 1)",
        "p.require(abs(x - y) in ok)",
        "p.require((x in frozenset(range(3))) | (y == 1))",
        "p.minimise(z + sum(v in set([1, 2]) for v in xs))",
        "p.minimise(z + 5 * (x in {1: 'a'}.keys()))",
        "if x in data.sets[1]: p.require(y == 0)",
        "if x in {data.sets[1].get(0, 1), len}.union() or x in ok: pass",
        "p.require(x in [y, z])",
        "p.require(x not in others)",
        "p.require(x not in nx.path_graph(3)[0])",
        "p.require((x, y) in nx.path_graph(3).edges)",
        "p.require(c in g.Array(xs))",
        "p.require(x in (y, z) or y == 1)",
        "among = x in [y, z]; p.require(among)",
        "flags = [v in set(range(2)) for v in xs]; p.require(g.any_of(flags))",
        "is_low = lambda v: v in set([0]); p.require(is_low(x) | (y > 2))",
    ],
    "all_different": [
        "p.require(len(set(xs)) == 3)",
        "p.require(len({x, y}) == 2)",
        "p.minimise(10 * len(set(xs)) + x)",
        "used = len(set(xs)); p.minimise(used + x)",
        "kept = set(xs); p.require(len(kept) == 3)",
        "p.minimise({0: 5, 1: 2}.get(x, 0) + y)",
        "import collections; d = collections.defaultdict(int, {1: 2}); p.minimise(d[x] + y)",
        "p.require(nx.path_graph(3).has_edge(x, y))",
        "p.require(x is not y)",
        "p.require([y, z].count(x) == 1)",
        "p.require({0: 5}.get(x, 0) <= 3)",
    ],
}


@pytest.mark.parametrize(("advice", "code"), [(a, code) for a in LOST for code in LOST[a]])
def test_a_lost_condition_is_named_with_its_spelling(advice, code):
    caught = warnings_of(code)
    assert {(own.filename, own.lineno) for own in caught} == {("model.py", 2)}
    assert advice in str(caught[0].message)


@pytest.mark.parametrize(
    "code",
    [
        "assert x in xs and c not in xs and xs.index(z) == 2 and xs.count(y) == 1",
        "find = xs.index; assert sorted([z, x], key=find) == [x, z] and find(z) == 2",
        "xs.remove(y); p.all_different(xs)",
        "price = {x: 1, y: 2}; p.minimise(sum(price.get(v, 0) * v for v in xs if v in price))",
        "p.require(sum(v for v in xs if v not in [x]) <= 3)",
        "p.require(sum((v in others) * v for v in xs) <= 3)",
        "seen = set()\nfor v in xs:\n    if v not in seen: seen.add(v); p.require(v > 0)",
        "p.require(True); p.require(len(xs) > 2); p.require(np.bool_(True)); p.require(1 in ok)",
        "found = z in xs; keys = set(xs); limit = {x: 4}; p.require(limit[x] > 3)",
        "p.require(x + (2 in ok) <= 3); p.require(g.all_of([True, x > 0]))",
        "p.require(ok is not None)",
        "p.require(g.all_of(a != b for a in xs for b in xs if a is not b))",
        "weights = pd.Series({x: 1, y: 2, z: 3}); p.minimise(sum(weights[v] * v for v in xs))",
        "for a, b in nx.Graph([(x, y), (y, z)]).edges: p.not_equal(a, b)",
        "p.require(x == x and y > 1); p.all_different({x, y}); p.illegal({x: 1, y: 1})",
    ],
)
def test_a_right_program_draws_none(code):
    assert [str(own.message) for own in warnings_of(code)] == []


def test_a_long_loop_of_right_lookups_hides_no_slip_beside_it():
    code = "for v in xs * 200:\n    if v in others: xs.index(v)\n    if v in ok: pass"
    assert [own.lineno for own in warnings_of(code)] == [4] * 600


def test_a_predicate_on_the_variables_themselves_is_refused():
    problem = genet.Problem()
    x, y = problem.add_variables("xy", range(3))
    problem.predicate([x, y], lambda a, b: x != y)
    with pytest.raises(genet.InputError, match="the values that it is given"):
        genet.solve(problem)


@pytest.mark.parametrize("value", ["3", "y", (1, 2), None])
def test_a_value_of_another_type_draws_a_warning(value):
    problem = genet.Problem()
    x, y = problem.add_variables("xy", range(5))
    with pytest.warns(UserWarning, match="is not a value of 'x \\+ y'"):
        problem.require(x + y == value)


def test_a_dict_of_variables_is_not_read_as_its_keys():
    x, y = genet.Problem().add_variables("xy", range(5))
    with pytest.raises(genet.InputError, match=r"\.values\(\)"):
        genet.maximum({0: x, 1: y})
