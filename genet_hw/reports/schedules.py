"""Pictures of answers that lie along a line: timetables, working days and car sequences."""

from collections import Counter
from itertools import chain

import numpy as np
from matplotlib.ticker import MaxNLocator

from genet_hw.families.duties import clock
from genet_hw.families.timetable import Timetable
from genet_hw.families.workforce import Workforce
from genet_hw.model.constraints.count import Count
from genet_hw.model.problem import Problem
from genet_hw.reports.canvas import (
    ACCENT,
    BROKEN,
    FAINT,
    INK,
    MUTED,
    PICTURE,
    Picture,
    canvas,
    palette,
    short,
)
from genet_hw.result import Result

_MOST_TECHNICIANS, _CARS_A_ROW, _MOST_CARS = 60, 50, 500


def draw_timetable(problem: Timetable, result: Result) -> Picture:
    """Draw the exams in their slots."""
    sizes = Counter(chain.from_iterable(problem.enrolments.values()))
    slots, pairs = problem.slots_of(result.assignment), problem.sat_pairs()
    clashing = set(pairs[slots[pairs[:, 0]] == slots[pairs[:, 1]]].ravel().tolist())
    names, heights, blocks = problem.exams, [0] * problem.slots, []
    for exam in sorted(np.flatnonzero(slots >= 0).tolist(), key=lambda at: -sizes[names[at]]):
        blocks.append((exam, int(slots[exam]), heights[slots[exam]], sizes[names[exam]]))
        heights[slots[exam]] += sizes[names[exam]]
    tallest, room = max(*heights, 1), int(125 / problem.slots)
    with canvas(PICTURE, 4.2) as (plot, axes):
        exams, places, bottoms, students = np.array(blocks, int).reshape(-1, 4).T
        fills = [BROKEN if exam in clashing else "#9cc6ec" for exam in exams.tolist()]
        axes.bar(places, students, 0.9, bottoms, color=fills, edgecolor="white", linewidth=0.5)
        for exam, slot, bottom, size in blocks:
            if size > tallest / 22 and (len(str(names[exam])) <= room or room > 6):
                text, middle = short(names[exam], room), bottom + size / 2
                axes.text(slot, middle, text, ha="center", va="center_baseline", fontsize=7)
        axes.set(xlabel="slot", ylabel="students", xlim=(-0.6, problem.slots - 0.4))
        axes.xaxis.set_major_locator(MaxNLocator(25, integer=True))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    caption = "Each block is an exam, as tall as the number who sit it."
    return Picture("The timetable", caption + " Red ones clash." * bool(clashing), plot, True)


def draw_day(problem: Workforce, result: Result) -> Picture:
    """Draw each technician's visits along the day."""
    names = list(problem.technicians)[:_MOST_TECHNICIANS]
    rows = {name: row for row, name in enumerate(names)}
    visits = [visit for visit in problem.visits(result.solution) if visit.technician in rows]
    hours = [problem.technicians[name].period for name in names]
    first, last = min(hours)[0], max(*(end for _, end in hours), *(v.ends for v in visits), 1)
    with canvas(PICTURE, 0.7 + 0.36 * len(names)) as (plot, axes):
        for row, (begins, ends) in enumerate(hours):
            own = [visit for visit in visits if rows[visit.technician] == row]
            axes.broken_barh([(begins, ends - begins)], (row - 0.42, 0.84), color="#f0f3f6")
            trips = [(visit.arrives - visit.travel, visit.travel) for visit in own]
            axes.broken_barh(trips, (row - 0.06, 0.12), color=MUTED)
            jobs = [(visit.starts, visit.ends - visit.starts) for visit in own if visit.job]
            axes.broken_barh(jobs, (row - 0.34, 0.68), facecolor="#9cc6ec", edgecolor="white")
        for visit in visits:
            room = int(115 * (visit.ends - visit.starts) / max(last - first, 1))
            if visit.job and room >= min(len(visit.job), 5):
                middle, row = (visit.starts + visit.ends) / 2, rows[visit.technician]
                axes.text(middle, row, short(visit.job, room), ha="center", va="center", fontsize=7)
        axes.set_yticks(range(len(names)), [short(name, 16) for name in names])
        ticks = range(-(-first // 60) * 60, last + 1, 60 * (1 + (last - first) // 840))
        axes.set_xticks(ticks, map(clock, ticks))
        axes.set_ylim(len(names) - 0.5, -0.5)
    caption = "Each technician's hours, with travel as lines and jobs as blocks."
    more = f" These are the first {len(names)}." * (len(names) < len(problem.technicians))
    return Picture("The day", caption + more, plot, True)


def draw_cars(problem: Problem, result: Result) -> Picture:
    """Draw a car sequence with the options of each car."""
    classes = [result[position] for position in problem.variables][:_MOST_CARS]
    fitted: dict[str, tuple[object, ...]] = {}
    crowded = set()
    for window in problem.constraints:
        if isinstance(window, Count) and str(window).startswith("option"):
            option = str(window).partition(":")[0]
            fitted[option] = window.counted[0]
            if not window.holds([result[position] for position in window.variables]):
                crowded |= {(option, position.number) for position in window.variables}
    across, band = min(len(classes), _CARS_A_ROW), len(fitted) + 2
    bands, kinds = -(-len(classes) // across), sorted(set(classes))
    with canvas(1 + (PICTURE - 1) * max(across / _CARS_A_ROW, 0.4), 0.18 * band * bands) as (
        plot,
        axes,
    ):
        xs, tops = np.arange(len(classes)) % across, np.arange(len(classes)) // across * band
        fills = palette(len(kinds))[[kinds.index(kind) for kind in classes]]
        axes.bar(xs, 0.9, 0.92, tops - 0.45, color=fills)
        for x, top, kind in zip(xs.tolist(), tops.tolist(), classes, strict=True):
            axes.text(x, top, short(kind, 2), ha="center", va="center", fontsize=6.5, color=INK)
        for row, (option, having) in enumerate(fitted.items(), 1):
            colours = [
                (BROKEN if (option, at) in crowded else ACCENT) if kind in having else FAINT
                for at, kind in enumerate(classes)
            ]
            axes.bar(xs, 0.7, 0.8, tops + row - 0.35, color=colours)
        rows = {
            number * band + row: title
            for number in range(bands)
            for row, title in enumerate([f"from car {number * across + 1}", *fitted])
        }
        axes.set_yticks(list(rows), list(rows.values()), fontsize=7)
        axes.set(xticks=[], xlim=(-0.6, across - 0.4), ylim=(band * bands - 1.4, -0.6))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    caption = "Each car's class, and the options that it has."
    red = " Red ones are in a window that has too many." * bool(crowded)
    return Picture("The car sequence", caption + red, plot, is_wide=across > 20)
