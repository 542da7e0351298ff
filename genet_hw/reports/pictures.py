"""Chooses the picture that suits a problem. A family is one line of `PICTURES`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from genet_hw.base import BaseProblem, counted
from genet_hw.compiler.network.lowering import lower, state_of
from genet_hw.families.function import FunctionProblem
from genet_hw.families.processors import ProcessorConfiguration
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.model.constraints.not_equal import NotEqual
from genet_hw.model.problem import Problem
from genet_hw.reports.canvas import ACCENT, FAINT, INK, MOST_VECTORS, Picture, as_map, canvas, short
from genet_hw.reports.graphs import draw_graph, draw_network, draw_values
from genet_hw.reports.schedules import draw_cars, draw_day, draw_timetable
from genet_hw.result import Result
from genet_sim.arrays import Reals
from genet_sim.errors import InputError

#: A network of more clusters, labels or lines than these cannot be read.
_MOST_CLUSTERS, _MOST_LABELS, _MOST_LINES = 40, 150, 1500
_LANDMARKS, _MOST_REALS = 300, 40


def picture_of(problem: BaseProblem, result: Result) -> Picture | None:
    """Draw the answer as suits its family, or give None if it has no picture."""
    draw = PICTURES.get(problem.family_name)
    if draw is None or not result.solution:
        return None
    return draw(problem, result)


def _draw_assignment(problem: Problem, result: Result) -> Picture | None:
    variables, constraints = problem.variables, problem.constraints
    if any(variable.name not in result.assignment for variable in variables):
        return None
    if problem.source_format == "carseq":
        return draw_cars(problem, result)
    is_small = len(variables) <= _MOST_CLUSTERS and (
        sum(len(variable.values) for variable in variables) <= _MOST_LABELS
    )
    is_graph = bool(constraints) and all(isinstance(edge, NotEqual) for edge in constraints)
    if problem.source_format == "col" or (is_graph and not is_small):
        edges = np.array([[end.number for end in edge.variables] for edge in constraints], int)
        numbers: dict[Any, int] = {}
        colours = np.array([numbers.setdefault(result[v], len(numbers)) for v in variables])
        title = f"The graph in {counted(len(numbers), 'colour')}"
        return draw_graph(title, [v.name for v in variables], edges.reshape(-1, 2), colours)
    return (_draw_network(problem, result) if is_small else None) or draw_values(problem, result)


def _draw_network(problem: Problem, result: Result) -> Picture | None:
    try:
        network = lower(problem)
    except InputError:
        return None
    state, lines = state_of(network, result.assignment), len(network.node_members)
    is_plain = network.terms is None and network.cluster_count and (state >= 0).all()
    if not is_plain or not 0 < network.connection_count + lines <= _MOST_LINES:
        return None
    return draw_network(network, state)


def _draw_tour(problem: TravellingSalesman, result: Result) -> Picture:
    metric, rows = problem.city_distances.metric, problem.city_distances.rows
    caption = f"{problem.checked_extent}, from the one that is ringed."
    if metric is None:
        rows = _places_from(rows)
        caption += " The problem has only distances, so the map is a best fit to them."
    points = rows[:, 1::-1] if metric == "GEO" else rows[:, :2]  # latitude comes first
    ring = points[problem.order_of([*result.solution, result.solution[0]])]
    width, height = np.maximum(np.ptp(points, axis=0), 1e-9)
    with canvas(*np.clip(np.array([width, height]) * 6 / max(width, height), 1.5, 6)) as (
        plot,
        axes,
    ):
        thin = float(np.clip(30 / len(points) ** 0.5, 0.2, 1.4))
        axes.plot(*ring.T, color=ACCENT, linewidth=thin, rasterized=len(ring) > 10 * MOST_VECTORS)
        if len(points) <= MOST_VECTORS:
            axes.scatter(
                points[:, 0], points[:, 1], s=6 * thin**2, color=INK, linewidths=0, zorder=3
            )
        axes.scatter(ring[0, 0], ring[0, 1], s=90, facecolors="none", edgecolors=INK, zorder=3)
        as_map(axes)
    return Picture("The tour", caption, plot)


def _places_from(distances: Reals) -> Reals:
    """Classical scaling on some of the cities, from which the others are placed."""
    every = 1 + len(distances) // _LANDMARKS
    squares = distances[:, ::every] ** 2
    centred = squares - squares[::every].mean(axis=0)
    centred = (centred - centred.mean(axis=1, keepdims=True)) / -2
    sizes, axes = np.linalg.eigh(centred[::every])
    places = centred @ axes[:, :-3:-1] / np.sqrt(np.maximum(sizes[:-3:-1], 1e-12))
    return np.pad(places, ((0, 0), (0, 2 - places.shape[1])))


def _draw_links(problem: ProcessorConfiguration, result: Result) -> Picture:
    links = [(a - 1, b - 1) for a, others in result.solution.items() for b in others if a < b]
    names = range(1, problem.processors + 1)
    return draw_graph("The links", names, np.array(links, int).reshape(-1, 2), None)


def _draw_point(problem: FunctionProblem, result: Result) -> Picture:
    names = list(problem.bounds)[:_MOST_REALS]
    low, high = np.array([problem.bounds[name] for name in names]).T
    values, rows = np.array([result[name] for name in names]), range(len(names))
    with canvas(5.2, 0.5 + 0.26 * len(names)) as (plot, axes):
        axes.hlines(rows, 0, 1, color=FAINT, linewidth=5)
        shares = np.divide(values - low, high - low, np.full(len(names), 0.5), where=high > low)
        axes.scatter(shares, rows, color=ACCENT, zorder=3)
        axes.set_yticks(rows, [f"{short(n, 14)} = {result[n]:.6g}" for n in names])
        axes.set_xticks([0, 1], ["lower bound", "upper bound"])
        axes.set_ylim(len(names) - 0.4, -0.6)
    more = f" These are the first {len(names)}." * (len(names) < len(problem.bounds))
    return Picture("The point", f"Where each variable lies between its bounds.{more}", plot)


PICTURES: dict[str, Callable[[Any, Result], Picture | None]] = {
    "constraint": _draw_assignment,
    "travelling salesman": _draw_tour,
    "timetable": draw_timetable,
    "workforce": draw_day,
    "processor configuration": _draw_links,
    "function": _draw_point,
}
