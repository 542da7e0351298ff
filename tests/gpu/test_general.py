"""General nodes must make the CPU's moves on a GPU, where each lane tries moves of its own."""

from dataclasses import replace

import pytest

from genet_hw.generators import car_sequencing
from tests.general import models
from tests.general.runs import job_of, resumed, run, snapshot_after


@pytest.mark.parametrize(
    ("problem", "cycles", "options"),
    [
        (models.crowded_tour, 20, {"replicas": 4}),
        (models.crowded_tour, 8, {"replicas": 1, "model": "stable1"}),
        (models.workshop, 15, {"replicas": 2}),
        (models.wide_tables, 3, {"replicas": 1}),
        (models.arithmetic, 10, {"replicas": 2}),
    ],
)
def test_the_kernel(gpu, problem, cycles, options):
    job = job_of(problem(), **options)
    assert gpu(run, job, cycles, "gpu") == run(job, cycles, "cpu")


def test_the_tensor_simulator(gpu):
    for problem in (models.crowded_tour(4), models.arithmetic(2)):
        job = job_of(problem, replicas=2)
        assert gpu(run, job, 1, "cupy") == run(job, 1, "cpu")


def test_swaps(gpu):
    for problem, target, cycles in (
        (car_sequencing(52, utilisation=1), "gpu", 5),
        (models.seating(priced=True), "gpu", 8),
        (car_sequencing(8, utilisation=1), "cupy", 1),
    ):
        job = job_of(problem, swaps=True, replicas=2)
        assert gpu(run, job, cycles, target) == run(job, cycles, "cpu")


def test_a_checkpoint_moves_between_cpu_and_gpu(gpu):
    job = replace(job_of(models.crowded_tour(), replicas=2), trace=False)
    expected = run(job, 10, "cpu")
    on_cpu, on_gpu = snapshot_after(job, 5, "cpu"), gpu(snapshot_after, job, 5, "gpu")
    assert on_cpu[0] == on_gpu[0]
    assert gpu(resumed, job, on_cpu[1], 10, "gpu") == expected
    assert resumed(job, on_gpu[1], 10, "cpu") == expected
