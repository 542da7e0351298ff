"""A real Dask scheduler and worker processes, on loopback."""

import gc
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import Client

import genet_hw as genet
from genet_host.schedule import Schedule
from genet_hw.algorithms import ALGORITHMS
from genet_hw.cli import run
from genet_hw.search import checkpointer
from genet_hw.shards import scheduler, worker
from tests.conftest import EXAMPLES, ROOT
from tests.long_runs.cases import CASES, essence
from tests.long_runs.samples import sample

pytestmark = pytest.mark.filterwarnings("ignore:these replicas cannot be shared out")


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


class Cluster:
    def __init__(self, folder):
        self.address, self._folder, self.processes = free_address(), folder, []
        self._start("scheduler", "--host", self.address)
        self.client = Client(self.address, timeout=120, set_as_default=False)

    def _start(self, *command):
        quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *quiet],
            cwd=self._folder,
            env=os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(self._folder)},
            stderr=subprocess.DEVNULL,
        )
        self.processes.append(process)

    def fill_to(self, count):
        for _ in range(count - len(self.client.nthreads())):
            self._start("worker", self.address, "--host=127.0.0.1", "--nthreads=1", "--no-nanny")
        self.client.wait_for_workers(count, timeout=120)

    def kill_worker(self, which):
        address, pid = sorted(self.client.run(os.getpid).items())[which]
        os.kill(pid, signal.SIGKILL)
        while address in self.client.nthreads():
            time.sleep(0.01)


@contextmanager
def started(folder):
    cluster = Cluster(folder)
    try:
        yield cluster
    finally:
        cluster.client.close()
        for process in cluster.processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def shared_cluster(tmp_path_factory):
    with started(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    shared_cluster.fill_to(2)
    yield shared_cluster
    assert not any(shared_cluster.client.run(shards_held).values())


def shards_held():
    return len(worker._SHARDS)


@pytest.mark.parametrize("name", CASES)
def test_every_method_gives_the_single_machine_answer(cluster, name):
    case, held = CASES[name], []

    def look(_):
        held[:] = held or sorted(cluster.client.run(shards_held).values())

    assert essence(case.solve(scheduler=cluster.client, progress=look)) == essence(case.solve())
    method = ALGORITHMS[case.algorithm][case.make().family_name]
    settings = {name: value for name, value in case.options.items() if name != "target"}
    assert held == ([0, 1] if method.stays_together(method.settings(**settings)) else [1, 1])


def test_the_first_replica_to_solve_wins_on_either_worker(cluster):
    problem, winners = genet.generators.model_rb(24), set()
    for seed in range(4):
        options = {"target": "cpu", "seed": seed, "model": "focused", "decay": 9}
        local = genet.solve(problem, **options)
        shared = genet.solve(problem, scheduler=cluster.client, **options)
        assert local and essence(shared) == essence(local)
        winners.add(local.replica // 4)
    assert winners == {0, 1}


def test_the_command_with_a_trace(cluster, tmp_path, capsys):
    found = []
    for more in ([], ["--scheduler", cluster.address]):
        options = ["--target", "cpu", "--json", "--trace", str(tmp_path / "trace"), *more]
        assert run(["solve", str(EXAMPLES / "sudoku.genet"), *options]) == 0
        result = json.loads(capsys.readouterr().out) | {"seconds": 0}
        found.append((result, (tmp_path / "trace").read_text()))
        (tmp_path / "trace").unlink()
    assert found[0] == found[1]


@pytest.mark.parametrize("name", ["genet-wide", "genet-tensor", "gls", "gls-landscape"])
def test_a_checkpoint_moves_between_one_machine_and_many(cluster, name, tmp_path):
    case, path = CASES[name], tmp_path / "c"
    case.solve(max_cycles=case.cycles // 4, checkpoint=path)
    case.solve(max_cycles=case.cycles // 2, checkpoint=path, resume=path, scheduler=cluster.client)
    assert essence(case.solve(resume=path)) == essence(case.solve())


def test_replicas_that_are_carried_over_are_shared_out(cluster):
    case, path = CASES["gls"], sample(1, "gls")
    with pytest.MonkeyPatch.context() as patch, pytest.warns(UserWarning, match="saved assignment"):
        patch.setattr(checkpointer, "fits", lambda *_: False)
        shared, alone = case.solve(resume=path, scheduler=cluster.client), case.solve(resume=path)
    assert essence(shared) == essence(alone) != essence(case.solve())


def test_a_proof_and_a_users_error_come_back_as_they_are(cluster):
    problem = genet.Problem()
    x = problem.add_variable("x", [0, 1])
    problem.predicate([x], lambda value: False)
    assert genet.solve(problem, scheduler=cluster.client).status == "infeasible"
    with pytest.raises(genet.InputError, match="binary"):
        genet.solve(genet.read(EXAMPLES / "cars.txt"), model="binary", scheduler=cluster.client)


@pytest.mark.parametrize(("which", "has_backup"), [(0, False), (1, True)])
def test_a_worker_is_killed_in_mid_run(cluster, monkeypatch, which, has_backup):
    case, is_killed = CASES["genet"], []
    monkeypatch.setattr(Schedule, "is_due", has_backup)

    def kill(progress):
        if progress.cycles > 30 and not is_killed:
            is_killed.append(cluster.kill_worker(which))

    with pytest.warns(UserWarning, match="took its replicas"):
        result = case.solve(scheduler=cluster.client, progress=kill)
    assert essence(result) == essence(case.solve())


def test_no_scheduler_is_an_error_with_status_3(monkeypatch, capsys):
    monkeypatch.setattr(scheduler, "_SECONDS_TO_CONNECT", 0.5)
    command = ["solve", str(EXAMPLES / "map.genet"), "--scheduler"]
    assert run([*command, free_address()]) == 3
    assert "no Dask scheduler answered" in capsys.readouterr().err
    assert run([*command, "tcp://127.0.0.1:port"]) == 2
    assert "tcp://HOST:8786" in capsys.readouterr().err
    clients = [each for each in gc.get_objects() if type(each) is Client]
    assert {client.status for client in clients} <= {"running", "closed", "newly-created"}


def test_no_worker_and_a_scheduler_that_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(scheduler, "_SECONDS_FOR_A_WORKER", 0)
    monkeypatch.setattr(scheduler, "_SECONDS_TO_CONNECT", 2)
    with started(tmp_path) as cluster:
        with pytest.raises(genet.TargetError, match="has had no worker"):
            CASES["genet"].solve(scheduler=cluster.client)
        cluster.fill_to(1)
        cluster.client.close()
        with pytest.raises(genet.TargetError, match="has gone"):
            CASES["genet"].solve(
                scheduler=cluster.address, progress=lambda _: cluster.processes[0].kill()
            )


def test_without_a_scheduler_nothing_of_dask_is_imported(tmp_path):
    script = (
        "import sys, genet_hw as g; g.solve(g.generators.queens(8), checkpoint='c'); "
        "assert not {'dask', 'distributed', 'cloudpickle', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
