"""`solve`: the one way into every algorithm and target."""

import math
import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from importlib.util import find_spec
from numbers import Real
from typing import Any

from genet_host.driver import Limits, Progress
from genet_host.targets import Placement, resolve
from genet_hw.algorithms import ALGORITHMS, owners_of
from genet_hw.base import BaseProblem, require_problem
from genet_hw.files import PathLike, require_writable
from genet_hw.model.numbers import is_number, plain_number
from genet_hw.result import Result
from genet_hw.search.checkpointer import Checkpointer, Files
from genet_hw.search.checkpoints import Checkpoint, read_checkpoint
from genet_hw.search.checkpoints.resuming import require_same_choices
from genet_hw.search.request import Request, WarmStart
from genet_sim.errors import InputError, TargetError, require_integer
from genet_sim.job import MOST_REPLICAS


def solve(
    problem: BaseProblem,
    *,
    algorithm: str | None = None,
    target: str = "auto",
    seed: int = 0,
    replicas: int | None = None,
    threads: int | None = None,
    device: int | None = None,
    port: str | None = None,
    engine: str | None = None,
    scheduler: Any = None,
    max_cycles: int | None = None,
    time_limit: float | None = None,
    stop_at: float | None = None,
    start: Any = None,
    output: PathLike | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float | None = None,
    resume: PathLike | None = None,
    trace: PathLike | None = None,
    progress: Callable[[Progress], None] | None = None,
    **settings: Any,
) -> Result:
    """Search for a solution, and check what is found against the problem's own constraints.

    Ctrl-C ends the search, which then returns its best so far.

    Args:
        problem: a `Problem`, or a problem of one of the other families.
        algorithm: by default, the one that suits the problem.
        target: `cpu`, `gpu`, `numpy`, `cupy`, `rtl`, `fpga`, or `auto` for a GPU if there is one.
        seed: with the settings and replica count, it decides the answer on every target, except
            that the model `auto` is another search on a chip.
        replicas: independent runs. The one that needs the fewest cycles wins.
        threads, device, port: CPU threads (by default all cores), GPU number, and serial port.
        engine: for the `rtl` target, `parallel` (the default) or `interleaved`.
        scheduler: the address of a Dask scheduler, or a client, whose workers share the replicas.
        max_cycles, time_limit: when to give up; after 30 seconds if neither is given.
        stop_at: for a problem with costs, finish at a valid answer of this cost or better.
        start: an earlier result, or values for some or all variables, to search from.
            The answer is never worse than a complete `start`.
        output: a file that holds the best answer so far, and at the end the result.
        checkpoint: a file for the state of the search, written at least once a minute, or
            every `checkpoint_every` seconds, and at the end.
        resume: a checkpoint of the same problem, seed and settings to go on from. `max_cycles`
            counts from the start of the first run, and `time_limit` from now.
        trace: a file for the winning replica's moves, as JSON Lines.
        progress: called many times a second.
        settings: the algorithm's own. GENET's are `model`, `patience`, `learn_on`, `weight_cap`,
            `decay` and `swaps`.

    Raises:
        SaveError: the output or checkpoint could not be written at the end. It has the result.
    """
    require_problem(problem, "solve")
    name = algorithm or problem.default_algorithm
    if name not in ALGORITHMS:
        raise InputError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {name!r}")
    if problem.family_name not in ALGORITHMS[name]:
        able = ", ".join(n for n, methods in ALGORITHMS.items() if problem.family_name in methods)
        raise InputError(f"{name} does not solve {problem.family_name} problems; use {able}")
    chosen = ALGORITHMS[name][problem.family_name]
    if chosen.cpu_only:
        if target not in ("auto", "cpu"):
            raise InputError(f"{name} solves this problem on the cpu target only, not on {target}")
        target = "cpu"
    stop_at = plain_number(stop_at) if is_number(stop_at) else stop_at
    if stop_at is not None and (not isinstance(stop_at, Real) or math.isnan(stop_at)):
        raise InputError(f"stop_at must be a number, not {stop_at!r}")
    if stop_at is not None and not problem.has_costs:
        warnings.warn("stop_at has no effect, as this problem has no costs", stacklevel=2)
    known = [entry.name for entry in fields(chosen.settings)]
    if unknown := sorted(set(settings).difference(known)):
        raise InputError(_no_such_setting(name, unknown[0], known))
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function that takes a Progress, not {progress!r}")
    if trace is not None:
        if name != "genet":
            raise InputError(f"only genet writes a trace, not {name}")
        require_writable(trace)
    files = Files(
        output=output, checkpoint=checkpoint, checkpoint_every=checkpoint_every, resume=resume
    )
    files.require_usable(problem)
    given = start.solution if isinstance(start, Result | WarmStart) else start
    placement = Placement(
        target=target,
        default_replicas=replicas is None,
        threads=threads,
        device=device,
        port=port,
        engine=engine,
    )

    request = Request(
        problem=problem,
        algorithm=name,
        seed=require_integer("seed", seed, 0, 2**64 - 1),
        replicas=1 if replicas is None else require_integer("replicas", replicas, 1, MOST_REPLICAS),
        placement=resolve(placement) if scheduler is None else placement,
        limits=Limits(max_cycles=max_cycles, time_limit=time_limit),
        stop_at=stop_at,
        start=None if given is None else problem.warm_start_from(given),
        keep_close=isinstance(start, WarmStart),
        memory=start.memory if isinstance(start, WarmStart) else None,
        trace=trace,
        progress=progress,
    )
    own, open_search = chosen.settings(**settings), chosen.open
    if scheduler is not None:
        if find_spec("distributed") is None:
            raise TargetError("a scheduler needs Dask: pip install 'genet-hw[dask]'")
        from genet_hw.shards.client import open_shards

        open_search = partial(open_shards, scheduler, chosen)
    saved = None if resume is None else _checkpoint_for(resume, request, own)
    return Checkpointer(files, request, own, saved).run(partial(open_search, own))


def _checkpoint_for(path: PathLike, request: Request, settings: Any) -> Checkpoint:
    """Read a checkpoint, check that it was made with these choices, and bring it up to date."""
    saved = read_checkpoint(path)
    require_same_choices(saved, request, settings)
    if saved.version == 1:
        from genet_hw.migration import migrated

        return migrated(saved, request, settings)
    return saved


def _no_such_setting(algorithm: str, setting: str, known: list[str]) -> str:
    owners = owners_of(setting)
    if algorithm in owners:
        return f"{algorithm} has the setting {setting!r} only for other kinds of problem"
    if owners:
        return (
            f"{algorithm} has no setting {setting!r}; that is for algorithm {' or '.join(owners)}"
        )
    keywords = ", ".join([*known, *(solve.__kwdefaults__ or ())])
    return f"{algorithm} has no setting {setting!r}; solve takes {keywords}"
