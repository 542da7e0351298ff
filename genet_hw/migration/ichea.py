"""Reads the version 1 arrays of discrete ICHEA."""

from functools import partial
from typing import Any

import numpy as np

from genet_hw.algorithms.ichea import coding_of
from genet_hw.families.timetable import Timetable
from genet_hw.migration.costs import CostLowering, cost_lowerings
from genet_hw.migration.reading import MisfitError, Old, Reading, candidates, require
from genet_sim.arrays import Integers, padded
from genet_sim.ichea.increments import afresh, after_change, increments_fingerprint
from genet_sim.ichea.spaces import ExamSpace
from genet_sim.networks.cost_network import HARD
from genet_sim.networks.network import Network
from genet_sim.runtime.snapshots import Snapshot
from genet_sim.tensor import sum_lists


def read(old: Old) -> Reading:
    """Keep the chromosomes, of which the first is the best. An unplaced gene is -1."""
    rows, problem = old.rows, old.problem
    placed = rows["totals.best_placed"]
    leader = int(np.lexsort((rows["totals.best_cycle"], rows["totals.best_cost"], -placed))[0])
    is_exams = isinstance(problem, Timetable)
    lowerings = [partial(_exams, problem)] if is_exams else cost_lowerings(old)
    for network, answer_of, costs in candidates(*lowerings):
        count, stride = network.cluster_count, padded(max(network.cluster_count, 1))
        genes = old.cut(["genes"], stride, stride)["genes"]
        if (genes[..., :count] >= network.sizes).any() or (genes[..., count:] >= 0).any():
            continue
        best = answer_of(np.maximum(genes[leader, 0, :count], 0))
        has_valid = any(not point["violations"] for point in old.saved.history)
        if has_valid == (placed[leader] == count) and old.agrees(best, has_valid):
            snapshot = rows | old.cut(("genes", "stored", "missed"), count, stride)
            own = _fingerprint(old, snapshot) if is_exams or costs else None
            require(own or not is_exams)
            return Reading(snapshot if own else {}, rows["totals.moves"], best, (), own)
    raise MisfitError


def _exams(problem: Any) -> CostLowering:
    return Network([range(problem.slots)] * len(problem.exams)), problem.assignment_of, None


def _fingerprint(old: Old, snapshot: Snapshot) -> str | None:
    """Check all that the kernel takes on trust: that every chromosome is what its marks say."""
    coding = coding_of(old.problem)
    space, share, genes = coding.space, old.settings.increment, snapshot["genes"]
    start = None if old.start is None else coding.state_of(old.start)
    increments = afresh(space, share) if start is None else after_change(space, share, start, [])
    marks = snapshot["marks"].reshape(*genes.shape[:2], -1)
    for own, saved, step in zip(genes, marks, snapshot["totals.increment"], strict=True):
        # Rows 1 to 5 are scratch, copies or patterns.
        own, saved = (
            np.delete(rows, range(1, 6), axis=0).astype(np.int64) for rows in (own, saved)
        )
        later = increments.order[increments.ends[min(step, len(increments.ends) - 1)] :]
        if start is None and (own[:, later] >= 0).any():
            return None
        if not np.array_equal(_partial_scores(space, own), saved[:, 1:3]):
            return None
    return increments_fingerprint(space, increments)


def _partial_scores(space: Any, states: Integers) -> Any:
    """Count the violations and the cost among the placed variables of each state."""
    if isinstance(space, ExamSpace):
        graph, exams = space.graph, np.arange(space.graph.exam_count)
        barred = (~graph.allowed[exams, states] & (states >= 0)).sum(axis=1)
        return np.array([graph.score(state) for state in states]) + np.outer(barred, (1, 0))
    costs, network = space.costs, space.costs.network
    indices = np.arange(network.label_count) - network.offsets[network.cluster_of]
    is_on = states[:, network.cluster_of] == indices
    loads = sum_lists(np, is_on[:, network.node_members] * costs.member_sizes, network.node_starts)
    excess = np.maximum(loads - network.node_limits, 0)
    fixed_charges = excess[:, network.node_count - costs.fixed_charge_count :]
    np.minimum(fixed_charges, 1, out=fixed_charges)
    broken = np.zeros((len(states), len(costs.relation_costs)), dtype=np.int64)
    for at, (pattern, ends) in enumerate(
        zip(costs.relation_patterns, costs.relation_ends, strict=True)
    ):
        first, second = states[:, ends].T
        broken[:, at] = costs.patterns[pattern][first, second] & (first >= 0) & (second >= 0)
    counts = np.concatenate((broken, excess, is_on), axis=1)
    return np.stack((counts @ (costs.costs == HARD), counts @ np.maximum(costs.costs, 0)), axis=1)
