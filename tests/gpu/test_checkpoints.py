"""A checkpoint moves between the CPU and a GPU."""

import pytest

from tests.long_runs.cases import CASES, essence


def solve(name, **options):
    return essence(CASES[name].solve(**options))


@pytest.mark.parametrize(
    ("name", "target", "cycles"),
    [
        *(("genet", "gpu", 60), ("genet-wide", "gpu", 1500), ("genet", "cupy", 3)),
        *(("gls", "gpu", 9), ("gls-tours-apart", "gpu", 6), ("gls-workforce", "gpu", 6)),
    ],
)
def test_there_and_back(gpu, name, target, cycles, tmp_path):
    path = tmp_path / "c"
    solve(name, max_cycles=cycles // 3, checkpoint=path)
    options = {"checkpoint": path, "resume": path, "replicas": None, "target": target}
    gpu(solve, name, max_cycles=2 * cycles // 3, **options)
    assert solve(name, max_cycles=cycles, resume=path) == solve(name, max_cycles=cycles)
