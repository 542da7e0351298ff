"""The command line's contract: output, files and exit status."""

import json
import os
import pty
import runpy
import signal
import subprocess
import sys

import pytest

import genet_hw
from genet_hw.cli import COMMANDS
from tests import commands
from tests.conftest import EXAMPLES

GENET = [sys.executable, "-m", "genet_hw"]
PETERSEN = EXAMPLES / "petersen.col"


@pytest.fixture
def genet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return commands.genet


@pytest.mark.parametrize(
    "name", ["five_variables", "queens8", "map", "sudoku", "cars", "committee", "triangle"]
)
def test_an_example_is_solved_saved_and_checked(genet, name):
    (path,) = EXAMPLES.glob(f"{name}.*")
    status, out, err = genet("solve", path, "--output", "answer.json", "--max-cycles", 100_000)
    assert (status, err) == (0, "")
    assert "Solved" in out
    assert genet("check", path, "answer.json")[0] == 0


@pytest.mark.parametrize("name", ["rota.py", "queens.py"])
def test_an_example_script_solves_its_problem(name, capsys):
    runpy.run_path(EXAMPLES / name, run_name="__main__")
    assert capsys.readouterr().out.startswith("solved")


def test_json_has_the_promised_keys_and_repeats_the_run(genet):
    status, out, _ = genet("solve", PETERSEN, "--colours", 3, "--seed", 4, "--json")
    first = json.loads(out)
    assert (status, first["status"], first["violations"], first["cost"]) == (0, "solved", 0, None)
    assert list(first["assignment"]) == [str(vertex) for vertex in range(1, 11)]
    assert set(first["assignment"].values()) == {1, 2, 3}
    keys = ("algorithm", "model", "target", "seed", "replicas")
    again = genet("solve", PETERSEN, "--colours", 3, "--json", *(f"--{k}={first[k]}" for k in keys))
    assert json.loads(again[1]) | {"seconds": 0} == first | {"seconds": 0}
    assert first["replica"] < first["replicas"] and first["cycles"] > 0 and first["moves"] > 0


def test_cnf_values_are_true_and_false(genet):
    answer = json.loads(genet("solve", EXAMPLES / "committee.cnf", "--json")[1])
    assert {type(value) for value in answer["assignment"].values()} == {bool}


def test_an_unsolved_problem_shows_its_best_and_claims_no_proof(genet):
    status, out, _ = genet("solve", PETERSEN, "--colours", 2, "--max-cycles", 200, "-o", "best")
    assert status == 1
    assert out.count(" != ") == 3 and "10=" in out and "may still exist" in out
    status, out, _ = genet("check", PETERSEN, "best", "--colours", 2, "--json")
    assert (status, json.loads(out)["violations"], json.loads(out)["cost"]) == (1, 3, None)
    status, out, _ = genet("solve", PETERSEN, "--colours", 3, "--start", "best", "-o", "best")
    assert status == genet("check", PETERSEN, "best", "--colours", 3)[0] == 0


def test_check_counts_missing_and_foreign_values(genet, tmp_path):
    (tmp_path / "answer").write_text('{"assignment": {"0": 7, "1": "2"}}')
    status, out, _ = genet("check", EXAMPLES / "triangle.csp", "answer")
    assert status == 1
    assert "0 cannot take the value 7" in out and "2 has no value" in out
    assert "1 cannot take the value '2'" in out


