"""The report: one HTML page that needs no other file, no script and no network."""

import re
from typing import Any

from genet_hw.base import BaseProblem
from genet_hw.files import PathLike, replacing
from genet_hw.reports.tightness import tightest
from genet_hw.result import Result, answer, facts, headline, record_of, require_result
from genet_hw.templates import render

_MOST_BROKEN, _MOST_VALUES = 20, 3000


def write_report(
    result: Result,
    path: PathLike,
    problem: BaseProblem,
    *,
    title: str | None = None,
    command: str | None = None,
) -> None:
    """Save one HTML page with a result and its plots.

    Args:
        result: what `solve` returned.
        path: the file to write.
        problem: the problem that was solved.
        title: the page's heading. By default it names the family of the problem.
        command: the text that shows how to repeat the run. By default it is the call of `solve`.
    """
    from importlib.metadata import version

    from genet_hw.reports.pictures import picture_of

    require_result(result, problem, "write_report")
    pairs, rest = answer(result, _MOST_VALUES)
    hidden = len(result.broken) - _MOST_BROKEN
    has_answer = result.solution is not None
    text = render(
        "page.html",
        result=result,
        title=title or f"A {problem.family_name} problem",
        headline=headline(result),
        checked=f"The answer was checked against {problem.checked_extent}." * has_answer,
        facts=facts(result),
        broken=[*result.broken[:_MOST_BROKEN], *[f"and {hidden:,} more"] * (hidden > 0)],
        picture=picture_of(problem, result),
        charts=_charts(result),
        weights=_weights(problem, result),
        command=re.split(r"(?= --?[a-z])|(?<=,)(?= )", command or _call(result)),
        caveat=_caveat(result),
        pairs=pairs,
        rest=rest,
        widest=max((len(f"{name} {value}") + 1 for name, value in pairs), default=1),
        version=version("genet-hw"),
    )
    with replacing(path) as file:
        file.write(text + "\n")


def _charts(result: Result) -> list[tuple[str, str, Any]]:
    from genet_hw.reports import charts

    found = []
    if len(result.history) > 1:
        found.append(("Progress", "The best answer so far.", charts.progress(result)))
    if record_of(result).spread is not None and result.replicas > 1:
        caption = "The best of each replica. The winner is blue."
        found.append(("Spread", caption, charts.spread(result)))
    return found


def _weights(problem: BaseProblem, result: Result) -> list[tuple[str, str, str]] | None:
    if (heaviest := tightest(problem, result)) is None:
        return None
    return [(text, f"{gain:,.1f}", f"{100 * gain / heaviest[0][1]:.1f}") for text, gain in heaviest]


def _call(result: Result) -> str:
    options = dict(record_of(result).repeat)
    start = ", start=start" * options.pop("start", False)
    listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f"genet_hw.solve(problem, {listed}{start})"


def _caveat(result: Result) -> str:
    if result.stopped_by not in ("time_limit", "interrupt"):
        return ""
    return (
        "This run was cut off while its replicas were a little apart. The repeat takes them all "
        "to the cycle that the best had reached, so its answer can differ slightly."
    )
