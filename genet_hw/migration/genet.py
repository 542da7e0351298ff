"""Reads the version 1 arrays of GENET's kernels and tensor simulators."""

from collections.abc import Callable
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
    problem, settings = old.constraint_problem(priced=False), old.settings
    rows = _logical_rows(old)
    is_general = "cost" in rows
    has_terms = is_general and rows["term_weights"].size > 0
    is_stated = not problem.has_expressions and Capacity not in map(type, problem.constraints)
    makers: list[Callable[[], _Lowering]] = [
        partial(_as_compiled, problem, own) for own in (settings, _without_presolve(settings))
    ]
    if is_stated:
        # What was made of such a problem is known, so whatever does not fit it is another's.
        network = lower(problem, model=settings.model)
        if settings.model == "auto" and not is_general:
            network = networks.pruned(network)
        stated = _Lowering(network, partial(assignment_of, network))
        require(not has_terms and _has_labels(rows, network) and _has_conflicts(rows, network))
        require(is_general or _has_weights(old, rows, network))
        makers = [*makers[:is_general], lambda: stated]

    leader = int(
        np.lexsort([rows[n] for n in ("best_cycle", "cost", "best_conflicts") if n in rows])[0]
    )
    for network, answer_of, shown in candidates(*makers):
        count = network.cluster_count
        if not _has_labels(rows, network) or (
            is_stated and network.values != stated.network.values
        ):
            continue
        best = answer_of(rows["best_state"][leader, :count])
        costs = [shown(rows["cost"][leader])] if is_general else []
        if not old.agrees(best, rows["best_conflicts"][leader] == 0, *costs):
            continue
        is_same = is_general == (network.terms is not None) and _has_conflicts(rows, network)
        is_same = is_same and _has_weights(old, rows, network) and _has_rules(old, network)
        return Reading(
            _snapshot(old, rows, network) if is_same else {},
            rows["moves"],
            best,
            [answer_of(state[:count]) for state in rows["state"]],
            job_fingerprint(Job(network, settings)) if is_same else None,
        )
    raise MisfitError


def _as_compiled(problem: Problem, settings: Settings) -> _Lowering:
    lowered, network = compiled(problem, settings, "cpu")
    return _Lowering(network, lowered.assignment_of, lowered.shown)


def _without_presolve(settings: Settings) -> Settings:
    """Choose settings that read the labels of a problem which only today's presolve simplifies."""
    return replace(settings, model="stable", swaps=False)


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
