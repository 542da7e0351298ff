"""genet beside ACE on XCSP3 instances, with every answer put through the official checker.

./run --with bench python -m benchmarks.xcsp3 FOLDER RESULTS.jsonl [NAME...]

FOLDER has the instances, and perhaps best-known.csv. Java
and the pycsp3 wheel, which carries ACE and the checker, must be installed. Runs that RESULTS
already holds are not repeated. As in a competition, a time is the whole command's up to its answer,
and SIGTERM ends a run at the limit. genet also stops at a known optimum, which it cannot prove.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import genet_hw as genet
from benchmarks.common import Journal, heading, machine, row
from benchmarks.comparison.instances import Choice, Instance, find
from benchmarks.solvers import ace

SOLVERS = ("genet", "ACE")
CHECKER = "org.xcsp.parser.callbacks.SolutionChecker"
Record = dict[str, Any]


def known_of(instance: Instance) -> str:
    statuses = {True: "SAT", False: "UNSAT", None: ""}
    best = instance.best_known
    return statuses[instance.is_satisfiable] if best is None else str(best)


def judged(path: Path, lines: ace.Transcript) -> Record:
    """What the run claims, if the official checker and ours both accept it."""
    seconds, status = ace.status_of(lines)
    if status not in ace.ANSWERED:
        return {"status": status, "seconds": seconds, "cost": None}
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.txt")
        answer.write_text("".join(line for _, line in lines), encoding="utf-8")
        java = ["java", "-XX:TieredStopAtLevel=1", "-cp", str(ace.jar())]
        command = [*java, CHECKER, str(path), str(answer), "-cm"]
        said = subprocess.run(command, capture_output=True, text=True, check=False).stdout
        problem = genet.read(path)
        verdict = genet.check(problem, genet.read_solution(answer, problem))
    accepted = re.search(r"^OK\s*(-?\d+)?", said, re.MULTILINE)
    cost = int(accepted[1]) if accepted and accepted[1] else None
    if not accepted or not verdict or verdict.cost != cost:
        print(f"{path.name}: the checker says {said.strip()!r}; ours, {verdict}", file=sys.stderr)
        return {"status": "REJECTED", "seconds": seconds, "cost": None}
    reached = (at for at, line in lines if line.split()[:2] == ["o", str(cost)])
    sign = -1 if problem.is_maximised else 1
    return {"status": status, "seconds": next(reached, seconds), "cost": cost, "sign": sign}


def command_of(solver: str, path: Path, known: str, options: argparse.Namespace) -> list[str]:
    if solver == "ACE":
        return ace.command(path, options.seed)
    flags = ["--competition", "--target", "cpu", "--seed", str(options.seed)]
    flags += ["--time-limit", str(options.seconds)]
    flags += ["--threads", str(options.threads)] if options.threads else []
    flags += ["--stop-at", known] if known.lstrip("-").isdigit() else []
    return [sys.executable, "-m", "genet_hw", "solve", str(path), *flags]


def is_solved(record: Record) -> bool:
    return record["status"] in ace.ANSWERED


def rank(record: Record) -> tuple[bool, int]:
    """Lower is better."""
    is_answered = is_solved(record) or record["status"] == "UNSATISFIABLE"
    return not is_answered, (record["cost"] or 0) * record.get("sign", 1)


def cell(record: Record) -> str:
    if rank(record)[0]:
        return "no answer" if record["status"] == "UNKNOWN" else str(record["status"]).lower()
    answer = "solved" if record["cost"] is None else str(record["cost"])
    answer = {"UNSATISFIABLE": "refuted", "OPTIMUM FOUND": f"{answer}, proved"}.get(
        record["status"], answer
    )
    return f"{answer}, {record['seconds']:.1f} s"


def show(records: dict[tuple[str, str], Record], known: dict[str, str]) -> None:
    names = sorted({name for name, _ in records if all((name, s) in records for s in SOLVERS)})
    heading("instance", "known", *SOLVERS, "better answer")
    for name in names:
        ours, theirs = (records[name, solver] for solver in SOLVERS)
        better = "" if rank(ours) == rank(theirs) else SOLVERS[rank(ours) > rank(theirs)]
        row([name, known.get(name, ""), cell(ours), cell(theirs), better])
    satisfiable = [name for name in names if known.get(name) != "UNSAT"]
    optimised = [name for name in names if known.get(name, "").lstrip("-").isdigit()]
    print()
    for solver in SOLVERS:
        solved = sum(is_solved(records[name, solver]) for name in satisfiable)
        optimal = sum(str(records[name, solver]["cost"]) == known[name] for name in optimised)
        rejected = sum(records[name, solver]["status"] == "REJECTED" for name in names)
        print(
            f"{solver}: {solved} of {len(satisfiable)} solved, the known optimum on {optimal} of "
            f"{len(optimised)}, {rejected} rejected."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("names", nargs="*", help="only instances whose names start so")
    parser.add_argument("--seconds", type=float, default=10, help="for each run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, help="for genet; by default all cores")
    options = parser.parse_args()
    found, _ = find(options.folder, [Choice(f"{name}*", {}) for name in options.names], ["xcsp3"])
    plain = [instance for instance in found if instance.path.suffix == ".xml"]
    known = {instance.path.stem: known_of(instance) for instance in plain}
    journal = Journal(options.results)
    records = {(record["instance"], record["solver"]): record for record in journal.records}
    for path, solver in ((instance.path, solver) for instance in plain for solver in SOLVERS):
        if (path.stem, solver) not in records:
            command = command_of(solver, path, known[path.stem], options)
            record = judged(path, ace.transcript(command, options.seconds))
            records[path.stem, solver] = {"instance": path.stem, "solver": solver, **record}
            journal.add(records[path.stem, solver])
    print(f"{machine()}, {ace.jar().stem}; {options.seconds:g} s each")
    show(records, known)


if __name__ == "__main__":
    main()
