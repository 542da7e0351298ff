"""The shards as one engine, which the ordinary driver runs. So the winner is the usual one."""

import math
import secrets
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any

import cloudpickle
import numpy as np

from genet_host.driver import Outcome, leader_of
from genet_host.schedule import Schedule
from genet_hw.algorithms import Method
from genet_hw.files import replacing
from genet_hw.limits import changed_limits
from genet_hw.result import Result
from genet_hw.search.request import Request, Search
from genet_hw.shards.scheduler import Scheduler
from genet_hw.shards.worker import Finished, Missing, Opened, Order, begin, obey
from genet_sim.errors import InputError, TargetError
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.snapshots import Snapshot, joined, rows_of

_SECONDS_PER_CALL = 1.0
#: The first and the longest wait between the copies from which a lost shard starts again.
_BACKUP_WAITS = (5, 60)
#: A shard that kills every worker that it is given, as by its memory, must not go round for ever.
_MOST_LOSSES_IN_A_ROW = 3


@contextmanager
def open_shards(
    scheduler: object, method: Method, settings: Any, request: Request
) -> Iterator[Search | Result]:
    """Do what `Method.open` does, with the replicas shared out over the scheduler's workers."""
    if request.placement.target == "fpga":
        raise InputError("a board is driven from this machine, so it takes no scheduler")
    bare = replace(request, progress=None)
    order = _pickled(Order(method, settings, bare, changed_limits()))
    count = None if request.placement.default_replicas else request.replicas

    def result_of(outcome: Outcome) -> Result:
        result, trace = shards.finish(outcome)
        if request.trace is not None and trace is not None:
            with replacing(request.trace) as file:
                file.write(trace)
        return result

    with closing(Scheduler(scheduler)) as link, Shards(link, order) as shards:
        opened = shards.open(count, together=method.stays_together(settings))
        if isinstance(opened, Finished):
            yield opened.result
            return
        placement = replace(request.placement, target=opened.target)
        settled = replace(request, placement=placement, limits=opened.limits)
        shards.deadline = time.monotonic() + opened.limits.seconds
        yield Search(
            settled, shards, shards.solution_of, result_of, shards.shown_cost, shards.assignments
        )


def _pickled(order: Order) -> bytes:
    try:
        payload: bytes = cloudpickle.dumps(order)
    except Exception as error:
        raise InputError(f"the problem cannot be sent to a worker: {error}") from error
    return payload


@dataclass
class _Shard:
    worker: str
    first: int
    count: int | None
    key: str = field(default_factory=lambda: secrets.token_hex(8))
    standings: Standings | None = None
    backup: Snapshot | None = None