@pytest.mark.parametrize(
    ("family", "name", "options"),
    [
        ("queens 20", "q.genet", []),
        ("rb 15 --seed 2", "rb.csp", []),
        ("random 10 5 --planted --density 0.9", "r", []),
        ("colouring 60 200 4", "g.col", ["--colours", 4]),
    ],
)
def test_generated_files_are_solved(genet, family, name, options):
    assert genet("generate", *family.split(), "--output", name)[0] == 0
    assert genet("solve", name, *options, "--max-cycles", 50_000)[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.col"], "absent.col: cannot be read"),
        (["solve", PETERSEN], "give --colours"),
        (["solve", PETERSEN, "--colours", 0], "colours must be at least 1"),
        (["solve", PETERSEN, "--colours", "three"], "not a valid integer"),
        (["solve", PETERSEN, "--colours", 3, "--decay", 1], "decay must be at least 2"),
        (["solve", PETERSEN, "--colours", 3, "-o", "no/folder"], "cannot be written"),
        (["solve", PETERSEN, "--colours", 3, "-o", "a", "--trace", "a"], "would overwrite"),
        (["solve", PETERSEN, "--colours", 3, "-o", "other.genet"], "like a problem file"),
        (["solve", PETERSEN, "--colours", 3, "-o", "-"], "--json prints"),
        (["solve", PETERSEN, "--format", "cnf"], "petersen.col:2: expected the header 'p cnf"),
        (["solve", EXAMPLES / "map.genet", "--colours", 3], "colours does not apply"),
        (["solve", EXAMPLES / "cars.txt", "--model", "binary"], "needs a constraint node"),
        (["solve"], "Missing argument"),
        (["frobnicate"], "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(genet, arguments, message):
    status, out, err = genet(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_the_problem_file_is_never_overwritten(genet, tmp_path):
    genet("generate", "queens", 4, "-o", "q")
    before = (tmp_path / "q").read_text()
    assert genet("solve", "q", "-o", "./q")[0] == 2
    assert (tmp_path / "q").read_text() == before


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_does_not_cost_the_answer(genet):
    status, out, err = genet("solve", EXAMPLES / "map.genet", "--json", "-o", "/dev/full")
    assert (status, json.loads(out)["status"]) == (2, "solved")
    assert "No space left" in err


def test_names_stay_text_on_a_terminal(genet, tmp_path):
    (tmp_path / "p").write_text('genet 1\nvar "[red]\\u001b[2J" in 1\nend\n')
    assert "[red]\\x1b[2J=1" in genet("solve", "p")[1]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(genet, command):
    status, out, _ = genet(command, "--help")
    assert status == 0 and f"genet {command}" in out
    assert COMMANDS[command] in " ".join(genet("--help")[1].split())


def modules_loaded_by(*arguments):
    script = f"import sys, genet_hw.cli as cli; cli.run({list(arguments)}); print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_heavy_packages_load_only_when_used():
    heavy = {"cupy", "amaranth", "cocotb", "rich", "serial", "scipy", "matplotlib", "jinja2"}
    assert not modules_loaded_by("--help") & {*heavy, "numpy"}
    loaded = modules_loaded_by("solve", str(EXAMPLES / "triangle.csp"), "--target=cpu")
    assert "genet_hw.formats.nogoods" in loaded and not loaded & heavy
    idle = ("genet_hw.compiler.terms", "genet_hw.families.timetable", "genet_hw.formats.xcsp3")
    assert not loaded & {
        *idle,
        "genet_sim.runtime.gpu",
        "genet_sim.genet.general",
        "genet_sim.gls.partial",
    }


def test_an_answer_is_saved_as_csv_and_checked(genet, tmp_path):
    assert genet("solve", PETERSEN, "--colours", 3, "-o", "answer.csv")[0] == 0
    header, *rows = (tmp_path / "answer.csv").read_text().splitlines()
    assert header == "variable,value"
    assert [row.split(",")[0] for row in rows] == [str(vertex) for vertex in range(1, 11)]
    assert genet("check", PETERSEN, "answer.csv", "--colours", 3)[0] == 0


@pytest.mark.parametrize(
    ("example", "output"),
    [("board.tsp", "a.csv"), ("map.genet", "a.tour"), ("map.genet", "a.xml")],
)
def test_json_is_not_written_under_the_name_of_another_form(genet, tmp_path, example, output):
    status, _, err = genet("solve", EXAMPLES / example, "-o", output)
    assert status == 2 and "save it as .json or" in err
    assert not (tmp_path / output).exists()


def test_stop_at_without_costs_draws_a_warning(genet):
    status, _, err = genet("solve", EXAMPLES / "map.genet", "--stop-at", 0)
    assert status == 0 and "stop_at has no effect" in err


def test_a_reader_that_leaves_early_does_not_change_the_status():
    reader, writer = os.pipe()
    os.close(reader)
    command = [*GENET, "solve", EXAMPLES / "map.genet"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_problem_can_be_piped_in():
    problem = subprocess.check_output([*GENET, "generate", "queens", "8"])
    answer = json.loads(subprocess.check_output([*GENET, "solve", "-", "--json"], input=problem))
    assert sorted(answer["assignment"].values()) == list(range(1, 9))


def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_so_far():
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*GENET, "solve", PETERSEN, "--colours", "2", "--json", "--time-limit", "600"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
    ) as process:
        os.close(theirs)
        screen = b""
        while b"moves/s" not in screen:
            screen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.stdout.read())
    os.close(ours)
    assert (process.returncode, answer["status"]) == (130, "unknown")
    assert len(answer["assignment"]) == 10


def test_check_notices_its_arguments_in_the_wrong_order(genet):
    problem = EXAMPLES / "map.genet"
    assert genet("solve", problem, "-o", "map.csv").status == 0
    done = genet("check", "map.csv", problem)
    assert done.status == 2 and "The problem comes first" in done.errors


def test_a_report_that_is_not_named_as_a_page_is_refused(genet, tmp_path):
    done = genet("solve", EXAMPLES / "map.genet", "--report", "map.pdf")
    assert done.status == 2 and "name it .html" in done.errors
    assert not (tmp_path / "map.pdf").exists()


def test_a_device_without_a_gpu_draws_a_warning(genet, monkeypatch):
    monkeypatch.setattr("genet_host.cuda._driver", lambda: None)
    done = genet("solve", EXAMPLES / "map.genet", "--device", "1")
    assert done.status == 0 and "there is no GPU 1" in done.errors


def test_python_knows_the_version_and_both_spellings_of_colours(genet):
    assert genet_hw.__version__ in genet("--version").output
    assert len(genet_hw.read(PETERSEN, colors=3).variables[0].values) == 3
