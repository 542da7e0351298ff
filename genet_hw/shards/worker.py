"""A shard on its worker: the algorithm's own search, which obeys the client's commands."""

import pickle
import queue
import tempfile
import threading
import time
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from distributed import get_worker

from genet_host.driver import Limits
from genet_host.targets import resolve
from genet_hw.algorithms import Method
from genet_hw.limits import raised_limits
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_sim.errors import InputError, TargetError
from genet_sim.runtime.cpu import usable_cores
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.snapshots import Snapshot

#: After this long with no word from its client, a shard frees its memory.
_PATIENCE_SECONDS = 600
_SHARDS: dict[str, "_Shard"] = {}


class Order(NamedTuple):
    """Holds what is sent to the cluster once."""

    method: Method
    settings: Any
    request: Request
    size_limits: dict[str, int]


class Opened(NamedTuple):
    replicas: int
    target: str
    limits: Limits


class Finished(NamedTuple):
    result: Result
    trace: str | None


class Missing(NamedTuple):
    """This worker does not have the shard, or has it no longer."""


class _DismissedError(Exception):
    """Another shard has won."""


def begin(key: str, order: bytes, client_version: str, first: int, count: int | None) -> Any:
    """Open a shard, or finish it if no search is needed. A count of None is the target's own."""
    if (own := version("genet-hw")) != client_version:
        return TargetError(f"a worker has genet-hw {own}, and this machine has {client_version}")
    # A worker of several threads has been given that many cores.
    threads = min(get_worker().state.nthreads, usable_cores())
    shard = _SHARDS[key] = _Shard()
    threading.Thread(
        target=shard.work, args=(key, order, first, count, threads), daemon=True
    ).start()
    return shard.replies.get()


def obey(key: str, command: str, *arguments: Any) -> Any:
    """Pass a command to a shard. Its exceptions are returned, to tell them from Dask's own."""
    if (shard := _SHARDS.get(key)) is None:
        return Missing()
    shard.commands.put((command, arguments))
    return shard.replies.get()


class _Shard:
    def __init__(self) -> None:
        self.commands: queue.SimpleQueue[tuple[str, tuple[Any, ...]]] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def work(self, key: str, order: bytes, first: int, count: int | None, threads: int) -> None:
        reply: Any = Missing()
        try:
            reply = self._run(pickle.loads(order), first, count, threads)
        except _DismissedError:
            pass
        except Exception as error:
            reply = error
        finally:
            del _SHARDS[key]
            self.replies.put(reply)

    def _run(self, order: Order, first: int, count: int | None, threads: int) -> Finished:
        request, placement = order.request, order.request.placement
        placement = replace(
            placement, default_replicas=count is None, threads=placement.threads or threads
        )
        with tempfile.TemporaryDirectory() as scratch, raised_limits(**order.size_limits):
            trace = Path(scratch, "trace.jsonl")
            request = replace(
                request,
                first_replica=first,
                replicas=count or 1,
                placement=resolve(placement),
                trace=None if request.trace is None else trace,
            )
            with order.method.open(order.settings, request) as opened:
                result = opened if isinstance(opened, Result) else self._serve(opened)
            return Finished(result, trace.read_text("utf-8") if trace.exists() else None)

    def _serve(self, ready: Search) -> Result:
        engine, request = ready.engine, ready.request
        replicas = len(engine.step(0).cycles)
        self.replies.put(Opened(replicas, request.placement.target, request.limits))
        actions: dict[str, Any] = {
            "step": lambda until, seconds: _step(ready, until, seconds),
            "solution_of": ready.solution_of,
            "assignments": lambda: list(ready.assignments()),
            "fingerprint": engine.fingerprint,
            "snapshot": partial(_snapshot, engine),
            "restore": engine.restore,
        }
        while True:
            try:
                command, arguments = self.commands.get(timeout=_PATIENCE_SECONDS)
            except queue.Empty:
                raise _DismissedError from None
            if command == "dismiss":
                raise _DismissedError
            if command == "finish":
                return ready.result_of(*arguments)
            self.replies.put(actions[command](*arguments))


def _snapshot(engine: Engine) -> Snapshot | InputError:
    """Take a snapshot, or return the refusal, so that a search which cannot be saved goes on."""
    try:
        return engine.snapshot()
    except InputError as error:
        return error


def _step(ready: Search, until: int, seconds: float) -> tuple[Standings, dict[float, float]]:
    """Step for some seconds. Give the standings, and each of their costs in the user's terms."""
    deadline = time.monotonic() + seconds
    while True:
        standings = ready.engine.step(until)
        until = standings.horizon(until)
        if standings.all_reached(until) or time.monotonic() >= deadline:
            costs = [] if standings.cost is None else standings.cost.tolist()
            return standings, {cost: ready.shown_cost(cost) for cost in costs}
