"""What a person would see in a problem and use in a model: a graph's clique, a line's options."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import genet_hw as genet
from genet_hw.model.constraints.count import Count

Graph = list[set[int]]
_CLIQUE_STARTS = 50


def graph_of(size: int, edges: Iterable[Sequence[int]]) -> Graph:
    graph: Graph = [set() for _ in range(size)]
    for first, second in edges:
        graph[first].add(second)
        graph[second].add(first)
    return graph


def colouring_graph(problem: genet.Problem) -> Graph:
    edges = ([end.number for end in edge.variables] for edge in problem.constraints)
    return graph_of(len(problem.variables), edges)


def large_clique(graph: Graph) -> list[int]:
    """The best of some greedy ones, each grown from a vertex of high degree."""
    best: list[int] = []
    for start in sorted(range(len(graph)), key=lambda v: -len(graph[v]))[:_CLIQUE_STARTS]:
        clique, common = [start], graph[start]
        while common:
            clique.append(max((len(graph[vertex] & common), vertex) for vertex in common)[1])
            common = common & graph[clique[-1]]
        best = max(best, clique, key=len)
    return best


def greedy_colours(graph: Graph) -> int:
    """How many a first fit needs, taking the vertices by falling degree."""
    colours: dict[int, int] = {}
    for vertex in sorted(range(len(graph)), key=lambda v: -len(graph[v])):
        taken = {colours.get(neighbour) for neighbour in graph[vertex]}
        colours[vertex] = next(c for c in range(len(graph)) if c not in taken)
    return max(colours.values(), default=0) + 1


def takers(labels: Sequence[Mapping[Any, Any]], offsets: Sequence[int] | None) -> list[list[Any]]:
    """For each value in an all-different, the labels of which at most one may hold."""
    by_value: dict[Hashable, list[Any]] = {}
    for place, own in enumerate(labels):
        for value, label in own.items():
            by_value.setdefault(value + offsets[place] if offsets else value, []).append(label)
    return list(by_value.values())


def distances(problem: genet.TravellingSalesman) -> list[list[int]]:
    table = np.array(problem.city_distances.table())
    np.fill_diagonal(table, 0)
    if (table != np.round(table)).any():
        raise ValueError("it takes whole distances only")
    whole: list[list[int]] = table.astype(int).tolist()
    return whole


class Quota(NamedTuple):
    """Exactly `total` cars are of these classes, and at most `most` in any `window` in a row."""

    classes: tuple[Hashable, ...]
    total: int
    most: int
    window: int


def quotas(problem: genet.Problem) -> list[Quota]:
    """Of a car-sequencing file: one for each class, and then one for each option."""
    rules = [
        (rule.counted[0], rule.most, len(rule.variables))
        for rule in problem.constraints
        if isinstance(rule, Count) and rule.variables and rule.counted[0]
    ]
    demands = {own[0]: most for own, most, _ in rules[: len(problem.variables[0].values)]}
    return [
        Quota(classes, sum(demands[each] for each in classes), most, window)
        for classes, most, window in dict.fromkeys(rules)
    ]
