"""The command line."""

import os
import platform
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import click

from benchmarks.common import Journal, machine
from benchmarks.comparison import instances, summary
from benchmarks.comparison.instances import Choice, Instance
from benchmarks.comparison.running import CRASHED, MISSING, WRONG, longest, measure
from benchmarks.comparison.scores import Run, cross_checked, latest
from benchmarks.solvers import OURS, SOLVERS, Solver
from genet_hw.formats import FORMATS
from genet_sim.runtime.cpu import usable_cores

_SECONDS = click.FloatRange(0, 10**6, min_open=True)


class Entry(NamedTuple):
    """A run to be made."""

    instance: Instance
    solver: Solver
    #: With its settings, if it has any.
    title: str
    limit: float
    seed: int


def _names(known: Sequence[str]) -> Any:
    def split(context: click.Context, option: click.Parameter, text: str | None) -> list[str]:
        names = text.split(",") if text else []
        if unknown := [name for name in names if name not in known]:
            raise click.BadParameter(f"must be among {', '.join(known)}, not {unknown[0]!r}")
        return names

    return {"callback": split, "metavar": "NAME,...", "help": f"Of {', '.join(known)}."}


@click.command(context_settings={"show_default": True})
@click.argument("folder", required=False, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--only",
    multiple=True,
    metavar="PATTERN[:OPTION=VALUE,...]",
    help=f"Files or subfolders; may be repeated. Options: {', '.join(instances.OPTIONS)}.",
)
@click.option("--families", **_names(list(FORMATS)))
@click.option("--solvers", **_names(list(SOLVERS)))
@click.option("--seeds", type=click.IntRange(1, 10_000), default=5, help="Our runs of each.")
@click.option("--limit", type=_SECONDS, default=10.0, help="Seconds for each of our runs.")
@click.option("--peer-seeds", type=click.IntRange(0, 10_000), help="By default as many as ours.")
@click.option("--peer-limit", type=_SECONDS, help="By default the same as ours.")
@click.option("--cores", type=click.IntRange(1, usable_cores()), default=usable_cores())
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="For genet.solve.")
@click.option("--output", type=click.Path(file_okay=False, path_type=Path), default="build/bench")
@click.option("--dry-run", is_flag=True, help="List the instances and the longest duration.")
def main(folder: Path | None, output: Path, cores: int, **given: Any) -> None:
    """Run genet beside its peers on the instances in FOLDER, or else on generated ones.

    Runs are added to runs.jsonl in the output folder, and those that it holds are not made again.
    summary.md and the plots cover all of them. The exit status is 1 if a run was wrong or crashed.
    """
    try:
        output.mkdir(parents=True, exist_ok=True)
        journal = Journal(output / "runs.jsonl")
        earlier = latest(journal.records)
    except (OSError, ValueError, TypeError) as error:
        raise click.UsageError(f"cannot keep runs in {output / 'runs.jsonl'}: {error}") from None
    try:
        choices = list(map(Choice.parse, given["only"]))
        if folder is None:
            from benchmarks.comparison import generated  # SciPy is slow to import

            generated.write_all(folder := output / "instances")
        found, unusable = instances.find(folder, choices, given["families"], output)
    except (OSError, ValueError) as error:
        raise click.UsageError(str(error)) from None
    _require_same(found, earlier, output)

    done = {run.key for run in earlier if run.status not in (CRASHED, MISSING)}
    entries = list(_entries(found, given))
    left = [e for e in entries if (e.instance.name, e.title, e.limit, cores, e.seed) not in done]
    seconds = sum(longest(e.solver, e.limit) for e in left if not e.solver.missing())
    click.echo(
        f"{len(left)} of {len(entries)} runs to make on {len(found)} instances: at worst "
        f"{seconds / 60:.1f} minutes ({sum(e.limit for e in left) / 60:.1f} if all keep their "
        "limits), and about a second each to start."
    )
    for name, reason in unusable.items():
        click.echo(f"Not used: {name}: {reason}")
    if not entries:
        raise click.UsageError(f"{folder} has no instance for the chosen solvers")
    if given["dry_run"]:
        for instance, own in groupby(entries, lambda entry: entry.instance):
            click.echo(f"{instance.name}: {', '.join(dict.fromkeys(e.title for e in own))}")
        return

    try:
        _run(left, journal, cores, instances.parse_options(given["settings"]))
    except KeyboardInterrupt:
        _report(journal, unusable, output)
        click.echo("Interrupted. The same command goes on from here.", err=True)
        raise SystemExit(130) from None
    if any(run.status in (WRONG, CRASHED) for run in _report(journal, unusable, output)):
        raise SystemExit(1)


def _require_same(found: Sequence[Instance], earlier: Sequence[Run], output: Path) -> None:
    before = {run.instance: (run.digest, run.target) for run in earlier}
    for instance in found:
        if before.get(instance.name) not in (None, (instance.digest, instance.target)):
            raise click.UsageError(
                f"{output} has runs of {instance.name} with another content or target; "
                "choose another --output"
            )


def _entries(found: Sequence[Instance], given: dict[str, Any]) -> Iterator[Entry]:
    peer_seeds = given["seeds"] if given["peer_seeds"] is None else given["peer_seeds"]
    for instance in found:
        for name in (n for n in instance.solvers if n in (given["solvers"] or SOLVERS)):
            title, limit, seeds = name, given["peer_limit"] or given["limit"], peer_seeds
            if name == OURS:
                title = " ".join([name, *sorted(given["settings"])])
                limit, seeds = given["limit"], given["seeds"]
            yield from (Entry(instance, SOLVERS[name], title, limit, s) for s in range(seeds))


def _run(entries: Sequence[Entry], journal: Journal, cores: int, settings: dict[str, Any]) -> None:
    described = f"{machine()}, Python {platform.python_version()}, {platform.system()}"
    if cores < usable_cores() and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    for instance, own in groupby(entries, lambda entry: entry.instance):
        problem = instance.read()
        for _, solver, title, limit, seed in own:
            chosen = settings if solver.name == OURS else {}
            outcome = measure(
                instance, problem, solver, limit=limit, seed=seed, cores=cores, settings=chosen
            )
            facts = ("is_satisfiable", "best_known", "target", "needs_proof", "digest")
            run = Run(
                instance=instance.name,
                solver=title,
                seed=seed,
                limit=limit,
                cores=cores,
                family=instance.format,
                maximises=problem.is_maximised,
                version=solver.version(),
                machine=described,
                **asdict(outcome),
                **{fact: getattr(instance, fact) for fact in facts},
            )
            journal.add(asdict(run))
            seconds = "" if run.seconds is None else summary.duration(run.seconds)
            cost = "" if run.cost is None else f"cost {summary.number(run.cost)}"
            said = ", ".join(filter(None, (run.status, seconds, cost, run.note)))
            click.echo(f"{instance.name}: {title}, seed {seed}: {said}")


def _report(journal: Journal, unusable: dict[str, str], output: Path) -> list[Run]:
    from benchmarks.comparison import plots  # Matplotlib is slow to import

    runs = cross_checked(latest(journal.records))
    page = summary.page(runs, unusable, plots.draw(runs, output))
    (output / "summary.md").write_text(page, encoding="utf-8")
    click.echo(f"The summary is in {output / 'summary.md'}.")
    return runs
