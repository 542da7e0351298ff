"""Keeps what a search finds while it runs: its history, its best answer and its checkpoints."""

import math
import signal
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
from genet_hw.model.assignments import to_json
from genet_hw.result import Result, with_record
from genet_hw.search.request import Request, Search
from genet_sim.errors import InputError
from genet_sim.runtime.engine import Standings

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
    output: PathLike | None
    checkpoint: PathLike | None
    checkpoint_every: float | None
    resume: PathLike | None

    @property
    def has_checkpoints(self) -> bool:
        return self.checkpoint is not None or self.resume is not None

    def require_usable(self, problem: BaseProblem) -> None:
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
    """For one call of `solve`. `polish` makes a result no worse than the warm start."""

    def __init__(self, files: Files, settings: Any, polish: Callable[[Result], Result]) -> None:
        self.files, self._settings, self._polish = files, settings, polish
        self._resumed = None
        self._history: list[Progress] = []
        self._spread: Standings | None = None
        self._written: tuple[int, float] = (2**63, math.inf)
        #: The files whose last write failed, and why.
        self._failures: dict[str, str] = {}
        self._terminated = False
        #: The count that the user named.
        self._replicas: int | None = None
        self._displaces = files.checkpoint is not None and not _same(files.checkpoint, files.resume)
        if files.resume is not None:
            from genet_hw.search.checkpoints import read_checkpoint

            self._resumed = read_checkpoint(files.resume)

    def prepare(self, request: Request) -> Request:
        """A resumed run has the first run's warm start, and by default its replica count."""
        self._replicas = None if request.placement.default_replicas else request.replicas
        if (saved := self._resumed) is None:
            return request
        choices = self._choices(request) | {"replicas": self._replicas or saved.replicas}
        for name, was in {**saved.choices, "replicas": saved.replicas}.items():
            if choices.get(name) != was:
                raise self._mismatch(f"{name} {_shown(was)}, not {_shown(choices.get(name))}")
        problem, limit = request.problem, request.limits.max_cycles
        try:
            start = (
                None
                if saved.start is None
                else problem.warm_start_from(problem.solution_from_json(saved.start))
            )
        except InputError:
            raise self._mismatch("another problem") from None
        if limit is not None and limit < saved.cycles:
            warnings.warn(
                f"{self.files.resume}: is already at cycle {saved.cycles:,}, and the cycle limit "
                "counts from the start of the first run",
                stacklevel=3,
            )
        self._replicas = saved.replicas
        placement = replace(request.placement, default_replicas=False)
        return replace(request, replicas=saved.replicas, placement=placement, start=start)

    def _choices(self, request: Request) -> dict[str, Any]:
        own = {entry.name: getattr(self._settings, entry.name) for entry in fields(self._settings)}
        common = {name: getattr(request, name) for name in ("algorithm", "seed", "stop_at")}
        return {name: to_json(value) for name, value in (common | own).items()}

    def _mismatch(self, what: str) -> InputError:
        return InputError(f"{self.files.resume}: does not fit this run: it was made with {what}")

    def run(self, ready: Search) -> Result:
        """Drive a new engine to its limits, from the checkpoint if there is one."""
        self._request = request = ready.request
        self._ready = ready
        files, saved = self.files, self._resumed
        if files.has_checkpoints:
            self._fingerprint = ready.engine.fingerprint()
        if saved is not None:
            if saved.fingerprint != self._fingerprint:
                tensors = [t in ("numpy", "cupy") for t in (saved.target, request.placement.target)]
                target = f", or cannot move from the {saved.target} target to this one"
                raise self._mismatch("another problem" + target * (tensors[0] != tensors[1]))
            ready.engine.restore(saved.snapshot)
            self.cycles, self.seconds = saved.cycles, saved.seconds
            self._history = [Progress(**point) for point in saved.history]
            self._resumed = replace(saved, snapshot={})
        every = files.checkpoint_every
        self._checkpoints = Schedule(*(_CHECKPOINT_WAITS if every is None else (every, every)))
        self._outputs = Schedule(*_OUTPUT_WAITS)
        outcome = search(
            ready.engine,
            request.limits,
            request.progress,
            shown_cost=ready.shown_cost,
            watcher=self,
        )
        return ready.result_of(outcome)

    def see(self, standings: Standings, outcome: Outcome, point: Progress) -> None:
        files, is_last = self.files, outcome.stopped_by != RUNNING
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
                self._write_checkpoint(files.checkpoint, point, outcome.replicas)

    def _write_best(self, path: PathLike, outcome: Outcome) -> None:
        rank = (outcome.violations, outcome.cost or 0)
        if rank >= self._written or is_stream(path):
            return
        with self._outputs.saving():
            solution = self._ready.solution_of(outcome.winner)
            result = self._polish(self._request.result(solution, outcome, self._settings))
            with self._surviving(path, warns=True):
                write_solution(result, path, self._request.problem)
                self._written = rank

    def _write_checkpoint(self, path: PathLike, point: Progress, replicas: int) -> None:
        from genet_hw.search.checkpoints import Checkpoint, write_checkpoint

        request = self._request
        checkpoint = Checkpoint(
            choices=self._choices(request),
            fingerprint=self._fingerprint,
            replicas=self._replicas or replicas,
            target=request.placement.target,
            # A Landscape's start has no JSON form, and its snapshot needs none.
            start=None if request.problem.solution_form == "solution" else to_json(request.start),
            cycles=point.cycles,
            seconds=point.seconds,
            history=[asdict(earlier) for earlier in self._history],
            snapshot=self._ready.engine.snapshot(),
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
        """A full disk does not end a long search: there may be room again at the next try."""
        try:
            yield
        except InputError as error:
            if warns and str(path) not in self._failures:
                warnings.warn(f"{error}; the search goes on, and will try again", stacklevel=2)
            self._failures[str(path)] = str(error)
        else:
            self._failures.pop(str(path), None)

    def finish(self, result: Result, request: Request) -> Result:
        repeat = self._repeat(result, request)
        result = replace(self._polish(result), history=tuple(self._history))
        result = with_record(result, spread=self._spread, repeat=repeat)
        if self.files.output is not None:
            with self._surviving(self.files.output, warns=False):
                write_solution(result, self.files.output, request.problem)
        if self._failures:
            raise SaveError("; ".join(self._failures.values()), result)
        return result

    def _repeat(self, result: Result, request: Request) -> dict[str, Any]:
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
    def saving_before_termination(self) -> Iterator[None]:
        """SIGTERM still ends the program, but only once the files are written."""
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


def _shown(choice: object) -> str:
    return "unset" if choice is None else str(choice)
