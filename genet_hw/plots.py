"""The report's plots. Each is a Matplotlib figure, which a notebook shows and `savefig` saves."""

from matplotlib.figure import Figure

from genet_hw.base import BaseProblem
from genet_hw.reports import tightness
from genet_hw.reports.charts import progress, spread, weight_bars
from genet_hw.reports.pictures import picture_of
from genet_hw.result import Result
from genet_sim.errors import InputError

__all__ = ["picture", "progress", "spread", "weights"]


def picture(result: Result, problem: BaseProblem) -> Figure:
    """Draw the answer as suits its family: a network, graph, tour, timetable or car sequence.

    Args:
        result: what `solve` returned.
        problem: the problem that was solved.
    """
    if (drawn := picture_of(problem, result)) is None:
        raise InputError(f"this result of a {problem.family_name} problem has no picture")
    return drawn.plot


def weights(result: Result, problem: BaseProblem) -> Figure:
    """Plot the constraints that gathered most weight.

    Args:
        result: what `solve` returned.
        problem: the problem that was solved.
    """
    if (heaviest := tightness.tightest(problem, result)) is None:
        raise InputError(f"{result.algorithm} kept no weights for constraints in this run")
    return weight_bars(heaviest)
