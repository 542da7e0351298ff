"""GLS on radio link frequency assignment, beside toulbar2.

    python benchmarks/celar.py compare FOLDER [NAME ...] [--seconds 60] [--seeds 0 1 2 3 4]
    python benchmarks/celar.py parts FOLDER [NAME ...] [--seconds 2]    # what each part of GLS buys

FOLDER has rlfap/NAME/, and best-known.csv with the columns instance, parameter and best_known.
A run stops at the best known value. `check` measures every answer, toulbar2's as well.

toulbar2 is given the network that GLS searches, with tied links merged and dead values pruned. It
runs its exact search (HBFS) on one core and its neighbourhood search (VNS) on another.
"""

import argparse
import csv
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from common import heading, machine, row

import genet_hw as genet
from genet_hw.cost_lowering import lower_costs
from genet_sim.cost_network import HARD, CostNetwork

CELAR = [f"scen{number:02}" for number in range(1, 12)]
PARTS: dict[str, dict[str, Any]] = {
    "default": {},
    "no FLS": {"fls": False},
    "no merging": {"merge": False},
    "no rounds": {"reset": 0},
    "hill-climbing": {"guided": False, "replicas": 1024},
}


def load(folder: Path, name: str) -> tuple[genet.Problem, str, int]:
    with (folder / "best-known.csv").open() as file:
        known = {line["instance"]: line for line in csv.DictReader(file)}[name]
    objective = known["parameter"].rpartition("=")[2]
    problem = genet.read(folder / "rlfap" / name, objective=objective)
    return problem, objective, int(known["best_known"])


def cost_functions(costs: CostNetwork, top: int) -> tuple[list[int], dict[tuple[int, ...], Any]]:
    """Domain sizes, and a table for each scope. A toll is a Boolean that its labels imply."""
    network = costs.network
    assert network.node_count == costs.toll_count
    sizes = network.sizes.tolist()
    unary = np.split(costs.label_costs, network.offsets[1:-1])
    tables: dict[tuple[int, ...], Any] = {(cluster,): own for cluster, own in enumerate(unary)}
    relations = costs.relation_ends.tolist(), costs.relation_patterns, costs.relation_costs
    for (u, v), pattern, cost in zip(*relations, strict=True):
        table = costs.patterns[pattern] * (top if cost == HARD else cost)
        scope = min(u, v), max(u, v)
        tables[scope] = tables.get(scope, 0) + (table if u < v else table.T)
    for node, cost in enumerate(costs.node_costs):
        sizes.append(2)
        tables[len(sizes) - 1,] = np.array([0, cost])
        for label in network.node_members[
            network.node_starts[node] : network.node_starts[node + 1]
        ]:
            cluster = int(network.cluster_of[label])
            table = tables.setdefault((cluster, len(sizes) - 1), np.zeros((sizes[cluster], 2), int))
            table[label - network.offsets[cluster], 0] = top
    return sizes, tables


def toulbar2(folder: Path, name: str, seconds: int, vns: int | None) -> str:
    import pytoulbar2

    problem, _, best = load(folder, name)
    lowered = lower_costs(problem)
    top = int(np.maximum(lowered.network.costs, 0).sum()) + 1
    sizes, tables = cost_functions(lowered.network, top)
    model = pytoulbar2.CFN(top, vns=vns)
    for number, size in enumerate(sizes):
        model.AddVariable(f"x{number}", range(size))
    for scope, table in tables.items():
        model.AddFunction(list(scope), np.minimum(table, top).ravel().tolist())
    model.Option.vnsOptimum = lowered.goal(best)  # Solve's bestSol fails in 1.4.0.1
    began = time.perf_counter()
    found = model.Solve(timeLimit=seconds)
    took = time.perf_counter() - began
    if found is None:
        return "none"
    verdict = genet.check(problem, lowered.assignment_of(np.array(found[0])))
    if not verdict:
        return f"invalid (it claims {lowered.shown(found[1]):,})"
    return f"{verdict.cost:,}" + (f" in {took:.2f} s" if verdict.cost <= best else "")


def runs_of(problem: genet.Problem, best: int, given: argparse.Namespace, **more: Any) -> Any:
    options = {"target": "cpu", "stop_at": best, "time_limit": given.seconds, **more}
    runs = [genet.solve(problem, seed=seed, **options) for seed in given.seeds]
    assert all(genet.check(problem, run.assignment).cost == run.cost for run in runs)
    return runs


def compare(given: argparse.Namespace) -> None:
    ours = "GLS: median", "worst", "at best known", "median seconds", "most seconds"
    heading("instance", "objective", "best known", *ours, "toulbar2: HBFS", "VNS")
    for name in given.names or CELAR:
        problem, objective, best = load(given.folder, name)
        runs = runs_of(problem, best, given)
        assert all(runs), f"{name}: a run found no valid answer"
        costs, seconds = [run.cost for run in runs], [run.seconds for run in runs]
        cells = [f"{cost:,}" for cost in (best, statistics.median_high(costs), max(costs))]
        cells.append(f"{sum(cost <= best for cost in costs)} of {len(runs)}")
        cells += [f"{statistics.median(seconds):.3f}", f"{max(seconds):.3f}"]
        if limit := round(given.seconds) if given.peer_seconds is None else given.peer_seconds:
            # toulbar2 keeps its options in global state, so each run has a process of its own.
            context = multiprocessing.get_context("spawn")
            with ProcessPoolExecutor(2, context, max_tasks_per_child=1) as pool:
                peers = [pool.submit(toulbar2, given.folder, name, limit, v) for v in (None, -1)]
                cells += [peer.result() for peer in peers]
        row([name, objective, *cells])


def parts(given: argparse.Namespace) -> None:
    heading("instance", "best known", *PARTS)
    for name in given.names or ("scen06", "scen07", "scen08"):
        problem, _, best = load(given.folder, name)
        cells = []
        for settings in PARTS.values():
            runs = runs_of(problem, best, given, **settings)
            cost = statistics.median_high(run.cost if run else np.inf for run in runs)
            seconds = statistics.median(run.seconds for run in runs)
            cells.append(f"{cost:,}" + (f" in {seconds:.2f} s" if cost <= best else ""))
        row([name, f"{best:,}", *cells])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("table", choices=("compare", "parts"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--peer-seconds", type=int, help="by default the same; 0 skips toulbar2")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    given = parser.parse_args()
    print(machine("pytoulbar2"))
    {"compare": compare, "parts": parts}[given.table](given)


if __name__ == "__main__":
    main()
