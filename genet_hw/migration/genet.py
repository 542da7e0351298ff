"""Reads the version 1 arrays of GENET's kernels and tensor simulators."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from genet_hw.algorithms.genet import compiled
from genet_hw.compiler.network.lowering import assignment_of, lower
from genet_hw.migration import networks
from genet_hw.migration.reading import MisfitError, Old, Reading, are_states, candidates, require
from genet_hw.model.constraints.capacity import Capacity
from genet_hw.model.problem import Problem
from genet_sim.arrays import Integers, padded
from genet_sim.genet.simulator import COUNTERS, job_fingerprint, rule_numbers
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.networks.terms import FAR, Op
from genet_sim.runtime.snapshots import Snapshot, above, listed
from genet_sim.settings import Settings
from genet_sim.tensor.terms import TermTensors

_STATES = ("state", "best_state", "epoch_state")
_RECORDED = ("cost", "stride", "forced", "finished")
#: In the order of `rule_numbers`.
_RULES = "ties graded patience needs_fall weight_cap decay unrest epoch"
_HABITS = "partners sampled_above keeps_permutations kick strides leans"


class _Lowering(NamedTuple):
    network: Network
    assignment_of: Callable[[Integers], Any]
    shown: Callable[[float], float] = lambda cost: cost


def read(old: Old) -> Reading:
    """Find a lowering whose labels the states fit, and keep the weights if its network does too."""
    rows, found = _logical_rows(old), None
    keys = [rows[name] for name in ("best_cycle", "cost", "best_conflicts") if name in rows]
    leader, is_general = int(np.lexsort(keys)[0]), "cost" in rows
    for network, answer_of, shown in _lowerings(old, rows):
        if not _has_labels(rows, network):
            continue
        count = network.cluster_count
        best = answer_of(rows["best_state"][leader, :count])
        costs = [shown(rows["cost"][leader])] if is_general else []
        if not old.agrees(best, rows["best_conflicts"][leader] == 0, *costs):
            continue
        reading = Reading({}, rows["moves"], best, [answer_of(s[:count]) for s in rows["state"]])
        is_same = is_general == (network.terms is not None) and _has_conflicts(rows, network)
        if is_same and _has_weights(old, rows, network) and _has_rules(old, network):
            own = job_fingerprint(Job(network, old.settings))
            return reading._replace(snapshot=_snapshot(old, rows, network), fingerprint=own)
        found = found or reading
    if found is None:
        raise MisfitError
    return found


def _lowerings(old: Old, rows: Snapshot) -> Iterator[_Lowering]:
    """Yield what release 0.1.0 may have made of the problem, the likeliest labels first."""
    problem, settings = old.constraint_problem(priced=False), old.settings
    if problem.has_expressions or Capacity in map(type, problem.constraints):
        # The second reads the labels of a problem that only today's presolve simplifies.
        choices = settings, replace(settings, model="stable", swaps=False)
        for lowering in candidates(*(partial(_compiled, problem, own) for own in choices)):
            yield from _in_declared_order(problem, lowering)
            yield lowering
        return
    # What was made of a problem without expressions is known, so a misfit is another problem.
    network, swaps = lower(problem, model=settings.model), "cost" in rows
    network = networks.pruned(network) if settings.model == "auto" and not swaps else network
    require(_has_labels(rows, network) and _has_conflicts(rows, network))
    require(not rows["term_weights"].size if swaps else _has_weights(old, rows, network))
    yield _Lowering(network, partial(assignment_of, network))
    if swaps:
        yield _compiled(problem, settings)


def _compiled(problem: Problem, settings: Settings) -> _Lowering:
    lowered, network = compiled(problem, settings, "cpu")
    return _Lowering(network, lowered.assignment_of, lowered.shown)


def _in_declared_order(problem: Problem, lowering: _Lowering) -> Iterator[_Lowering]:
    """Yield the same labels with the clusters in their old order, if today's differs."""
    network = lowering.network
    order = np.argsort([problem[name].number for name in network.names])
    if (order != np.arange(len(order))).any():
        back, clusters = order.argsort(), Network([network.values[at] for at in order.tolist()])
        yield _Lowering(clusters, lambda state: lowering.assignment_of(state[back]), lowering.shown)


