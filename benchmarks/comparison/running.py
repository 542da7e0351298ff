"""The one timing loop: a solver in child processes under a hard limit, and its answer rechecked."""

import gc
import math
import multiprocessing
import os
import signal
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import Any

import genet_hw as genet
from benchmarks.comparison.instances import Instance
from benchmarks.solvers import OURS, SOLVERS, Solver
from benchmarks.solvers.task import Answer, Task

SOLVED, PROVED, REFUTED = FINISHED = "solved", "proved", "refuted"
TIMED_OUT, GAVE_UP = "time-out", "gave up"
WRONG, CRASHED, MISSING = FAULTS = "wrong", "crashed", "missing"
#: For a solver that keeps time to hand in its best answer after the limit.
GRACE_SECONDS = 3.0
#: For imports and reading, which are not timed.
_MOST_START_SECONDS = 300

# Children come from a clean server, so they inherit neither threads nor another solver's state.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__, SOLVERS[OURS].module])


@dataclass(frozen=True)
class Outcome:
    status: str
    #: From the problem in memory to the answer in hand.
    seconds: float | None = None
    search_seconds: float | None = None
    #: Of a valid answer, as `genet.check` has it.
    cost: float | None = None
    note: str = ""


def attempt(solver: Solver, task: Task) -> Outcome:
    """In this process, for a study of a solver that keeps time. The limit is on its search."""
    solve = import_module(solver.module).solve
    return _judge(task, *_timed(solve, replace(task, counts_building=False)))


def _timed(solve: Any, task: Task) -> tuple[Answer, float]:
    task = replace(task, began=time.perf_counter())
    answer = solve(task)
    return answer, task.elapsed() - answer.untimed_seconds


def _judge(task: Task, answer: Answer, seconds: float) -> Outcome:
    outcome = Outcome(GAVE_UP, seconds, answer.search_seconds)
    status = REFUTED if answer.is_proved else None
    if answer.solution is not None:
        try:
            verdict = genet.check(task.problem, answer.solution)
        except genet.InputError as error:
            return replace(outcome, status=WRONG, note=str(error))
        if not verdict:
            return replace(outcome, status=WRONG, note=f"its answer breaks {verdict.broken[0]}")
        outcome = replace(outcome, cost=verdict.cost)
        if verdict.cost is None:
            status = SOLVED
        elif answer.is_proved:
            status = PROVED
        elif task.is_reached(verdict.cost):
            status = SOLVED
    if status and seconds <= task.limit:
        return replace(outcome, status=status)
    # Solvers stop a little short of the limit, and toulbar2 counts whole seconds.
    is_early = seconds < task.limit - min(0.5, task.limit / 2)
    return outcome if is_early else replace(outcome, status=TIMED_OUT)


def longest(solver: Solver, limit: float) -> float:
    return limit + GRACE_SECONDS * solver.keeps_time


def measure(
    instance: Instance,
    problem: Any,
    solver: Solver,
    *,
    limit: float,
    seed: int = 0,
    cores: int = 1,
    settings: Mapping[str, Any] | None = None,
) -> Outcome:
    """One run. Where there are copies, the first to finish ends it, or else the best cost counts.

    `problem` is the instance as read here. A child reads its own, which it may spoil.
    """
    if lacking := solver.missing():
        return Outcome(MISSING, note=f"{lacking} is not installed")
    task = Task(
        problem=problem,
        limit=limit,
        format=instance.format,
        path=instance.path,
        target=instance.target,
        seed=seed,
        threads=cores if solver.uses_all_cores else 1,
        settings=settings or {},
    )
    outcomes = []
    with closing(_race(instance, solver, task, 1 if solver.uses_all_cores else cores)) as ends:
        for outcome in ends:
            if outcome.status in (*FINISHED, WRONG):
                return outcome
            outcomes.append(outcome)

    def rank(outcome: Outcome) -> tuple[Any, ...]:
        cost = problem.rank_answer(outcome.cost is None, outcome.cost)
        return outcome.status not in FAULTS, cost, outcome.status != TIMED_OUT

    return min(outcomes, key=rank)


def _race(instance: Instance, solver: Solver, task: Task, copies: int) -> Generator[Outcome]:
    """Yields each copy's outcome as it comes. Closing it kills those that are left."""
    children: dict[Any, Any] = {}
    try:
        for copy in range(copies):
            ours, theirs = _CONTEXT.Pipe()
            own = replace(task, problem=None, copy=copy)
            child = _CONTEXT.Process(target=_child, args=(theirs, instance, solver.module, own))
            child.start()
            theirs.close()
            children[ours] = child
        ready = dict(_messages(children, _MOST_START_SECONDS))
        for pipe in children:
            if fault := ready.get(pipe, Outcome(CRASHED, note="it did not start")):
                yield fault
                return
        for pipe in children:
            pipe.send("go")
        left = copies
        for _, message in _messages(children, longest(solver, task.limit)):
            left -= 1
            yield message if isinstance(message, Outcome) else _judge(task, *message)
        if left:
            note = "killed after overrunning its limit" if solver.keeps_time else ""
            yield Outcome(TIMED_OUT, task.limit, note=note)
    finally:
        for pipe, child in children.items():
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
            child.kill()
            child.join()
            pipe.close()


def _messages(children: Mapping[Any, Any], seconds: float) -> Iterator[tuple[Any, Any]]:
    """One from each child, as far as they come in time."""
    deadline, waiting = time.perf_counter() + seconds, list(children)
    while waiting and (ready := wait(waiting, max(deadline - time.perf_counter(), 0))):
        waiting.remove(pipe := ready[0])
        assert isinstance(pipe, Connection)
        try:
            yield pipe, pipe.recv()
        except (EOFError, ConnectionError):
            children[pipe].join(5)
            code = children[pipe].exitcode or 0
            cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            yield pipe, Outcome(CRASHED, note=f"its process ended: {cause}")


def _child(pipe: Connection, instance: Instance, module: str, task: Task) -> None:
    os.setsid()  # so that whatever it starts is killed with it
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    try:
        solve, task = import_module(module).solve, replace(task, problem=instance.read())
        gc.collect()
        gc.freeze()  # no solver pays for collections among what came before it
        pipe.send(None)
        pipe.recv()
        # Should the parent be killed, this ends a solver that would otherwise run for ever.
        signal.alarm(math.ceil(task.limit + GRACE_SECONDS) + 60)
        pipe.send(_timed(solve, task))
    except Exception as error:
        status = MISSING if isinstance(error, ImportError) else CRASHED
        pipe.send(Outcome(status, note=f"{type(error).__name__}: {error}"))
