"""Run-time distributions: by family, and run by run."""

import itertools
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
from benchmarks.solvers import SOLVERS

_COLUMNS, _MOST_ROWS, _LEAST_SECONDS = 3, 150, 1e-4
#: For genet with other settings.
_VARIANT_COLOURS = ("black", "navy", "lightsteelblue")
_FAMILIES = {
    "carseq": "car sequencing",
    "cnf": "SAT",
    "col": "colouring",
    "csp": "binary CSP",
    "edges": "colouring",
    "function": "real variables",
    "gap": "assignment",
    "genet": "models",
    "rlfap": "frequencies",
    "toronto": "timetables",
    "tsplib": "tours",
    "wcnf": "MaxSAT",
    "xcsp3": "XCSP3",
}


def draw(runs: Sequence[Run], folder: Path) -> list[str]:
    """Returns the names of the files."""
    by_instance = scores(run for run in runs if run.status not in FAULTS)
    timed = [own for own in by_instance.values() if _is_race(own)]
    if not timed:
        return []
    present = dict.fromkeys(score.solver for own in timed for score in own)
    colours = {name: f"C{place}" for place, name in enumerate(SOLVERS) if name in present}
    variants = (name for name in present if name not in SOLVERS)
    colours |= dict(zip(variants, itertools.cycle(_VARIANT_COLOURS)))
    figures = {"distributions.png": _distributions, "runs.png": _dots}
    with mpl.rc_context({"text.parse_math": False, "font.size": 9}):
        for name, figure in figures.items():
            figure(timed, colours).savefig(folder / name, dpi=100)
    return list(figures)


def _is_race(own: Sequence[Score]) -> bool:
    """With costs but no target, only the costs tell the solvers apart, unless one ends."""
    runs = [run for score in own for run in score.runs]
    has_goal = runs[0].needs_proof or runs[0].target is not None
    return has_goal or all(r.cost is None for r in runs) or any(r.time < math.inf for r in runs)


def _seconds_axis(panel: Any, timed: Sequence[Sequence[Score]]) -> float:
    """The same for every panel. Returns where it starts."""
    every = [score for own in timed for score in own]
    last = max(score.limit for score in every)
    least = max(min(last / 20, *(score.times[0] for score in every)), _LEAST_SECONDS)
    panel.set(xscale="log", xlim=(least / 1.5, last * 1.3))
    panel.xaxis.set_major_formatter("{x:g}")
    panel.tick_params(which="minor", labelbottom=False)
    return least / 1.5


def _title(own: Sequence[Score]) -> str:
    run = own[0].runs[0]
    if run.is_satisfiable is False or any(score.statuses[REFUTED] for score in own):
        return "unsatisfiable"
    return "proof of optimality" if run.needs_proof else _FAMILIES.get(run.family, run.family)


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
    for number, (title, group) in enumerate(groups.items(), 1):
        panel = figure.add_subplot(rows, min(_COLUMNS, len(groups)), number)
        first = _seconds_axis(panel, timed)
        drawn = [name for name in colours if any(s.solver == name for own in group for s in own)]
        for place, solver in enumerate(drawn):
            mine = [score for own in group for score in own if score.solver == solver]
            # A little apart, so that curves that coincide all show.
            style = {"color": colours[solver], "ls": "-" if len(mine) >= len(group) else ":"}
            _curve(panel, mine, first, -0.018 * place, style)
        panel.set_ylim(-0.09, 1.04)
        panel.set_title(f"{title}: {len(group)} instance{'s' * (len(group) > 1)}")
        panel.grid(alpha=0.25)
    figure.supxlabel("seconds")
    figure.supylabel("share of runs finished")
    _legend(figure, colours, Line2D([], [], color="0.3", ls=":", label="some instances only"))
    return figure


def _curve(panel: Any, mine: Sequence[Score], first: float, shift: float, style: Any) -> None:
    finished = [seconds for score in mine for seconds in score.times if seconds < math.inf]
    times = np.array([first, *sorted(finished), max(score.limit for score in mine)])
    shares = [np.searchsorted(s.times, times, side="right") / len(s.times) for s in mine]
    panel.step(times, np.mean(shares, axis=0) + shift, where="post", lw=1.8, **style)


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
    panel.set(ylim=(len(shown) - 0.5, -0.5), xlabel=f"seconds{part}")
    _seconds_axis(panel, shown)
    panel.grid(axis="x", alpha=0.3)
    mark = Line2D([], [], color="0.3", marker=">", mfc="none", ls="", label="time-out")
    _legend(figure, colours, mark)
    return figure
