"""A folder that the benchmark has never seen."""

import gzip
import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchmarks.comparison import generated
from benchmarks.comparison.command import main
from benchmarks.comparison.instances import Choice, find
from benchmarks.solvers import SOLVERS

EXAMPLES = Path(__file__).parents[2] / "constraints_examples"
TRIANGLE = "p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n"
FILES = {
    "one/graph.1.col": TRIANGLE,
    "two/deep/down/no-suffix": "p cnf 2 1\n1 -2 0\n",
    "two/same.cnf": "p cnf 1 1\n1 0\n",
    "three/same.cnf": "p cnf 1 1\n-1 0\n",
    "three/cut.cnf": "p cnf 2 2\n1 -2 0\n",
    "jobs.txt": "2\n2 2\n1 2\n2 1\n1 1\n1 1\n1 1\n2 2\n3 4\n4 3\n1 1\n1 1\n1 1\n",
    "term.stu": "1 2\n2 3\n",
    "NOTES": "Nothing to solve here.\n",
}


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "instances"
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "packed.col.gz").write_bytes(gzip.compress(TRIANGLE.encode()))
    shutil.copytree(EXAMPLES / "radio_links", folder / "two/radio")
    (folder / "two/up").symlink_to(folder)
    return folder


def by_name(folder, *choices):
    return {each.name: each for each in find(folder, list(map(Choice.parse, choices)))[0]}


def test_every_file_is_used_or_explained(folder):
    found, unusable = find(folder)
    assert {each.name for each in found} == {
        *("graph.1, 3 colours", "packed, 3 colours", "no-suffix", "radio", "term, 2 slots"),
        *("two/same.cnf", "three/same.cnf", "jobs, problem 1", "jobs, problem 2"),
    }
    assert unusable.keys() == {"NOTES", "three/cut.cnf"}
    assert "no known format" in unusable["NOTES"] and "cut short" in unusable["three/cut.cnf"]


def test_what_is_known_holds_only_under_its_own_options(folder):
    (folder / "best-known.csv").write_text(
        "\ufeffInstance,parameter,best_known,proven_optimal\r\ngraph.1,,3,yes\r\n"
        "jobs,problem=2;sense=max,8,\r\nterm,slots=9,2.5,\r\nno-suffix,status,maybe,\r\n"
    )
    choices = "one", "graph.1:colours=2", "jobs", "jobs:index=1", "jobs:prove", "term:slots=4"
    found = by_name(folder, *choices, "term")
    assert {name: (each.is_satisfiable, each.target) for name, each in found.items()} == {
        "graph.1, 3 colours": (True, None),
        "graph.1, 2 colours": (False, None),
        "jobs, problem 2, maximised": (True, 8),
        "jobs, problem 2, maximised, proof": (True, None),
        "jobs, problem 1": (None, None),
        "term, 9 slots": (True, pytest.approx(2.5, rel=2e-6)),
        "term, 4 slots": (None, None),
    }
    assert "'maybe'" in find(folder)[1]["two/deep/down/no-suffix"]


def test_the_generated_folder_has_work_for_every_solver(tmp_path):
    generated.write_all(tmp_path)
    found, unusable = find(tmp_path)
    assert not unusable
    assert {name for each in found for name in each.solvers} == SOLVERS.keys()


def test_the_command_writes_its_report_and_repeats_no_run(folder, tmp_path):
    def benchmark(*more):
        output = ["--output", str(tmp_path / "out"), "--solvers", "genet", "--limit", "600"]
        return CliRunner().invoke(main, [str(folder), "--only", "three", *output, *more])

    assert benchmark("--seeds", "1").output.startswith("1 of 1 runs to make on 1 instances: at")
    done = benchmark("--seeds", "2")
    assert done.exit_code == 0 and done.output.startswith("1 of 2 runs")
    runs = map(json.loads, (tmp_path / "out/runs.jsonl").read_text().splitlines())
    assert [(run["seed"], run["status"]) for run in runs] == [(0, "solved"), (1, "solved")]
    summary = (tmp_path / "out/summary.md").read_text()
    assert "| 0 1 | 2 solved |" in summary and "three/cut.cnf" in summary
    assert (tmp_path / "out/distributions.png").read_bytes().startswith(b"\x89PNG")

    (folder / "three/same.cnf").write_text(FILES["two/same.cnf"])
    assert "another content" in benchmark().output
    assert "matches 'absent'" in benchmark("--only", "absent").output
