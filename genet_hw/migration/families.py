"""Reads the version 1 arrays of the searches that have no compiler between them and a problem."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from genet_hw.families.function import FunctionProblem
from genet_hw.families.landscape import Landscape
from genet_hw.families.timetable import Timetable
from genet_hw.families.tsp import TravellingSalesman
from genet_hw.families.workforce import Workforce
from genet_hw.migration.reading import Old, Reading, require
from genet_hw.search.checkpoints.identity import landscape_fingerprint
from genet_sim.arrays import Integers, words_for
from genet_sim.gls.neighbours import Neighbours, walk
from genet_sim.gls.workforce import routes_of
from genet_sim.runtime.snapshots import Snapshot, above, fingerprint, listed


def read_annealing(old: Old) -> Reading:
    """Read the search for timetables, in which an exam may have no slot yet."""
    assert isinstance(old.problem, Timetable)
    graph, rows = old.problem.exam_graph(), dict(old.rows)
    exams, slots = graph.exam_count, graph.slot_count
    require((rows["slots"].shape[1], rows["sizes"].shape[1]) == (exams, slots))
    for own, penalty in zip(rows["slots"], rows["totals.score.penalty"], strict=True):
        require(graph.score(own.astype(np.int64)) == (0, penalty))
        require(graph.allowed[np.arange(exams), own] | (own < 0))
    leader = old.leader("totals.best.waiting", "totals.best.penalty", "totals.best_cycle")
    best = old.problem.assignment_of(graph.completed(rows["best_slots"][leader]))
    require(rows["totals.best.waiting"][leader] or old.problem.judge_solution(best))
    rows["roster_places"] = np.zeros_like(rows["slots"])
    for replica in np.flatnonzero(rows["totals.phase"] == 2).tolist():
        own, loads = rows["slots"][replica][graph.neighbours], np.zeros((exams, slots + 5))
        np.add.at(loads, (graph.owners, own + 5), graph.shared * (own >= 0))
        require(rows["loads"][replica, :-16] == loads.ravel())
        is_used = np.arange(exams + 1) < rows["sizes"][replica][:, None]
        rosters = rows["rosters"][replica].reshape(is_used.shape)
        rows["roster_places"][replica, rosters[is_used]] = is_used.nonzero()[1]
    return Reading(rows | old.cut(["waiting"], words_for(exams)), rows["totals.moves"], best)


def read_tours(old: Old) -> Reading:
    """Read GLS on tours, whose cities were numbered along the first tour."""
    problem = old.problem
    assert isinstance(problem, TravellingSalesman)
    rows, distances, scale = dict(old.rows), problem.city_distances, 1.0
    order = (
        Neighbours(distances).greedy_tour() if old.start is None else problem.order_of(old.start)
    )
    require(rows["order"].shape[1] == len(order))
    if not distances.are_whole:
        largest = (distances.rows - distances.rows.min(axis=0)).max()
        scale = 2.0 ** (36 - max(math.frexp(largest)[1], -900))
    leader = old.leader("totals.best_cost", "totals.best_cycle")
    tour = walk(rows["best_links"][leader].reshape(-1, 2).tolist(), 0)
    cost = rows["totals.best_cost"][leader]
    if "merged_tour" in rows and rows["merge_counters"][0, 1] < cost:
        tour, cost = rows["merged_tour"][0], rows["merge_counters"][0, 1]
    length = distances.around(order[tour]).sum() * scale
    require(abs(length - cost) <= len(order) * (scale != 1) + 1e-12 * cost)

    def penalties(slots: Any) -> tuple[Integers, Integers]:
        edges, counts = np.divmod(np.sort(slots[slots != 0]), 2**24)
        return (edges >> 20) * len(order) + edges % 2**20, counts

    rows["penalty_list"] = _penalty_list(rows, "slots", penalties)
    best = [problem.cities[place] for place in order[tour].tolist()]
    return Reading(rows, rows["totals.moves"], best, (), fingerprint(order, f"{scale:.6e}"))


def read_workforce(old: Old) -> Reading:
    """Read GLS on a workforce, whose nodes are the jobs and then the technicians."""
    problem = old.problem
    assert isinstance(problem, Workforce)
    rows, jobs = dict(old.rows), list(problem.jobs)
    routes = routes_of(
        rows["best_next"][old.leader("totals.best_cost", "totals.best_cycle")], len(jobs)
    )
    best = {n: [jobs[j] for j in own] for n, own in zip(problem.technicians, routes, strict=True)}
    require(old.agrees(best, is_valid=True))
    rows["penalty_list"] = _penalty_list(rows, "leg_penalties", partial(above, 0))
    return Reading(rows, rows["totals.moves"], best)


def _penalty_list(rows: Snapshot, name: str, penalties: Callable[[Any], Any]) -> Integers:
    """List the penalties of the replicas that are not in the middle of forgetting theirs."""
    are_kept = rows["totals.refreshed"] == rows["queue"].shape[1]
    return listed(penalties(own * kept) for own, kept in zip(rows[name], are_kept, strict=True))


def read_function(old: Old) -> Reading:
    """Read GLS or ICHEA on real variables, whose arrays were already their logical state."""
    problem = old.problem
    assert isinstance(problem, FunctionProblem)
    rows, sign = old.rows, -1 if problem.is_maximised else 1
    if "bounds" in rows:
        require(np.array_equal(rows["bounds"][0].T, list(problem.bounds.values())))
        leader = old.leader("best_cost")
        point, cost, is_valid = rows["best_point"][leader], rows["best_cost"][leader], True
    else:
        leader = old.leader("records_violations", "records_cost")
        epoch = rows["space_epochs"][leader]
        point, cost = rows["records_points"][leader, epoch], rows["records_cost"][leader]
        is_valid = not rows["records_violations"][leader]
        problem = problem.at(problem.timeline.times[epoch]) if problem.timeline else problem
    best = dict(zip(problem.bounds, point.tolist(), strict=True))
    if is_valid and math.isfinite(cost):
        require(verdict := problem.judge_solution(best))
        require(
            verdict.cost is None
            or math.isclose(verdict.cost, sign * cost, rel_tol=1e-6, abs_tol=1e-9)
        )
    return Reading(rows, rows["moves"], best)


def read_landscape(old: Old) -> Reading:
    """Read GLS on the user's own landscape, whose states and fingerprint have not changed."""
    assert isinstance(old.problem, Landscape)
    require(old.saved.fingerprint == landscape_fingerprint(old.problem))
    return Reading(old.rows, np.zeros(len(old.rows["states"]), dtype=np.int64), None)
