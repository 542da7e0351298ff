"""What a Dask cluster and checkpoints cost, and what more replicas would gain.

    ./run --with dask python -m benchmarks.scale_out overhead FOLDER
    ./run python -m benchmarks.scale_out checkpoints FOLDER
    ./run python -m benchmarks.scale_out speedup FOLDER

FOLDER has the subfolders frb and colouring. The overheads need two idle cores.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import genet_hw as genet
from benchmarks.common import clocked, heading, machine, row
from genet_sim.genet.engine import KernelSimulator
from genet_sim.job import Job
from genet_sim.runtime.cpu import CpuDevice

SECONDS = 15
INSTANCES = {
    "frb/frb40-19-2.csp": None,
    "colouring/DSJC125.5.col": 17,
}
PORTFOLIO, COUNTS = 8, (8, 32, 128, 1000)


def overhead(folder: Path) -> None:
    """The same moves three ways, on a graph that has too few colours to be solved."""
    from distributed import Client, LocalCluster

    problem = genet.read(folder / "colouring/DSJC250.5.col", colours=26)
    options: dict[str, Any] = {"target": "cpu", "replicas": 8}
    heading("run", "whole call (s)", "overhead", "same answer")
    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        trial = genet.solve(problem, threads=2, time_limit=2, **options)
        cycles = int(trial.cycles * SECONDS / trial.seconds)
        ways: dict[str, dict[str, Any]] = {
            "one process, 2 threads": {"threads": 2},
            "with a checkpoint and an output": {
                "threads": 2,
                "checkpoint": Path(scratch, "checkpoint"),
                "output": Path(scratch, "output.json"),
            },
            "2 workers of 1 thread": {"scheduler": client},
        }
        first = None
        for name, more in ways.items():
            result, seconds = clocked(genet.solve, problem, max_cycles=cycles, **options, **more)
            own = seconds, json.loads(result.to_json()) | {"seconds": 0}
            first = first or own
            row((name, f"{own[0]:.1f}", f"{own[0] / first[0] - 1:+.1%}", own[1] == first[1]))


def run_lengths(problem: genet.Problem, runs: range, horizon: int) -> np.ndarray:
    """Cycles to a solution, in rows of one portfolio each. A run that is cut off is endless."""
    network, lengths = genet.lower(problem), []
    for first in runs[::PORTFOLIO]:
        job = Job(network, replicas=PORTFOLIO, first_replica=first)
        with KernelSimulator(job, CpuDevice()) as simulator:
            status = simulator.run(horizon)
            for replica in np.flatnonzero(status.best_conflicts == 0).tolist():
                values = zip(network.values, simulator.best_state(replica), strict=True)
                found = dict(zip(network.names, (own[at] for own, at in values), strict=True))
                assert genet.check(problem, found)
        lengths.append(np.where(status.best_conflicts == 0, status.cycles, np.inf))
    return np.array(lengths)


def median_of_first(lengths: np.ndarray, replicas: int) -> float:
    """The cycles by which at least one of that many replicas has finished, half of the time."""
    firsts = np.sort(lengths.min(axis=1))
    shares = np.arange(1, len(firsts) + 1) / len(firsts)
    return float(firsts[np.argmax(1 - (1 - shares) ** (replicas / PORTFOLIO) >= 0.5)])


def checkpoints(folder: Path) -> None:
    """Measure the checkpoints of many replicas, with weights that decay and with ones that last."""
    problem = genet.read(folder / "colouring/DSJC250.5.col", colours=28)
    options: dict[str, Any] = {"target": "cpu", "replicas": 128, "max_cycles": 20_000}
    heading("model", "file (MB)", "CPU time to save (s)")
    steps: list[float] = []
    for model in ("auto", "focused"):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "checkpoint")
            options |= {"model": model, "checkpoint": path, "checkpoint_every": 1e6}
            genet.solve(problem, progress=lambda _: steps.append(time.process_time()), **options)
            row(
                (
                    model,
                    f"{path.stat().st_size / 1e6:.2f}",
                    f"{time.process_time() - steps[-1]:.2f}",
                )
            )


def speedup(folder: Path) -> None:
    heading("instance", "median cycles with 8", *(f"{count:,} replicas" for count in COUNTS[1:]))
    for name, colours in INSTANCES.items():
        problem = genet.read(folder / name, colours=colours)
        trials = [genet.solve(problem, target="cpu", seed=seed).cycles for seed in range(5)]
        medians, runs = [2 * float(np.median(trials))], range(0)
        # More replicas depend on rarer and shorter runs, so each sample is larger and ends sooner.
        for count in COUNTS:
            runs = range(runs.stop, runs.stop + max(8 * count, 320))
            medians.append(median_of_first(run_lengths(problem, runs, int(medians[-1])), count))
        base, *others = medians[1:]
        title = Path(name).stem + (f", {colours} colours" if colours else "")
        row((title, f"{base:,.0f}", *(f"{base / cycles:.1f}" for cycles in others)))


if __name__ == "__main__":
    measures = {"overhead": overhead, "checkpoints": checkpoints, "speedup": speedup}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    print(machine(*["distributed"] * (arguments.measure == "overhead")))
    measures[arguments.measure](arguments.folder)
