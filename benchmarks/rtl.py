"""Clocks per move of the simulated chip, and a soak of it against the CPU kernel.

python -m benchmarks.rtl clocks INSTANCES   (the folder with frb/, colouring/ and cnf/)
python -m benchmarks.rtl soak [--moves N]
"""

import argparse
import itertools
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import genet_hw
from benchmarks.common import heading, machine, row
from genet_host import targets
from genet_host.chip.compiled import CompiledBus
from genet_host.chip.simulator import ChipSimulator
from genet_host.chip.sizing import resolve, simulated_geometry
from genet_rtl.geometry import Geometry
from genet_sim.job import Job
from genet_sim.settings import MODELS, Settings
from tests.networks import random_network, record

ROOT = Path(__file__).parent.parent
CPU = targets.Placement(target="cpu", threads=1)
SEEDS, MOST_CYCLES = range(5), 20_000

#: A file, its options, and changes to the design that `--target rtl` would choose.
CASES: list[tuple[str | Path, dict[str, Any], dict[str, Any]]] = [
    ("frb/frb30-15-1.csp", {}, {}),
    ("frb/frb30-15-1.csp", {}, {"stages": 1}),
    ("frb/frb30-15-1.csp", {}, {"chips": 2, "clusters": 15}),
    ("colouring/DSJC125.1.col", {"colours": 5}, {}),
    ("cnf/uf50-01.cnf", {}, {}),
    (ROOT / "constraints_examples" / "cars.txt", {}, {}),
]
SOAKED = [
    Geometry(clusters=12, labels=6, nodes=4, input_bits=10),
    Geometry(clusters=4, labels=6, nodes=4, input_bits=10, chips=3, stages=1),
    Geometry(clusters=6, labels=3, nodes=4, input_bits=10, chips=2, stages=4, not_equal=True),
    Geometry(clusters=5, labels=19, nodes=4, input_bits=10, stages=2),
]


def clocks(instances: Path) -> None:
    heading("problem", "design", "stages", "solved", "moves", "clocks a move", "moves/s", "CPU's")
    for name, options, changes in CASES:
        network = genet_hw.lower(genet_hw.read(instances / name, **options))
        solved, moves, total, seconds = 0, 0, 0, np.zeros(2)
        for seed in SEEDS:
            job = resolve(Job(network, seed=seed))
            geometry = replace(simulated_geometry(job), **changes)
            with (
                ChipSimulator(job, [CompiledBus(geometry)]) as chip,
                targets.start(job, CPU) as cpu,
            ):
                statuses = []
                for at, simulator in enumerate((chip, cpu)):
                    began = time.perf_counter()
                    statuses.append(simulator.run(MOST_CYCLES))
                    seconds[at] += time.perf_counter() - began
                if not np.array_equal(statuses[0], statuses[1]):
                    sys.exit(f"{name}, seed {seed}: the chip and the CPU differ")
                (progress,) = chip.progress
            solved += progress.best_conflicts == 0
            moves, total = moves + progress.moves, total + progress.clocks
        figures = f"{moves:,}", f"{total / moves:.1f}", *(f"{moves / s:,.0f}" for s in seconds)
        row((Path(name).stem, geometry, geometry.stages, f"{solved}/{len(SEEDS)}", *figures))


def soak(wanted: int) -> None:
    """Random networks under every model in turn. Every event and final weight must be the CPU's."""
    heading("design", "runs", "moves", "learning steps", "differences")
    for geometry in SOAKED:
        moves = steps = 0
        for seed, model in enumerate(itertools.cycle(MODELS)):
            if moves >= wanted / len(SOAKED):
                break
            job = _random_job(geometry, model, seed)
            (got,) = record(ChipSimulator(job, [CompiledBus(geometry)]), 3000)
            if [got] != record(targets.start(job, CPU), 3000):
                sys.exit(f"{geometry}, {model}, seed {seed}: the chip and the CPU differ")
            moves, steps = moves + got["moves"], steps + got["learning_steps"]
        row((geometry, seed, f"{moves:,}", f"{steps:,}", 0))


def _random_job(geometry: Geometry, model: str, seed: int) -> Job:
    rng = np.random.default_rng(seed)
    sizes = [geometry.labels] * geometry.total_clusters
    nodes = 0 if model == "binary" else rng.integers(geometry.nodes + 1)
    if geometry.not_equal:
        network = random_network(seed, sizes, edge_density=0.6, nodes=nodes)
    else:
        sizes = (np.array(sizes) - rng.integers(3, size=len(sizes))).tolist()
        density = 0.45 if len(sizes) > 6 else 0.82
        network = random_network(seed, sizes, density=density, nodes=nodes)
    settings = Settings(
        model=model,
        patience=int(rng.integers(1, 4)),
        weight_cap=rng.choice([3, 7, 15]),
        decay=rng.choice([2, 5, 30]),
    )
    return Job(network, settings, seed=seed, trace=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("clocks").add_argument("instances", type=Path)
    commands.add_parser("soak").add_argument("--moves", type=int, default=1_000_000)
    arguments = parser.parse_args()
    print(machine("verilator"))
    if arguments.command == "clocks":
        clocks(arguments.instances)
    else:
        soak(arguments.moves)


if __name__ == "__main__":
    main()
