"""Reads the version 1 arrays of CTLEA and of the other algorithms that count conflict checks.

A tree search that went on with another problem could prove a falsehood. So this makes again all
that the kernel was given, and compares its hash with the one that was saved.
"""

from typing import Any

import numpy as np

from genet_hw.compiler.network.lowering import assignment_of, lower, state_of
from genet_hw.migration.reading import Old, Reading, require
from genet_sim.arrays import Integers, run_heads, starts_of, words_for
from genet_sim.networks.fingerprints import network_fingerprint
from genet_sim.networks.network import Network
from genet_sim.runtime.snapshots import digest, listed


def read(old: Old) -> Reading:
    """Keep the rows as they are, but for the tabu lists."""
    network, rows = lower(old.constraint_problem(priced=False)), dict(old.rows)
    arguments, bits = _constraint_graph(network)
    start = (
        np.full(network.cluster_count, -1) if old.start is None else state_of(network, old.start)
    )
    arguments |= _settings(old) | ({"start": start.astype(np.int32)} if len(start) else {})
    require(digest(arguments) == rows["shared"][0])
    if "heads" in rows:
        counted = zip(rows["listed"].view(np.int64), rows["totals.listed"], strict=True)
        rows["candidate_list"] = listed((row[:count], 1) for row, count in counted)
    elif "listed" in rows:
        flags = (
            np.unpackbits(row.view(np.uint8), bitorder="little")[bits] for row in rows["listed"]
        )
        rows["tabu_connections"] = np.array([np.packbits(own) for own in flags])
    best = rows["best"][old.leader("totals.best_violations", "totals.best_cycle")]
    moves = rows["totals.moves"]
    return Reading(rows, moves, assignment_of(network, best), (), network_fingerprint(network))


def _settings(old: Old) -> dict[str, Any]:
    own = old.saved.choices
    arguments = {"work": 0, "until": 0, "max_checks": own["max_checks"] or 2**62}
    if "population" not in own:
        return arguments | {"patience": own.get("patience", 0)}
    return arguments | {
        "list_words": old.rows["listed"].shape[1],
        "head_count": 2**17 if "heads" in old.rows else 0,
        "population": own["population"],
        "pressure": round((own["bias"] - 1) * 2**24),
        "checks_values": own.get("value_test", "check") == "check",
        "bars_lineage": own["barring"] == "lineage",
    }


def _constraint_graph(network: Network) -> tuple[dict[str, Any], Integers]:
    """Lay the network out as release 0.1.0 did. Also give each connection's bit in `conflicts`."""
    count, groups, sizes = network.cluster_count, network.groups, network.sizes.astype(np.int64)
    ends = network.cluster_of[network.connections].astype(np.int64)
    pairs, pair = np.unique(ends[:, 0] * count + ends[:, 1], return_inverse=True)
    lower, higher = np.divmod(pairs, max(count, 1))
    opens_node, numbers = run_heads(groups.node), np.arange(len(pairs))
    # An arc is a pair from below, a pair from above, or a node from one of its clusters.
    variable = np.concatenate((lower, higher, groups.cluster))
    constraint = np.concatenate((numbers, numbers, len(pairs) + opens_node.cumsum() - 1))
    stride = -(-sizes[variable] // 64)
    rows = starts_of(stride * np.concatenate((sizes[higher], sizes[lower], 0 * groups.node + 1)))
    order = np.lexsort((constraint, variable))
    place = np.argsort(order)
    mirror = np.pad(np.roll(place[: 2 * len(pairs)], len(pairs)), (0, len(groups.node)))
    other = np.concatenate((higher, lower, ~groups.node))
    first_arcs = np.zeros(len(pairs) + opens_node.sum())
    first_arcs[constraint] = place

    low, high = (network.connections - network.offsets[ends]).T
    owners = network.cluster_of[network.node_members]
    values = network.node_members - network.offsets[owners]
    bits = (rows[pair] + high * stride[pair]) * 64 + low
    mirrored = (rows[pair + len(pairs)] + low * stride[pair + len(pairs)]) * 64 + high
    conflicts = np.zeros(64 * rows[-1], dtype=np.bool_)
    conflicts[np.r_[bits, mirrored, rows[2 * len(pairs) + groups.of_member] * 64 + values]] = True
    reads = np.concatenate((np.ones(2 * len(pairs)), np.diff(network.node_starts)[groups.node]))

    def structs(*columns: Integers) -> Any:
        return np.rec.fromarrays([column.astype(np.int32) for column in columns])

    wholes = {
        "offsets": network.offsets,
        "arc_starts": starts_of(np.bincount(variable, minlength=count)),
        "node_starts": network.node_starts,
        "limits": network.node_limits,
        "efforts": np.minimum(np.bincount(variable, reads * stride, count) + sizes, 2**30),
        "first_arcs": first_arcs,
    }
    arrays = {name: own.astype(np.int32) for name, own in wholes.items()} | {
        "arcs": structs(variable, other, constraint, rows[:-1], stride, mirror)[order],
        "conflicts": np.packbits(conflicts, bitorder="little").view(np.uint64),
        "members": structs(owners, values),
    }
    return {name: own for name, own in arrays.items() if own.size} | {
        "full_effort": len(first_arcs) + len(owners) + count,
        "variable_count": count,
        "constraint_count": len(first_arcs),
        "value_words": words_for(network.largest_size),
    }, bits
