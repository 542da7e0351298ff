"""Pictures of a `Problem`'s answer: its network, its graph, or a grid of its values."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from numpy.typing import NDArray

from genet_hw.base import counted
from genet_hw.model.problem import Problem
from genet_hw.reports.canvas import (
    ACCENT,
    BROKEN,
    FAINT,
    INK,
    MOST_VECTORS,
    MUTED,
    PICTURE,
    Picture,
    as_map,
    canvas,
    palette,
    short,
)
from genet_hw.result import Result
from genet_sim.arrays import Integers, Reals, owners_of
from genet_sim.networks.network import Network

_SIDE = 5.4
_MOST_SPRUNG, _MOST_NAMED, _MOST_PIXELS, _MOST_CELLS = 400, 40, 500, 40_000


def draw_network(network: Network, state: Integers) -> Picture:
    """Labels lie on a ring, cluster by cluster, and connections and nodes inside it."""
    places = np.arange(network.label_count) + 1.2 * network.cluster_of
    angles = math.pi / 2 - 2 * math.pi * places / (places[-1] + 2.2)
    points = np.stack((np.cos(angles), np.sin(angles)), axis=1)
    on = network.offsets[:-1] + state
    is_on = np.isin(np.arange(network.label_count), on)
    with canvas(_SIDE, _SIDE) as (plot, axes):
        ends_on = is_on[network.connections].sum(axis=1)
        for count, colour, width in ((0, FAINT, 0.5), (1, "#8fb8dd", 0.7), (2, BROKEN, 2)):
            if len(ends := points[network.connections[ends_on == count]]):
                bends = np.stack((ends[:, 0], 0.3 * ends.mean(axis=1), ends[:, 1]), axis=1)
                codes = [Path.MOVETO, Path.CURVE3, Path.CURVE3] * len(ends)
                path = Path(bends.reshape(-1, 2), codes)
                axes.add_patch(PathPatch(path, fill=False, edgecolor=colour, linewidth=width))
        _draw_nodes(axes, network, points, is_on, state)
        size = min(90, (640 / (places[-1] + 2.2)) ** 2)
        fills = np.where(is_on, ACCENT, "white").tolist()
        axes.scatter(
            points[:, 0], points[:, 1], s=size, c=fills, edgecolors=MUTED, linewidths=0.8, zorder=4
        )
        for cluster, index in enumerate(state.tolist()):
            own = angles[network.cluster_of == cluster]
            angle, arc = own.mean(), np.linspace(own[0], own[-1] - 1e-3, 20)
            band = {"color": FAINT, "linewidth": size**0.5 + 5, "solid_capstyle": "round"}
            axes.plot(np.cos(arc), np.sin(arc), zorder=0, **band)
            text = (
                f"{short(network.names[cluster], 9)} = {short(network.values[cluster][index], 7)}"
            )
            is_left = math.cos(angle) < 0
            axes.text(
                *(1.12 * math.cos(angle), 1.12 * math.sin(angle), text),
                rotation=math.degrees(angle) + 180 * is_left,
                rotation_mode="anchor",
                ha="right" if is_left else "left",
                va="center",
            )
        longest = max(len(text.get_text()) for text in axes.texts)
        as_map(axes)
        reach = 1.16 + 0.048 * longest
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    nodes = " Squares are atmost nodes." * bool(network.node_count)
    return Picture(
        "The network",
        "Each variable is a grey cluster of labels, and the filled one is on. Lines join labels "
        f"that exclude each other: blue where one is on, red where both are.{nodes}",
        plot,
    )


def _draw_nodes(
    axes: Axes, network: Network, points: Reals, is_on: NDArray[np.bool_], state: Integers
) -> None:
    if not network.node_count:
        return
    node, members = owners_of(network.node_starts), network.node_members
    # Nodes over the same clusters would coincide, so they are spread along a spiral.
    turns = np.arange(network.node_count)
    radii = 0.6 * np.sqrt((turns + 0.5) / network.node_count)
    spots = radii[:, None] * np.stack((np.cos(2.4 * turns), np.sin(2.4 * turns)), axis=1)
    is_broken = network.node_counts(state) > network.node_limits
    colours = np.where(is_on[members], np.where(is_broken[node], BROKEN, "#8fb8dd"), FAINT)
    order = np.argsort(is_on[members], kind="stable")
    lines = np.stack((spots[node], points[members]), axis=1)[order]
    axes.add_collection(LineCollection(list(lines), colors=colours[order].tolist(), linewidths=0.6))
    fills = np.where(is_broken, BROKEN, MUTED).tolist()
    axes.scatter(spots[:, 0], spots[:, 1], marker="s", s=26, c=fills, zorder=3)


def draw_graph(
    title: str, names: Sequence[object], edges: Integers, colours: Integers | None
) -> Picture:
    """A large or dense graph would be a grey tangle, so it is drawn as its adjacency matrix."""
    count = len(names)
    if colours is not None and (count > _MOST_SPRUNG or len(edges) > max(6 * count, 400)):
        return _draw_matrix(title, edges, colours)
    shades = np.zeros(count, int) if colours is None else colours
    angles = 2 * math.pi * np.arange(count) / count
    points = _sprung(np.stack((np.sin(angles), np.cos(angles)), axis=1), edges)
    clashes = (shades[edges[:, 0]] == shades[edges[:, 1]]) & (colours is not None)
    with canvas(_SIDE, _SIDE * 0.9) as (plot, axes):
        strength = min(10 / math.sqrt(len(edges) + 1), 0.9)
        axes.add_collection(
            LineCollection(list(points[edges]), colors=MUTED, alpha=strength, linewidths=0.7)
        )
        axes.add_collection(LineCollection(list(points[edges[clashes]]), colors=BROKEN))
        is_named = count <= _MOST_NAMED and max(len(str(name)) for name in names) <= 3
        size, fills = 380 if is_named else min(9000 / count, 160), palette(int(shades.max()) + 1)
        axes.scatter(
            points[:, 0],
            points[:, 1],
            s=size,
            c=fills[shades],
            edgecolors="white",
            zorder=3,
            clip_on=False,
        )
        for name, (x, y) in zip(names, points.tolist(), strict=True) if is_named else ():
            axes.text(x, y, short(name, 3), ha="center", va="center_baseline")
        as_map(axes)
    caption = (
        f"{count:,} {'vertex' if count == 1 else 'vertices'} and {counted(len(edges), 'edge')}."
    )
    return Picture(
        title, caption + " Red edges join vertices of one colour." * bool(clashes.any()), plot
    )


def _draw_matrix(title: str, edges: Integers, colours: Integers) -> Picture:
    count, side = len(colours), min(len(colours), _MOST_PIXELS)
    order = np.argsort(colours, kind="stable")
    a, b = (np.argsort(order) * side // count)[edges].T
    density = np.bincount(a * side + b, minlength=side * side).reshape(side, side)
    density = density + density.T
    pixels = 1 - (density / max(density.max(), 1))[:, :, None] ** 0.5 * np.array([0.52, 0.46, 0.4])
    shades, clashes = colours[order][np.arange(side) * count // side], np.equal(*colours[edges].T)
    rows, columns = np.nonzero(shades[:, None] == shades)
    pixels[rows, columns] = palette(int(colours.max()) + 1)[shades[rows]]
    with canvas(_SIDE, _SIDE) as (plot, axes):
        axes.imshow(pixels, interpolation="none")
        axes.scatter(a[clashes][:MOST_VECTORS], b[clashes][:MOST_VECTORS], s=16, color=BROKEN)
        axes.set_axis_off()
    caption = (
        f"{count:,} vertices in order of colour, with a grey dot for each of {len(edges):,} edges. "
        "An edge within a colour's square would be red."
    )
    return Picture(title, caption, plot)


def _sprung(points: Reals, edges: Integers) -> Reals:
    """Fruchterman and Reingold's layout, with a pull to the middle for loose parts."""
    points, apart = (
        points + np.random.default_rng(0).normal(0, 0.05, points.shape),
        len(points) ** -0.5,
    )
    joined = np.zeros((len(points), len(points)))
    joined[edges[:, 0], edges[:, 1]] = joined[edges[:, 1], edges[:, 0]] = 1
    for heat in np.linspace(0.2, 0.002, 120):
        gaps = points[:, None] - points
        lengths = np.maximum(np.linalg.norm(gaps, axis=2), 1e-3)
        pushes = (2 * apart) ** 3 / lengths**3 - joined * lengths / (4 * apart)
        forces = (gaps * pushes[:, :, None]).sum(axis=1) - points
        points = points + heat * forces / np.maximum(np.linalg.norm(forces, axis=1), heat)[:, None]
    return points


