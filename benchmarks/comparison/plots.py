"""Run-time distributions: by family, and run by run."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.comparison.running import FAULTS, REFUTED, TIMED_OUT
from benchmarks.comparison.scores import Run, Score, scores
from benchmarks.solvers import OURS, SOLVERS

_COLUMNS, _MOST_ROWS, _LEAST_SECONDS = 3, 150, 1e-4


def draw(runs: Sequence[Run], folder: Path) -> list[str]:
    """Returns the names of the files."""
    by_instance = scores(run for run in runs if run.status not in FAULTS)
    # Where no run finished, only the costs tell the solvers apart.
    timed = [own for own in by_instance.values() if any(min(s.times) < math.inf for s in own)]
    if not timed:
        return []
    present = dict.fromkeys(score.solver for own in timed for score in own)
    names = [*SOLVERS, *(name for name in present if name not in SOLVERS)]
    palette = [f"C{place % 9 + 1}" for place in range(-1, len(names) - 1)]
    colours = {name: palette[place] for place, name in enumerate(names) if name in present}
    colours |= {OURS: "C0"} if OURS in colours else {}
    figures = {"distributions.png": _distributions, "runs.png": _dots}
    with mpl.rc_context({"text.parse_math": False, "font.size": 9}):
        for name, figure in figures.items():
            figure(timed, colours).savefig(folder / name, dpi=100)
    return list(figures)


def _title(own: Sequence[Score]) -> str:
    run = own[0].runs[0]
    if run.is_satisfiable is False or any(score.statuses[REFUTED] for score in own):
        return "unsatisfiable"
    return "proof of optimality" if run.needs_proof else run.family


def _legend(figure: Figure, colours: dict[str, str], *more: Line2D) -> None:
    handles = [Line2D([], [], color=colour, lw=3, label=name) for name, colour in colours.items()]
    figure.legend(handles=[*handles, *more], loc="outside upper center", ncols=6, frameon=False)


def _distributions(timed: Sequence[Sequence[Score]], colours: dict[str, str]) -> Figure:
    """Each instance has equal weight, however many seeds it had. A curve ends at its limit."""
    groups: dict[str, list[Sequence[Score]]] = {}
    for own in timed:
        groups.setdefault(_title(own), []).append(own)
    rows = math.ceil(len(groups) / _COLUMNS)
    figure = Figure(figsize=(9, 0.9 + 2.1 * rows), layout="constrained")
    for place, (title, group) in enumerate(groups.items(), 1):
        panel = figure.add_subplot(rows, min(_COLUMNS, len(groups)), place)
        first = max(min(min(s.times) for own in group for s in own) / 2, _LEAST_SECONDS)
        for solver, colour in colours.items():
            if mine := [score for own in group for score in own if score.solver == solver]:
                _curve(panel, mine, first, colour)
        panel.set(xscale="log", ylim=(-0.04, 1.04))
        panel.xaxis.set_major_formatter("{x:g}")
        panel.tick_params(which="minor", labelbottom=False)
        panel.set_title(f"{title}: {len(group)} instance{'s' * (len(group) > 1)}")
        panel.grid(alpha=0.25)
    figure.supxlabel("seconds")
    figure.supylabel("share of runs finished")
    _legend(figure, colours)
    return figure


def _curve(panel: Any, mine: Sequence[Score], first: float, colour: str) -> None:
    finished = [seconds for score in mine for seconds in score.times if seconds < math.inf]
    times = np.array([first, *sorted(finished), max(score.limit for score in mine)])
    shares = [np.searchsorted(s.times, times, side="right") / len(s.times) for s in mine]
    panel.step(times, np.mean(shares, axis=0), where="post", color=colour, lw=1.8, alpha=0.85)


def _dots(timed: Sequence[Sequence[Score]], colours: dict[str, str]) -> Figure:
    shown = timed[:_MOST_ROWS]
    figure = Figure(figsize=(9, 1.2 + 0.26 * len(shown)), layout="constrained")
    panel = figure.add_subplot()
    for place, own in enumerate(shown):
        if place % 2:
            panel.axhspan(place - 0.5, place + 0.5, color="0.95", lw=0)
        for rank, score in enumerate(own):
            height = place + 0.7 * ((rank + 0.5) / len(own) - 0.5)
            style: dict[str, Any] = {"color": colours[score.solver], "ms": 4.5, "alpha": 0.8}
            finished = [max(t, _LEAST_SECONDS) for t in score.times if t < math.inf]
            panel.plot(finished, [height] * len(finished), "o", **style)
            if score.statuses[TIMED_OUT]:
                panel.plot(score.limit, height, ">", mfc="none", **style)
    names = [own[0].runs[0].instance.encode(errors="replace").decode()[-50:] for own in shown]
    panel.set_yticks(range(len(shown)), names)
    part = f" (the first {len(shown)} of {len(timed)} instances)" * (len(shown) < len(timed))
    panel.set(xscale="log", ylim=(len(shown) - 0.5, -0.5), xlabel=f"seconds{part}")
    panel.xaxis.set_major_formatter("{x:g}")
    panel.tick_params(which="minor", labelbottom=False)
    panel.grid(axis="x", alpha=0.3)
    mark = Line2D([], [], color="0.3", marker=">", mfc="none", ls="", label="time-out")
    _legend(figure, colours, mark)
    return figure
