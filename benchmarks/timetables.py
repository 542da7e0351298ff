"""The default for timetables on the Toronto instances, and solving again after a change.

    python -m benchmarks.timetables anneal FOLDER RUNS.jsonl [NAME...]
    python -m benchmarks.timetables cp-sat FOLDER RUNS.jsonl [NAME...]
    python -m benchmarks.timetables change FOLDER RUNS.jsonl [NAME...]
    python -m benchmarks.timetables tables FOLDER RUNS.jsonl

Each run takes one thread and is added to RUNS.jsonl, unless it is there already. `change` starts
from the timetables of `anneal`. Every answer is rechecked.
"""

import argparse
import random
import statistics
import time
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

import genet_hw as genet
from benchmarks.common import Journal, heading, machine, row
from benchmarks.comparison.running import attempt
from benchmarks.solvers import SOLVERS
from benchmarks.solvers.task import Task
from genet_hw.algorithms.annealing import cpu_replicas

#: The slots, the best cost in Table 6.4 of Sharma (2014), and the best known.
INSTANCES = {
    "car91": (35, 4.907, 4.238),
    "car92": (32, 4.079, 3.642),
    "ear83": (24, 33.244, 32.420),
    "hec92": (18, 10.133, 10.034),
    "kfu93": (20, 13.577, 12.799),
    "lse91": (18, 10.371, 9.774),
    "pur93": (42, 4.674, 3.88),
    "rye92": (23, 8.625, 7.838),
    "sta83": (13, 157.033, 157.033),
    "tre92": (23, 8.330, 7.590),
    "uta92": (35, 3.279, 2.947),
    "ute92": (10, 24.847, 24.76),
    "yor83": (21, 36.235, 34.405),
}
CHANGES = 6
#: A fresh start gets these multiples of the time that solving again took, until one is enough.
BUDGETS = (2, 4, 8, 16)
Run = dict[str, Any]


def checked_cost(problem: genet.Timetable, solution: Mapping[Hashable, int]) -> float | None:
    verdict = genet.check(problem, solution)
    return verdict.cost if verdict else None


def anneal(problem: genet.Timetable, seconds: float, _: Run | None) -> Run:
    """One thread takes half of the replicas that two would share."""
    replicas = cpu_replicas(problem.exam_graph()) // 2
    result = genet.solve(problem, target="cpu", threads=1, replicas=replicas, time_limit=seconds)
    return {
        "cost": checked_cost(problem, result.assignment),
        "replicas": replicas,
        "cycles": result.cycles,
        "schedule": result.settings["schedule"],
        "slots": list(result.assignment.values()),
    }


def cp_sat(problem: genet.Timetable, seconds: float, _: Run | None) -> Run:
    return {"cost": attempt(SOLVERS["cp-sat"], Task(problem=problem, limit=seconds)).cost}


def changed(problem: genet.Timetable, slots: Mapping[Hashable, int], seed: int) -> genet.Timetable:
    """An exam loses its slot, or a student enrols late in one that is at the time of another."""
    rng, copy = random.Random(seed), problem.copy()
    if seed % 2:
        exam = rng.choice(problem.exams)
        copy.forbidden(exam, [slots[exam]])
    else:
        student, own = rng.choice(list(problem.enrolments.items()))
        busy = {slots[exam] for exam in own}
        rivals = [exam for exam in problem.exams if slots[exam] in busy and exam not in own]
        copy.enrol(student, [rng.choice(rivals)])
    assert not genet.check(copy, slots)
    return copy


def change(problem: genet.Timetable, _: float, annealed: Run | None) -> Run:
    assert annealed is not None, "run anneal first"
    slots, trials = dict(zip(problem.exams, annealed["slots"], strict=True)), []
    genet.solve_again(problem, slots, target="cpu", threads=1)  # imports are not timed
    for seed in range(CHANGES):
        copy = changed(problem, slots, seed)
        began = time.perf_counter()
        revision = genet.solve_again(copy, slots, target="cpu", threads=1)
        seconds = time.perf_counter() - began
        cost, ratio = checked_cost(copy, revision.result.assignment), None
        for budget in BUDGETS if revision else ():
            began = time.perf_counter()
            fresh = genet.solve(
                copy, target="cpu", threads=1, replicas=1, time_limit=budget * seconds, stop_at=cost
            )
            if fresh.stopped_by == "solution":
                ratio = (time.perf_counter() - began) / seconds
                break
        moved = len(revision.moved) / len(slots)
        trials.append({"seconds": seconds, "cost": cost, "moved": moved, "ratio": ratio})
    return {"trials": trials}


def tables(runs: Mapping[tuple[str, str], Run]) -> None:
    print(machine("ortools"))
    heading("instance", "replicas", "sweeps", "cost", "thesis", "best known", "above it", "CP-SAT")
    for name, (_, thesis, best) in INSTANCES.items():
        if run := runs.get(("anneal", name)):
            peer = runs.get(("cp-sat", name))
            theirs = "" if peer is None else f"{peer['cost']:.3f}" if peer["cost"] else "none"
            ours = f"{run['cycles']:,}", f"{run['cost']:.3f}", f"{thesis:.3f}"
            gap = f"{round(run['cost'], 3) / best - 1:.1%}"
            row([name, run["replicas"], *ours, best, gap, theirs])
    titles = "absorbed", "median ms", "moved: median, most", "cost: median, most"
    heading("instance", *titles, "times quicker than afresh")
    for name in INSTANCES:
        if run := runs.get(("change", name)):
            own = [trial for trial in run["trials"] if trial["cost"] is not None]
            moved = [trial["moved"] for trial in own]
            rises = [trial["cost"] / runs["anneal", name]["cost"] - 1 for trial in own]
            ratios = sorted(trial["ratio"] for trial in own if trial["ratio"])
            quicker = [f"{ratio:.1f}" for ratio in ratios]
            if len(ratios) < len(own):
                quicker.append(f"over {BUDGETS[-1]} in {len(own) - len(ratios)}")
            cells = [
                f"{len(own)} of {CHANGES}",
                f"{1000 * statistics.median(trial['seconds'] for trial in own):.0f}",
                f"{statistics.median(moved):.1%}, {max(moved):.1%}",
                f"{statistics.median(rises):+.2%}, {max(rises):+.2%}",
            ]
            row([name, *cells, ", ".join(quicker)])


KINDS: dict[str, Callable[[genet.Timetable, float, Run | None], Run]] = {
    "anneal": anneal,
    "cp-sat": cp_sat,
    "change": change,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=[*KINDS, "tables"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("runs", type=Path)
    parser.add_argument("names", nargs="*", default=list(INSTANCES))
    parser.add_argument("--seconds", type=float, default=60, help="pur93 gets ten times as long")
    options = parser.parse_args()
    journal = Journal(options.runs)
    runs = {(run["kind"], run["name"]): run for run in journal.records}
    if options.kind == "tables":
        tables(runs)
        return
    for name in (name for name in options.names if (options.kind, name) not in runs):
        problem = genet.read(options.folder / f"{name}.stu", slots=INSTANCES[name][0])
        seconds = options.seconds * (10 if name == "pur93" else 1)
        run = KINDS[options.kind](problem, seconds, runs.get(("anneal", name)))
        journal.add({"kind": options.kind, "name": name, **run})


if __name__ == "__main__":
    main()
