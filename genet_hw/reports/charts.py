"""Charts of the search itself, which are the same for every family."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from genet_hw.reports.canvas import ACCENT, CHART, FAINT, MUTED, Plot, canvas, short
from genet_hw.result import Result, record_of
from genet_sim.errors import InputError

_HEIGHT = 2.7
_MOST_REPLICAS_APART = 32


def progress(result: Result) -> Plot:
    """Plot the best cost over time once answers are valid, or else the violations of the best.

    Args:
        result: what `solve` returned.
    """
    if not result.history:
        raise InputError("this result comes from no search, so it has no progress to plot")
    valid = [point for point in result.history if not point.violations and point.cost is not None]
    seconds = [point.seconds for point in valid or result.history]
    values = [point.cost for point in valid] or [point.violations for point in result.history]
    with canvas(CHART, _HEIGHT) as (plot, axes):
        axes.step(seconds, np.array(values), where="post", color=ACCENT, clip_on=False)
        axes.plot(seconds[-1:], np.array(values[-1:]), "o", color=ACCENT, clip_on=False)
        axes.set(xlabel="time", ylabel="best cost" if valid else _violations(result))
        # Most gains come early.
        if seconds[-1] > 100 * seconds[0] > 0:
            axes.set_xscale("log")
            axes.minorticks_off()
        else:
            axes.set_xlim(left=0)
            axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(EngFormatter("s"))
        _scale(axes, counts=not valid, most=max(result.history[0].violations, 1))
    return plot


def spread(result: Result) -> Plot:
    """Plot the best that each replica found: its cost if all are valid, or else its violations.

    Args:
        result: what `solve` returned.
    """
    if (ends := record_of(result).spread) is None:
        raise InputError("this result comes from no search, so it has no replicas to plot")
    has_costs = ends.cost is not None and not ends.violations.any()
    values = ends.cost if ends.cost is not None and has_costs else ends.violations
    measure, winner = "best cost" if has_costs else _violations(result), result.replica or 0
    with canvas(CHART, _HEIGHT) as (plot, axes):
        if len(values) > _MOST_REPLICAS_APART:
            whole = not has_costs and np.ptp(values) < 40
            edges = np.arange(values.min() - 0.5, values.max() + 1).tolist() if whole else 24
            heights, _, _ = axes.hist(values, edges, color=MUTED, rwidth=0.9)
            axes.axvline(values[winner], color=ACCENT)
            axes.set(xlabel=measure, ylabel="replicas")
            axes.xaxis.set_major_locator(MaxNLocator(4, integer=not has_costs, min_n_ticks=1))
            _scale(axes, counts=True, most=np.max(heights))
        else:
            colours = np.where(np.arange(len(values)) == winner, ACCENT, MUTED).tolist()
            axes.scatter(range(len(values)), values, c=colours, zorder=3, clip_on=False)
            axes.set(xlabel="replica", ylabel=measure, xlim=(-0.6, len(values) - 0.4))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            _scale(axes, counts=not has_costs, most=max(values.max(), 1))
    return plot


def weight_bars(heaviest: list[tuple[str, float]]) -> Plot:
    """Plot a bar for each constraint and the weight that it gained."""
    with canvas(1.6 * CHART, 0.8 + 0.24 * max(len(heaviest), 1)) as (plot, axes):
        axes.barh(range(len(heaviest)), [gain for _, gain in heaviest], color=ACCENT)
        axes.set_yticks(range(len(heaviest)), [short(text, 44) for text, _ in heaviest])
        axes.set_xlabel("weight gained")
        axes.invert_yaxis()
    return plot


def _violations(result: Result) -> str:
    return "variables in conflict" if result.algorithm == "genet" else "violations"


def _scale(axes: Axes, *, counts: bool, most: float) -> None:
    axes.grid(axis="y", color=FAINT)
    axes.set_axisbelow(True)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=counts))
    if counts:
        axes.set_ylim(0, 1.08 * most)
