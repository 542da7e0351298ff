"""Keeps what a search finds while it runs: its history, its best answer and its checkpoints."""

import math
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, dataclass, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from genet_host.driver import RUNNING, Outcome, Progress, Watcher, search
from genet_host.schedule import Schedule
from genet_host.signals import handled
from genet_hw.base import BaseProblem
from genet_hw.files import PathLike, is_stream, keep_copy, replacing_bytes, require_writable
from genet_hw.formats import require_solution_path, write_solution
from genet_hw.result import Result, with_record
from genet_hw.search.checkpoints import Carried, Checkpoint, write_checkpoint
from genet_hw.search.checkpoints.resuming import (
    answer_to_json,
    carried_over,
    choices_of,
    resumed_request,
)
from genet_hw.search.request import Request, Search
from genet_hw.search.warm_starts import no_worse_than
from genet_sim.errors import InputError
from genet_sim.runtime.engine import Engine, Standings
from genet_sim.runtime.snapshots import fits

#: The first and the longest wait, in seconds.
_CHECKPOINT_WAITS, _OUTPUT_WAITS = (1, 60), (0.2, 1)
_MOST_HISTORY = 2000


class SaveError(InputError):
    """A file could not be written at the end of a search. The search's `result` is not lost."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result


@dataclass(frozen=True, kw_only=True)
class Files:
    """Holds the keywords of `solve` that name what a search writes and resumes."""

    output: PathLike | None
    checkpoint: PathLike | None
    checkpoint_every: float | None
    resume: PathLike | None

    @property
    def has_checkpoints(self) -> bool:
        return self.checkpoint is not None or self.resume is not None

    def require_usable(self, problem: BaseProblem) -> None:
        """Refuse now, and not after the search, a file that could not or should not be written."""
        every: object = self.checkpoint_every
        if every is not None and not (isinstance(every, Real) and float(every) >= 0):
            raise InputError(f"checkpoint_every must be 0 seconds or more, not {every!r}")
        if every is not None and self.checkpoint is None:
            raise InputError("checkpoint_every needs a checkpoint file to write")
        for path in filter(None, (self.output, self.checkpoint)):
            require_writable(path)
        if self.checkpoint is not None and is_stream(self.checkpoint):
            raise InputError(f"{self.checkpoint}: a checkpoint must be an ordinary file")
        if self.output is not None:
            require_solution_path(self.output, problem)
            if _same(self.output, self.checkpoint) or _same(self.output, self.resume):
                raise InputError(f"{self.output}: the output would overwrite the checkpoint")


def _same(path: PathLike, other: PathLike | None) -> bool:
    return other is not None and Path(path).resolve() == Path(other).resolve()


class Checkpointer(Watcher):
    """Follows one call of `solve`, saves what it finds, and resumes a checkpoint if there is one.

    Args:
        files: what to write.
        request: the call, as the user made it.
        settings: the algorithm's own.
        saved: a checkpoint of the present version, made with the same choices.
    """

    def __init__(
        self, files: Files, request: Request, settings: Any, saved: Checkpoint | None
    ) -> None:
        self.files, self._asked, self._settings, self._saved = files, request, settings, saved
        self._identity = None
        if files.has_checkpoints:
            from genet_hw.search.checkpoints.identity import identity_of  # it loads every family

            self._identity = identity_of(request.problem)
        #: The result is no worse than any of these.
        self._starts = [request.start]
        self._carried = Carried()
        self._history: list[Progress] = []
        self._spread: Standings | None = None
        self._written: tuple[int, float] = (2**63, math.inf)
        #: The files whose last write failed, and why.
        self._failures: dict[str, str] = {}
        self._terminated = False
        self._displaces = files.checkpoint is not None and not _same(files.checkpoint, files.resume)

    def run(
        self, open_search: Callable[[Request], AbstractContextManager[Search | Result]]
    ) -> Result:
        """Open the search, drive it to its limits, and write the files for the last time."""
        with self._saving_before_termination():
            while True:
                request = self._resumed_request()
                with open_search(request) as opened:
                    if isinstance(opened, Result):
                        result = opened
                    elif self._restore(opened.engine):
                        result = opened.result_of(self._drive(opened))
                    else:
                        continue
                return self._finish(result, request)

    def _resumed_request(self) -> Request:
        """Take the warm start, the replica count and the history from the checkpoint."""
        if (saved := self._saved) is None:
            return self._asked
        request = resumed_request(saved, self._asked, self._identity)
        self._starts.append(request.start)
        self._carried, self._history = saved.carried, [Progress(**own) for own in saved.history]
        self.cycles, self.seconds = saved.cycles - saved.carried.cycles, saved.seconds
        return request

    def _restore(self, engine: Engine) -> bool:
        """Load the checkpoint into a new engine. Return False if another search must be opened."""
        if not self.files.has_checkpoints:
            return True
        # Taking a snapshot also refuses now a search that could not be saved later.
        new, self._fingerprint, saved = engine.snapshot(), engine.fingerprint(), self._saved
        if saved is None or saved.snapshot is None:
            return True
        if saved.fingerprint not in (None, self._fingerprint) or not fits(saved.snapshot, new):
            self._saved = carried_over(saved, self._asked.problem, self._identity)
            return False
        engine.restore(saved.snapshot)
        return True

    def _drive(self, ready: Search) -> Outcome:
        self._ready, request, every = ready, ready.request, self.files.checkpoint_every
        self._checkpoints = Schedule(*(_CHECKPOINT_WAITS if every is None else (every, every)))
        self._outputs = Schedule(*_OUTPUT_WAITS)
        shown = request.progress
        progress = None if shown is None else lambda point: shown(self._carried.added_to(point))
        return search(
            ready.engine, request.limits, progress, shown_cost=ready.shown_cost, watcher=self
        )

    def see(self, standings: Standings, outcome: Outcome, point: Progress) -> None:
        files, is_last = self.files, outcome.stopped_by != RUNNING
        point = self._carried.added_to(point)
        # Before its first cycle ends, an engine may have no answer to count violations in.
        is_news = not self._history or _best(point) != _best(self._history[-1])
        if is_last or (is_news and (outcome.cycles > 0 or not outcome.violations)):
            self._history.append(point)
        if len(self._history) > _MOST_HISTORY:
            del self._history[1:-1:2]
        if is_last:
            costs = standings.cost
            shown = None if costs is None else list(map(self._ready.shown_cost, costs.tolist()))
            self._spread = standings._replace(cost=None if shown is None else np.array(shown))
        elif files.output is not None and self._outputs.is_due:
            self._write_best(files.output, outcome)
        if files.checkpoint is not None and (is_last or self._checkpoints.is_due):
            with self._checkpoints.saving(), self._surviving(files.checkpoint, warns=not is_last):
                self._write_checkpoint(files.checkpoint, standings, outcome, point)

    def _write_best(self, path: PathLike, outcome: Outcome) -> None:
        rank = (outcome.violations, outcome.cost or 0)
        if rank >= self._written or is_stream(path):
            return
        with self._outputs.saving():
            solution = self._ready.solution_of(outcome.winner)
            result = self._polished(self._ready.request.result(solution, outcome, self._settings))
            with self._surviving(path, warns=True):
                write_solution(result, path, self._asked.problem)
                self._written = rank

    def _write_checkpoint(
        self, path: PathLike, standings: Standings, outcome: Outcome, point: Progress
    ) -> None:
        ready, request, problem = self._ready, self._ready.request, self._asked.problem
        # A tree search has one replica however many were asked for.
        is_default = self._saved is None and self._asked.placement.default_replicas
        checkpoint = Checkpoint(
            path=path,
            choices=choices_of(self._asked, self._settings),
            replicas=outcome.replicas if is_default else (self._saved or self._asked).replicas,
            problem=self._identity,
            fingerprint=self._fingerprint,
            start=answer_to_json(problem, request.start),
            best=answer_to_json(problem, ready.solution_of(outcome.winner)),
            assignments=[answer_to_json(problem, own) for own in ready.assignments()],
            cycles=point.cycles,
            moves=(standings.moves + (self._carried.moves or 0)).tolist(),
            seconds=point.seconds,
            carried=self._carried,
            history=[asdict(earlier) for earlier in self._history],
            snapshot=ready.engine.snapshot(),
        )
        with replacing_bytes(path) as file:
            write_checkpoint(checkpoint, file)
            file.flush()
            if self._displaces and Path(path).is_file() and Path(path).stat().st_size:
                old = keep_copy(path)
                warnings.warn(f"{path}: this run did not resume it; it is now {old}", stacklevel=2)
        self._displaces = False

    @contextmanager
    def _surviving(self, path: PathLike, *, warns: bool) -> Iterator[None]:
        """Note a failure to write, and go on: a full disk may have room again at the next try."""
        try:
            yield
        except InputError as error:
            if warns and str(path) not in self._failures:
                warnings.warn(f"{error}; the search goes on, and will try again", stacklevel=2)
            self._failures[str(path)] = str(error)
        else:
            self._failures.pop(str(path), None)

    def _finish(self, result: Result, request: Request) -> Result:
        result = replace(self._polished(result), history=tuple(self._history))
        result = with_record(result, spread=self._spread, repeat=self._repeat(result, request))
        if self.files.output is not None:
            with self._surviving(self.files.output, warns=False):
                write_solution(result, self.files.output, request.problem)
        if self._failures:
            raise SaveError("; ".join(self._failures.values()), result)
        return result

    def _polished(self, result: Result) -> Result:
        """Count in what came before a carry-over, and make the answer no worse than a start."""
        if result.replica is not None and self._carried.moves:
            cycles, moves = self._carried.cycles, self._carried.moves[result.replica]
            result = replace(result, cycles=result.cycles + cycles, moves=result.moves + moves)
        for start in self._starts:
            result = no_worse_than(start, self._asked.problem, result)
        return result

    def _repeat(self, result: Result, request: Request) -> dict[str, Any]:
        """List the keywords of `solve` that repeat the run."""
        defaults = {entry.name: entry.default for entry in fields(self._settings)}
        options = {
            "algorithm": result.algorithm,
            **{name: own for name, own in result.settings.items() if own != defaults.get(name)},
            "target": result.target,
            "seed": result.seed,
            "replicas": result.replicas or None,
            "stop_at": request.stop_at,
            "start": request.start is not None or None,
            **asdict(request.limits),
        }
        if result.stopped_by in ("time_limit", "interrupt") or self.cycles:
            options |= {"time_limit": None, "max_cycles": result.cycles}
        return {name: value for name, value in options.items() if value is not None}

    def wants_to_stop(self) -> bool:
        return self._terminated

    @contextmanager
    def _saving_before_termination(self) -> Iterator[None]:
        """Let SIGTERM end the program only once the files are written."""
        has_files = self.files.output is not None or self.files.checkpoint is not None
        if not has_files or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
            yield
            return

        def note(*_: object) -> None:
            self._terminated = True

        try:
            with handled(signal.SIGTERM, note):
                yield
        finally:
            if self._terminated:
                signal.raise_signal(signal.SIGTERM)


def _best(point: Progress) -> tuple[int, float | None]:
    return point.violations, point.cost