class Shards(Engine):
    #: A round trip through the scheduler takes some milliseconds.
    seconds_per_round = 0.5

    def __init__(self, scheduler: Scheduler, order: bytes) -> None:
        self._scheduler, self._order = scheduler, scheduler.hold(order)
        self._shards: list[_Shard] = []
        self._until = 0
        self._shown: dict[float, float] = {}
        self._backups = Schedule(*_BACKUP_WAITS)
        self.deadline = math.inf

    def open(self, count: int | None, *, together: bool) -> Opened | Finished:
        """Begin the shards. With no count, share out a CPU's default, and fill each GPU."""
        workers = self._scheduler.workers()
        if count is None or together:
            self._shards = [_Shard(workers[0], 0, count)]
            opened = self._begin(self._shards)
            if isinstance(opened, Finished):
                return opened
            self._shards[0].count = count = opened.replicas
            if together and len(workers) > 1:
                reason = "these replicas cannot be shared out, so they all run on one worker"
                warnings.warn(reason, stacklevel=4)
            if together or len(workers) == 1:
                return opened
            self._dismiss()
            count *= len(workers) if opened.target in ("gpu", "cupy") else 1
        if count < len(workers):
            idle = f"{len(workers) - count} of {len(workers)} workers have no replica; ask for more"
            warnings.warn(idle, stacklevel=4)
        shares = zip(workers, np.array_split(np.arange(count), len(workers)), strict=True)
        self._shards = [_Shard(w, int(share[0]), len(share)) for w, share in shares if len(share)]
        return self._begin(self._shards)

    def _begin(self, shards: Sequence[_Shard]) -> Opened | Finished:
        calls = [self._call_begin(shard) for shard in shards]
        answers = [self._scheduler.answer(s.worker, c) for s, c in zip(shards, calls, strict=True)]
        for at, shard in enumerate(shards):
            if isinstance(answers[at], Missing):
                answers[at] = self._replace(shard)
        opened: Opened | Finished = answers[0]
        return opened

    def _call_begin(self, shard: _Shard) -> Any:
        arguments = shard.key, self._order, version("genet-hw"), shard.first, shard.count
        return self._scheduler.call(shard.worker, begin, *arguments)

    def _replace(self, shard: _Shard) -> Any:
        """Begin a lost shard on the least busy worker, and bring it back to where it was."""
        lost = shard.worker
        for _ in range(_MOST_LOSSES_IN_A_ROW):
            busy = Counter(other.worker for other in self._shards if other is not shard)
            shard.worker = min(self._scheduler.workers(), key=busy.__getitem__)
            shard.key = secrets.token_hex(8)
            opened = answer = self._scheduler.answer(shard.worker, self._call_begin(shard))
            if isinstance(opened, Opened) and shard.backup is not None:
                answer = self._try(shard, "restore", shard.backup)
            was = shard.standings
            while was is not None and not isinstance(answer, Missing):
                answer = self._try(shard, "step", int(was.cycles.max()), _SECONDS_PER_CALL)
                if not isinstance(answer, Missing) and self._has_caught_up(shard, answer):
                    break
            if not isinstance(answer, Missing):
                warnings.warn(f"lost {lost}; {shard.worker} took its replicas", stacklevel=2)
                return opened
        raise TargetError(f"{_MOST_LOSSES_IN_A_ROW} workers in a row died on the same replicas")

    def _has_caught_up(self, shard: _Shard, answer: Any) -> bool:
        assert shard.standings is not None
        now, goal = answer[0], int(shard.standings.cycles.max())
        if not now.all_reached(now.horizon(goal)):
            return False
        self._note(shard, answer)
        return True

    def _try(self, shard: _Shard, *command: Any) -> Any:
        call = self._scheduler.call(shard.worker, obey, shard.key, *command)
        return self._scheduler.answer(shard.worker, call)

    def _ask(self, shards: Sequence[_Shard], *command: Any) -> list[Any]:
        calls = [self._scheduler.call(s.worker, obey, s.key, *command) for s in shards]
        answers = [self._scheduler.answer(s.worker, c) for s, c in zip(shards, calls, strict=True)]
        for at, shard in enumerate(shards):
            for _ in range(_MOST_LOSSES_IN_A_ROW):
                if isinstance(answers[at], Missing):
                    self._replace(shard)
                    answers[at] = self._try(shard, *command)
            if isinstance(answers[at], Missing):
                raise TargetError(f"every worker that took replica {shard.first} has died")
        return answers

    def _note(self, shard: _Shard, answer: Any) -> None:
        shard.standings, shown = answer
        self._shown |= shown

    def step(self, until: int) -> Standings:
        self._until, self._shown = until, {}
        seconds = min(max(self.deadline - time.monotonic(), 0), _SECONDS_PER_CALL)
        self._advance(seconds)
        if self._backups.is_due:
            with suppress(InputError):  # a search that cannot be saved is replayed from its start
                self._back_up()
        return self._standings()

    def _advance(self, seconds: float) -> None:
        answers = self._ask(self._shards, "step", self._until, seconds)
        for shard, answer in zip(self._shards, answers, strict=True):
            self._note(shard, answer)

    def _standings(self) -> Standings:
        columns = zip(*(shard.standings or () for shard in self._shards), strict=True)
        whole: list[Any] = [None if c[0] is None else np.concatenate(c) for c in columns]
        return Standings(*whole)

    def _back_up(self) -> list[Snapshot]:
        with self._backups.saving():
            snapshots = self._ask(self._shards, "snapshot")
        for shard, snapshot in zip(self._shards, snapshots, strict=True):
            shard.backup = snapshot
        return snapshots

    def shown_cost(self, cost: float) -> float:
        return self._shown[cost]

    def _owner(self, replica: int) -> _Shard:
        return [shard for shard in self._shards if shard.first <= replica][-1]

    def solution_of(self, replica: int) -> Any:
        shard = self._owner(replica)
        return self._ask([shard], "solution_of", replica - shard.first)[0]

    def assignments(self) -> list[Any]:
        """Gather the assignments that the replicas could go on from."""
        return [own for part in self._ask(self._shards, "assignments") for own in part]

    def fingerprint(self) -> str:
        return str(self._ask(self._shards[:1], "fingerprint")[0])

    def snapshot(self) -> Snapshot:
        """End the round first, since ICHEA on real variables keeps its replicas in one cycle."""
        while len(self._shards) > 1 and self._until:
            now = self._standings()
            if now.all_reached(now.horizon(self._until)):
                break
            self._advance(_SECONDS_PER_CALL)
        return joined(self._back_up())

    def restore(self, snapshot: Snapshot) -> None:
        for shard in self._shards:
            shard.backup = rows_of(snapshot, shard.first, shard.count or 0)
            self._ask([shard], "restore", shard.backup)

    def finish(self, outcome: Outcome) -> Finished:
        """Ask the leader's shard for the result. The lead may have changed since `outcome`."""
        for _ in range(_MOST_LOSSES_IN_A_ROW):
            standings = self._standings()
            leader, ending = leader_of(standings, outcome.seconds), outcome.stopped_by
            shard = self._owner(leader.winner)
            own = replace(
                leader,
                winner=leader.winner - shard.first,
                stopped_by="solution" if standings.finished.any() else ending,
            )
            if isinstance(finished := self._try(shard, "finish", own), Finished):
                return finished
            self._replace(shard)
        raise TargetError(f"{_MOST_LOSSES_IN_A_ROW} workers in a row died with the answer")

    def _dismiss(self) -> None:
        calls = [self._scheduler.call(s.worker, obey, s.key, "dismiss") for s in self._shards]
        for shard, call in zip(self._shards, calls, strict=True):
            self._scheduler.answer(shard.worker, call)

    def close(self) -> None:
        with suppress(TargetError):  # shards that cannot be told give up by themselves
            self._dismiss()
