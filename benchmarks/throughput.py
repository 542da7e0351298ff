"""Moves a second of the CPU kernel, on one thread and two, beside the limit that memory sets.

    ./run python -m benchmarks.throughput [FOLDER]

FOLDER has the subfolders frb and colouring. Without it, problems of the same sizes are generated.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import genet_hw as genet
from benchmarks.common import clocked, heading, machine, row
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.layout import GenetLayout
from genet_sim.genet.plan import GenetPlan
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.settings import Settings

FILES = {
    "frb/frb40-19-2.csp": None,
    "colouring/DSJC125.5.col": 17,
    "colouring/DSJC250.5.col": 29,
}
FOCUSED = Settings(model="focused", patience=2, decay=5)
#: Runs of one replica are timed until they have made this many moves.
MOVES = 1_000_000
WARM_UP_CYCLES, CYCLES = 500, 20_000
#: Rows are copied into a buffer that stays in the first-level cache, as the inputs do.
BUFFER_BYTES = 16_384


def problems(folder: Path | None) -> Iterator[tuple[str, genet.Problem]]:
    if folder is None:
        yield "Model RB, 40 x 19", genet.generators.model_rb(40, seed=4)
        yield "125 vertices, 17 colours", genet.generators.planted_colouring(125, 3900, 17)
        yield "250 vertices, 29 colours", genet.generators.planted_colouring(250, 15700, 29)
        return
    for name, colours in FILES.items():
        title = Path(name).stem + (f", {colours} colours" if colours else "")
        yield title, genet.read(folder / name, colours=colours)


def solving_rate(problem: genet.Problem) -> float:
    """As a user sees it: the moves of whole searches over their `seconds`."""
    moves, seconds, seed = 0, 0.0, 0
    while moves < MOVES:
        result = genet.solve(
            problem, model="focused", decay=5, target="cpu", replicas=1, threads=1, seed=seed
        )
        moves, seconds, seed = moves + result.moves, seconds + result.seconds, seed + 1
    return moves / seconds


def kernel_rate(network: Network, threads: int, width: str) -> float:
    """Of 16 replicas that have left their first descent behind."""
    job = Job(network, FOCUSED, replicas=16)
    plan = GenetPlan(job)
    plan.kernel = plan.kernels[width]
    with KernelSimulator(job, CpuDevice(threads), plan) as simulator:
        before = simulator.run(WARM_UP_CYCLES).moves.sum()
        after, seconds = clocked(simulator.run, CYCLES)
    return float(after.moves.sum() - before) / seconds


def row_rate(network: Network) -> float:
    """If a move did nothing but fetch two random rows of a matrix of the weights' size."""
    layout, rng = GenetLayout(network), np.random.default_rng(0)
    width = layout.weight_count // int(layout.arguments["slot_count"])
    matrix = rng.integers(0, 2, (layout.weight_count // width, width), dtype=np.int8)
    buffer = np.empty((BUFFER_BYTES // width, width), dtype=np.int8)
    batches = list(rng.integers(0, len(matrix), (20_000, len(buffer))))

    def fetch(count: int) -> None:
        for rows in batches:
            matrix.take(rows[:count], axis=0, out=buffer[:count], mode="clip")

    # The time for no rows is Python's own.
    seconds = clocked(fetch, len(buffer))[1] - clocked(fetch, 0)[1]
    return len(batches) * len(buffer) / 2 / seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    print(machine())
    print(f"Millions of moves a second: the median of {options.rounds} rounds, and their range.")
    heading(
        *("problem", "`solve`", "kernel", "two threads", "16-bit inputs", "rows alone"),
        *("two threads / one", "kernel / rows alone"),
    )
    for title, problem in problems(options.folder):
        network = genet.lower(problem)
        measures: list[Callable[[], float]] = [
            partial(solving_rate, problem),
            partial(kernel_rate, network, 1, "tiny"),
            partial(kernel_rate, network, 2, "tiny"),
            partial(kernel_rate, network, 1, "narrow"),
            partial(row_rate, network),
        ]
        # In turn, so that a busy spell of the machine falls on all alike.
        rates = np.array([[measure() / 1e6 for measure in measures] for _ in range(options.rounds)])
        _, one, two, _, rows = rates.T
        cells = [f"{median(own):.1f} ({min(own):.1f} to {max(own):.1f})" for own in rates.T]
        row([title, *cells, f"{median(two / one):.2f}", f"{median(one / rows):.0%}"])


if __name__ == "__main__":
    main()
