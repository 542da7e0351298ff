"""The recipe of docs/architecture.md gives a constraint that works everywhere."""

import itertools
import re

import pytest

import genet_hw as genet
from genet_hw.model.constraints import GLOBAL_CONSTRAINTS
from tests.conftest import ROOT
from tests.general.models import solutions

HEAD = "genet 1\nvar x y z in 0..5\n"
ROWS = list(itertools.product(range(6), repeat=3))


@pytest.fixture(params=["as_condition", "holds alone"])
def spread(request, monkeypatch):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    exec(re.search(r"```python spread.py\n(.*?)```", page, re.DOTALL)[1], names := {})
    if request.param == "holds alone":
        del names["Spread"].as_condition
    line = re.search(r'`("spread": .*?)`', page)[1]
    monkeypatch.setitem(GLOBAL_CONSTRAINTS, *eval(f"{{{line}}}", names).popitem())
    return names["Spread"]


@pytest.mark.parametrize("algorithm", ["genet", "gls", "ctlea"])
def test_it_is_solved_beside_an_expression(spread, algorithm):
    problem = genet.Problem()
    x, y, z = variables = tuple(problem.add_variables("xyz", range(6)))
    problem.add_constraint(spread(variables, 2))
    problem.require((x + 2 <= y) & (z == 5))
    result = genet.solve(problem, algorithm=algorithm, max_cycles=1000)
    assert result.assignment == {"x": 3, "y": 5, "z": 5}
    assert genet.check(problem, {x: 0, y: 2, z: 5}).broken == ("spread(x, y, z)",)


def test_it_is_read_saved_priced_and_nested(spread, tmp_path):
    (path := tmp_path / "spread.genet").write_text(
        HEAD + "soft 7 require spread([x, y, z], 1)\nrequire x < y or not spread([y, z], 2)\n"
        "maximise y - x\nend\n"
    )
    genet.write(genet.read(path), path)
    assert "soft 7 require spread([x, y, z], 1)" in path.read_text()
    assert solutions(problem := genet.read(path)) == {
        (x, y, z): y - x - 7 * (max(x, y, z) - min(x, y, z) > 1)
        for x, y, z in ROWS
        if x < y or abs(y - z) > 2
    }
    assert genet.solve(problem, max_cycles=1000, stop_at=1).cost == 1
