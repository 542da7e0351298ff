"""CTLEA, STLEA and hill-climbing must leave the populations, lists and counts of the CPU."""

from unittest import mock

import pytest

import genet_hw as genet
from genet_hw.families.generators.model_f import mushy_instance
from genet_sim.ctlea import plan as checked
from genet_sim.ctlea.settings import CtleaSettings
from genet_sim.runtime import launcher
from tests.ctlea.runs import HARD, record, start
from tests.gpu.runs import gpu_device

CYCLES = 3


def run(algorithm, name, settings=None, *, cache_bytes=None, work=2**16, on_gpu=True):
    device = gpu_device(cache_bytes) if on_gpu else None
    with (
        mock.patch.object(checked, "CANDIDATES_LISTED", 16),
        mock.patch.multiple(launcher, _FIRST_WORK=work, _MOST_WORK=work),
    ):
        return record(start(algorithm, HARD[name], settings, device=device, replicas=2), CYCLES)


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("algorithm", ["ctlea", "stlea", "hill-climbing"])
def test_runs_are_the_cpus(gpu, algorithm, name):
    expected = run(algorithm, name, on_gpu=False)
    assert [totals[0] for totals in expected["totals"]] == [CYCLES] * 2
    assert gpu(run, algorithm, name) == expected


@pytest.mark.parametrize("manner", [{"cache_bytes": 0}, {"work": 100}], ids=str)
def test_the_other_readings_wherever_the_list_is_kept(gpu, manner):
    arguments = (
        "ctlea",
        "long domains",
        CtleaSettings(population=5, value_test="check", barring="move"),
    )
    assert gpu(run, *arguments, **manner) == run(*arguments, on_gpu=False)


def solved(target):
    problem = mushy_instance(1, 1)
    result = genet.solve(problem, algorithm="ctlea", population=40, replicas=3, target=target)
    return result.solved, result.assignment, result.replica, result.cycles, result.details


def test_solve_gives_the_cpus_answer(gpu):
    assert gpu(solved, "gpu") == solved("cpu")