def draw_values(problem: Problem, result: Result) -> Picture:
    """Draw the variables' values as a grid."""
    variables = problem.variables[:_MOST_CELLS]
    values = [result[variable] for variable in variables]
    distinct = list(dict.fromkeys(values))
    if all(isinstance(value, int | float) for value in distinct):
        distinct.sort()
    shade = {value: at for at, value in enumerate(distinct)}
    side = math.isqrt(len(values))
    is_square = side * side == len(values) and 2 < side <= 25
    across = side if is_square else min(max(2 * side, 10), len(values))
    down = -(-len(values) // across)
    cells = np.ones((down * across, 3))
    cells[: len(values)] = palette(len(distinct))[[shade[value] for value in values]]
    cell = min(0.62, (_SIDE if is_square else PICTURE) / across)
    with canvas(cell * across + 0.1, cell * down + 0.1) as (plot, axes):
        mesh = axes.pcolormesh(cells.reshape(down, across, 3), edgecolors="white")
        mesh.set(linewidth=min(3 * cell, 1.5) * (cell > 0.1), rasterized=len(values) > MOST_VECTORS)
        room = int(cell * 12.5)
        longest = max(len(str(value)) for value in distinct)
        is_written, size = longest <= room or room >= 6, min(max(6 * room / longest, 8), 13)
        for at, value in enumerate(values if is_written else ()):
            x, y = at % across + 0.5, at // across + 0.5
            axes.text(
                x,
                y,
                short(value, room),
                ha="center",
                va="center_baseline",
                fontsize=size,
                color=INK,
            )
        boxes = [
            Rectangle((n % across + 0.06, n // across + 0.06), 0.88, 0.88)
            for n in _in_conflict(problem, result)
            if n < len(values)
        ]
        axes.add_collection(
            PatchCollection(boxes, facecolor="none", edgecolor=BROKEN, linewidth=1.5)
        )
        axes.invert_yaxis()
        as_map(axes)
    first, last = (short(variable.name, 30) for variable in (variables[0], variables[-1]))
    outlined = " Those in a broken constraint are outlined." * bool(boxes)
    caption = f"The variables from {first} to {last}, row by row, with a colour for each value."
    return Picture("The values", caption + outlined, plot, is_wide=is_written and across > 16)


def _in_conflict(problem: Problem, result: Result) -> set[int]:
    found: set[int] = set()
    for constraint in problem.constraints if result.violations else ():
        if constraint.cost is None and not constraint.holds(
            [result[v] for v in constraint.variables]
        ):
            found.update(variable.number for variable in constraint.variables)
    return found
