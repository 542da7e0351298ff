"""Compares settings for a replica of `auto`, on generated problems alone.

    ./run python -m benchmarks.portfolio [--seconds S] [FAMILY ...]

Each setting solves each problem again and again for S seconds of processor time. Its score on a
family is the geometric mean of solutions a second, with half a solution added to every count.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from statistics import geometric_mean

import numpy as np

import genet_hw as genet
from benchmarks.common import heading, machine, row
from genet_sim.genet.engine import KernelSimulator
from genet_sim.genet.layout import GenetLayout
from genet_sim.genet.plan import GenetPlan
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.settings import Rules, adjusting

#: The patience, the first period of decay, and the target distance, or 0 for a period that stays.
SETTINGS = (
    *((2, 3, 0), (2, 5, 0), (2, 10, 0), (1, 30, 0)),
    *((4, 5, 0.3), (2, 5, 0.3), (2, 5, 0.5), (2, 8, 0.7), (1, 10, 0.7), (2, 12, 0.85)),
)


def random_graph(vertices: int, density: float, colours: int, seed: int) -> Network:
    joined = np.random.default_rng(seed).random((vertices, vertices)) < density
    return Network([range(colours)] * vertices, edges=np.argwhere(np.triu(joined, 1)))


def cliques(vertices: int, edges: int, classes: int, colours: int, seed: int) -> Network:
    """Cliques of all sizes across a hidden colouring, in the manner of Leighton's graphs."""
    rng, joined = np.random.default_rng(seed), np.zeros((vertices, vertices), dtype=np.bool_)
    members = np.array_split(rng.permutation(vertices), classes)
    appeal, sizes = rng.random(vertices) ** 0.5 + 0.15, np.arange(2, classes + 1)
    size = classes
    while np.triu(joined, 1).sum() < edges:
        chosen = [members[at] for at in rng.choice(classes, size, replace=False)]
        clique = [rng.choice(own, p=appeal[own] / appeal[own].sum()) for own in chosen]
        joined[np.ix_(clique, clique)] = True
        size = rng.choice(sizes, p=sizes**-2.2 / (sizes**-2.2).sum())
    return Network([range(colours)] * vertices, edges=np.argwhere(np.triu(joined, 1)))


def three_sat(variables: int, clauses: int, seed: int) -> Network:
    rng = np.random.default_rng(seed)
    chosen = np.sort([rng.choice(variables, 3, replace=False) for _ in range(clauses)])
    return Network(
        [range(2)] * variables,
        node_sizes=[3] * clauses,
        node_members=(2 * chosen + rng.integers(0, 2, chosen.shape)).ravel(),
        node_limits=[2] * clauses,
    )


FAMILIES: dict[str, Callable[[int], Network]] = {
    "dense-graphs": lambda seed: random_graph(250, 0.485, 28, seed),
    "sparse-graphs": lambda seed: random_graph(500, 0.096, 12, seed),
    "cliques": lambda seed: cliques(450, 20_000, 25, 26, seed),
    "model-rb": lambda seed: genet.lower(genet.generators.model_rb(45, seed=seed)),
    "3-sat": lambda seed: three_sat(400, 1660, seed),
}


def solutions(layout: GenetLayout, rules: Rules, seconds: float) -> int:
    deadline, found = time.process_time() + seconds, 0
    while time.process_time() < deadline:
        job = Job(layout.network, seed=found)
        job.rules[0] = replace(rules, weight_cap=job.rules[0].weight_cap)
        with KernelSimulator(job, CpuDevice(1), GenetPlan(job, layout)) as simulator:
            while time.process_time() < deadline:
                if simulator.step(2**62).finished[0]:
                    found += 1
                    break
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", help=f"of {', '.join(FAMILIES)}; by default, all")
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--problems", type=int, default=3, help="of each family")
    options = parser.parse_args()
    if unknown := set(options.families).difference(FAMILIES):
        parser.error(f"there is no family {unknown.pop()!r}")
    layouts = {
        name: [GenetLayout(FAMILIES[name](seed)) for seed in range(options.problems)]
        for name in options.families or FAMILIES
    }
    print(machine())
    heading("K", "P", "target_distance", *layouts)
    for setting in SETTINGS:
        scores = [
            geometric_mean(
                solutions(layout, adjusting(layout.network, *setting), options.seconds) + 0.5
                for layout in family
            )
            for family in layouts.values()
        ]
        row([*setting, *(f"{score / options.seconds:.1f}" for score in scores)])


if __name__ == "__main__":
    main()