def _logical_rows(old: Old) -> Snapshot:
    """Give the kernels' rows and the tensor simulators' the same names and shapes."""
    rows = dict(old.rows)
    if "totals" not in old.arrays:
        rows |= dict.fromkeys(("next_cluster", "progressed"), 0 * rows["cycles"])
        return rows | {name: rows[name][:, 0] for name in (*COUNTERS, *_RECORDED) if name in rows}
    rows |= {name: rows[f"totals.{name}"] for name in COUNTERS}
    if "records" in old.arrays:
        rows |= {name: rows[f"records.{name}"] for name in _RECORDED}
        rows["forced"] = rows["forced"] - 1
    return rows


def _has_labels(rows: Snapshot, network: Network) -> bool:
    """Tell whether the states fit the network. A stream is never 0, but its padding is."""
    has_clusters = np.count_nonzero(rows["streams"][0]) == network.cluster_count
    return has_clusters and all(are_states(rows[name], network.sizes) for name in _STATES)


def _has_conflicts(rows: Snapshot, network: Network) -> bool:
    """Tell whether some of the best states have as many conflicts as was saved."""
    replicas = np.flatnonzero(rows["best_conflicts"] <= network.cluster_count)[:16]
    states = rows["best_state"][replicas, : network.cluster_count]
    conflicts = np.array([networks.conflicts(network, state) for state in states], dtype=np.int64)
    if (terms := network.terms) is not None and terms.terms and len(states):
        tensors, bounds = TermTensors(network), np.full((len(states), 1), FAR)
        violations = tensors.violations(tensors.nodes(states[:, None]), bounds)
        conflicts += (violations[:, 0, : terms.first_goal - terms.first_node] > 0).sum(axis=1)
    return np.array_equal(conflicts, rows["best_conflicts"][replicas])


def _has_weights(old: Old, rows: Snapshot, network: Network) -> bool:
    """Tell whether the saved weights can be those of this network's connections and nodes."""
    terms = network.terms
    counts = {"node_weights": network.node_count}
    counts |= {"term_weights": terms.places[-1]} if terms else {}
    if "totals" not in old.arrays:
        counts["connection_weights"] = network.connection_count
        return all(rows[name].shape[1] == count for name, count in counts.items())
    if terms is None:
        return np.array_equal(networks.layout_digest(network, rows), rows["shared"][0])
    lengths = {
        "weights": padded(2 * network.connection_count),
        "node_weights": padded(network.node_count),
    }
    lengths |= {
        "term_weights": padded(terms.places[-1], 16),
        "cells.sum": padded(len(terms.terms), 8),
    }
    if any(rows[name].shape[1] != length for name, length in lengths.items()):
        return False
    built = np.flatnonzero(rows["totals.cycles"] > 0)[:16]
    states = rows["state"][built, : network.cluster_count]
    sums = TermTensors(network).nodes(states[:, None]) if len(built) else []
    return all(
        np.array_equal(network.node_counts(state), counts[: network.node_count])
        for state, counts in zip(states, rows["node_counts"][built], strict=True)
    ) and all(
        terms.terms[term].op is Op.DIFFERENT
        or np.array_equal(own[:, 0], rows["cells.sum"][built, term])
        for term, own in enumerate(sums, terms.first_node)
    )


def _has_rules(old: Old, network: Network) -> bool:
    """Tell whether `auto` still deals out the same rules. A tensor simulator saved none."""
    if old.settings.model != "auto" or "rules" not in old.arrays:
        return True
    names = [f"rules.{name}" for name in _RULES.split()]
    names += [f"habits.{name}" for name in _HABITS.split() if "habits" in old.arrays]
    saved = np.concatenate([old.rows[name] for name in names], axis=1)
    today = Job(network, old.settings, replicas=len(saved)).rules
    return np.array_equal(saved, [rule_numbers(rules)[: len(names)] for rules in today])


def _snapshot(old: Old, rows: Snapshot, network: Network) -> Snapshot:
    snapshot = {name: rows[name] for name in (*COUNTERS, *_RECORDED) if name in rows}
    snapshot |= old.cut(
        [n for n in (*_STATES, "streams", "held") if n in rows], network.cluster_count
    )
    if "weights" in rows:
        places = networks.weight_places(network)
        connections = (own[places] for own in rows["weights"])
    else:
        connections = (own for own in rows["connection_weights"])
    terms = rows.get("term_weights", rows["node_weights"][:, :0])
    weights = {
        "connection_list": connections,
        "node_list": rows["node_weights"],
        "term_list": terms,
    }
    return snapshot | {name: listed(above(1, row) for row in own) for name, own in weights.items()}
