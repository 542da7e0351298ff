"""Checkpoints and outputs survive damage, signals, kill -9 and a full disk."""

import json
import random
import resource
import signal
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.cli import run
from genet_hw.search import checkpointer
from genet_hw.search.checkpoints import read_checkpoint
from genet_sim.runtime.snapshots import digest
from tests.conftest import EXAMPLES
from tests.long_runs.cases import CASES, essence

PETERSEN = EXAMPLES / "petersen.col"
ENDLESS = ["solve", str(PETERSEN), "--colours", "2", "--target", "cpu", "--threads", "1"]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "c"
    CASES["genet"].solve(checkpoint=path)
    return path


def contents(path):
    checkpoint = read_checkpoint(path)
    return vars(checkpoint) | {"path": None, "snapshot": digest(checkpoint.snapshot).tolist()}


@settings(max_examples=300)
@given(st.data())
def test_a_damaged_checkpoint_is_refused_unless_nothing_in_it_changed(whole, data):
    damaged = bytearray(whole.read_bytes())
    at = data.draw(st.integers(0, len(damaged) - 1))
    if data.draw(st.booleans()):
        del damaged[at : at + data.draw(st.sampled_from([1, 100, 10**6]))]
    else:
        damaged[at] ^= data.draw(st.integers(1, 255))
    path = whole.with_name("damaged")
    path.write_bytes(damaged)
    try:
        found = contents(path)
    except genet.InputError as error:
        assert "is damaged" in str(error)
    else:
        assert found == contents(whole)


def test_the_command_refuses_a_wrong_file_with_status_2(whole, tmp_path, capsys):
    with zipfile.ZipFile(tmp_path / "new", "w") as archive:
        archive.writestr("header.json", '{"genet_checkpoint": 99}')
    for path, reason in (
        (tmp_path / "absent", "cannot be read"),
        (EXAMPLES / "cars.txt", "not a checkpoint"),
        (tmp_path / "new", "version 99"),
        (whole, "does not fit this run"),
    ):
        assert run([*ENDLESS, "--resume", str(path)]) == 2
        assert reason in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--checkpoint", "no/c"], "cannot be written"),
        (["--output", "no/o"], "cannot be written"),
        (["--checkpoint", str(PETERSEN)], "would overwrite"),
        (["--checkpoint", "a", "--output", "a"], "would overwrite"),
        (["--resume", "a", "--output", "a"], "would overwrite"),
        (["--checkpoint", "/dev/null"], "ordinary file"),
        (["--checkpoint-every", "1"], "needs a checkpoint"),
    ],
)
def test_a_file_that_would_fail_is_refused_at_once(options, reason, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(checkpointer, "search", pytest.fail)
    assert run([*ENDLESS, *options]) == 2
    assert reason in capsys.readouterr().err


def test_a_checkpoint_that_was_not_resumed_is_kept(tmp_path):
    case, path = CASES["genet"], tmp_path / "c"
    case.solve(checkpoint=path)
    with pytest.warns(UserWarning, match="it is now .*c.old"):
        case.solve(checkpoint=path, max_cycles=5, checkpoint_every=0)
    assert [read_checkpoint(tmp_path / name).cycles for name in ("c", "c.old")] == [5, 300]


def test_the_output_holds_the_best_so_far(tmp_path, monkeypatch):
    case, path, costs = CASES["gls-tours-apart"], tmp_path / "best.json", []
    monkeypatch.setattr(checkpointer.Schedule, "is_due", True)

    def look(progress):
        if costs:
            saved = json.loads(path.read_text())
            assert (saved["cost"], saved["stopped_by"]) == (costs[-1], "running")
        costs.append(progress.cost)

    result = case.solve(output=path, progress=look)
    assert len(set(costs)) > 1 and json.loads(path.read_text()) == json.loads(result.to_json())

    def never_worse(_):
        assert json.loads(path.read_text())["cost"] <= result.cost

    case.solve(output=path, start=result, seed=9, progress=never_worse)


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_leaves_the_last_good_files_and_the_answer(tmp_path):
    case = CASES["genet"]
    files = {"checkpoint": tmp_path / "c", "output": tmp_path / "o"}
    case.solve(max_cycles=10, **files)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with (
        pytest.warns(UserWarning, match="the search goes on"),
        pytest.raises(
            genet.SaveError, match=r"c: cannot be written.*o: cannot be written"
        ) as raised,
        full_disk(),
    ):
        case.solve(resume=tmp_path / "c", checkpoint_every=0, **files)
    assert essence(raised.value.result) == essence(case.solve())
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_command_prints_the_answer_that_it_could_not_save(capsys):
    assert run([*ENDLESS, "--max-cycles", "5", "--json", "--output", "/dev/full"]) == 2
    out, err = capsys.readouterr()
    assert json.loads(out)["cycles"] == 5 and "No space left on device" in err


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()
        time.sleep(0.002)


#: Saves both files at every step, so that most of its time is spent in the middle of a write.
RESTLESS = f"""
import sys, genet_hw as genet, genet_hw.search.checkpointer as checkpointer
from pathlib import Path
checkpointer.Schedule.is_due = True
checkpointer.Checkpointer._written = property(lambda _: (99, 0), lambda *_: None)
problem = genet.read({str(PETERSEN)!r}, colours=2)
resume = "c" if Path("c").exists() else None
genet.solve(problem, target="cpu", max_cycles=2**60, checkpoint="c", output="o", resume=resume)
print("went on")
"""


def restless(folder):
    def stamp():
        return (folder / "c").exists() and (folder / "c").stat().st_mtime_ns

    before = stamp()
    process = subprocess.Popen([sys.executable, "-c", RESTLESS], cwd=folder, stdout=subprocess.PIPE)
    wait_until(lambda: stamp() != before, process)
    return process


def test_kill_9_at_random_moments_loses_neither_file(tmp_path):
    problem, rng, cycles = genet.read(PETERSEN, colours=2), random.Random(0), 0
    for _ in range(10):
        process = restless(tmp_path)
        time.sleep(rng.uniform(0, 0.05))
        process.kill()
        process.communicate()
        assert len(genet.read_solution(tmp_path / "o", problem)) == 10
        cycles, before = read_checkpoint(tmp_path / "c").cycles, cycles
        assert cycles > before
    options = {"target": "cpu", "max_cycles": cycles + 10**5}
    files = {"checkpoint": tmp_path / "c", "output": tmp_path / "o"}
    resumed = genet.solve(problem, resume=tmp_path / "c", **files, **options)
    assert essence(resumed) == essence(genet.solve(problem, **options))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c", "o"]


def test_sigterm_still_ends_a_program_but_only_once_it_has_saved(tmp_path):
    process = restless(tmp_path)
    process.terminate()
    assert (process.communicate()[0], process.returncode) == (b"", -signal.SIGTERM)
    assert json.loads((tmp_path / "o").read_text())["stopped_by"] == "interrupt"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_makes_the_command_save_and_print(number, tmp_path):
    options = ["--max-cycles", str(2**60), "--checkpoint", "c", "--checkpoint-every", "1e6"]
    command = [sys.executable, "-m", "genet_hw", *ENDLESS, *options, "--output", "o", "--json"]
    process = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE)
    wait_until((tmp_path / "o").exists, process)
    process.send_signal(number)
    printed = json.loads(process.communicate()[0])
    assert (process.returncode, printed["stopped_by"]) == (130, "interrupt")
    assert json.loads((tmp_path / "o").read_text()) == printed
    assert 0 < read_checkpoint(tmp_path / "c").cycles <= printed["cycles"]
