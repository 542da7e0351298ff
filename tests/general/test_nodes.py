"""What a node sends a label is the brute-force change in its violation.

The violations are written out here from the manual, and the outputs are read from the kernel.
"""

import itertools
import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import genet_hw as genet
from genet_hw.compiler.errors import InfeasibleError
from genet_hw.compiler.network.decomposition import Decomposition
from genet_hw.compiler.terms import lowering, translation
from genet_hw.model.constraints import all_different
from genet_hw.model.constraints import table as tables
from genet_hw.model.rows import Rows
from genet_sim.genet.general import GeneralSimulator
from genet_sim.job import Job
from genet_sim.networks.terms import UNIT, Op
from genet_sim.runtime.cpu import CpuDevice
from genet_sim.settings import Settings

VALUES = range(5)


def linear(rng, xs):
    factors, limit = [rng.choice([-7, -2, 1, 3, 40]) for _ in xs], rng.randint(-3, 30)

    def total(values):
        return sum(k * value for k, value in zip(factors, values, strict=True))

    if rng.random() < 0.5:
        return total(xs) == limit, lambda values: abs(total(values) - limit)
    return total(xs) <= limit, lambda values: max(total(values) - limit, 0)


def table(rng, xs):
    rows = [[rng.choice([*VALUES, genet.ANY]) for _ in xs] for _ in range(rng.choice([1, 9, 80]))]
    condition = tables.table(xs, Rows(rows, len(xs)))
    return condition, lambda values: min(
        sum(cell not in (genet.ANY, value) for cell, value in zip(row, values, strict=True))
        for row in rows
    )


def element(rng, xs):
    def violation(values):
        *items, index, result = values
        last = len(items) - 1
        return max(index - last, 0) + abs(items[min(index, last)] - result)

    return genet.element(xs[:-2], xs[-2]) == xs[-1], violation


def count(rng, xs):
    wanted = rng.sample(VALUES, 2)
    condition = genet.count(xs[1:], wanted) == xs[0]
    return condition, lambda values: abs(sum(v in wanted for v in values[1:]) - values[0])


def cardinality(rng, xs):
    """A conjunction is split into nodes, so this is one value's."""
    value = rng.choice(VALUES)
    condition = genet.cardinality(xs[1:], {value: xs[0]})
    return condition, lambda values: abs(values[1:].count(value) - values[0])


def distinct(rng, xs):
    limit = rng.randint(1, 3)
    return genet.count_distinct(xs) <= limit, lambda values: max(len(set(values)) - limit, 0)


def different(rng, xs):
    def gaps(values):
        return [abs(a - b) for a, b in itertools.pairwise(values)]

    condition = all_different.different(gaps(xs))
    return condition, lambda values: sum(a == b for a, b in itertools.combinations(gaps(values), 2))


def expression(rng, xs):
    k = rng.randint(0, 3)

    def violation(values):
        a, b, c, d, e = values
        return min(max(k + 1 - abs(a - b), 0) + abs(c * d - e), max(max(a, e) - b // 2, 0))

    a, b, c, d, e = xs
    return ((abs(a - b) > k) & (c * d == e)) | (genet.maximum(a, e) <= b // 2), violation


def outputs(network, state, cluster, weight):
    """What examining the cluster finds for each label, less what it finds for the on label."""
    job = Job(network, Settings(model="stable-sw"), start=np.array(state))
    with GeneralSimulator(job, CpuDevice(1)) as simulator:
        simulator.run(0)
        launcher = simulator.launcher
        while launcher.read("records")["built"].item() < len(state) + len(network.terms.terms):
            simulator.step(0)
        launcher.read("term_weights")[:] = weight
        launcher.read("totals")["next_cluster"] = cluster
        launcher._work = 1
        launcher.launch(until=1)
        return launcher.read("trials", 0)[: len(VALUES)].tolist()


@pytest.mark.parametrize(
    "kind", [linear, table, element, count, cardinality, distinct, different, expression]
)
@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32),
    state=st.lists(st.sampled_from(VALUES), min_size=5, max_size=5),
    weight=st.integers(1, 9),
)
def test_a_nodes_output_is_the_change_in_its_violation(kind, seed, state, weight):
    problem, rng = genet.Problem(), random.Random(seed)
    condition, violation = kind(rng, problem.add_variables("abcde", VALUES))
    problem.require(condition)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Decomposition, "lower", lambda *_: False)
        patch.setattr(translation, "WIDEST", 2**16 if seed % 2 else 100)
        try:
            network = lowering.lower_general(problem, model="stable").network
        except InfeasibleError:
            assume(False)
    assume(network.terms is not None)
    (node,) = network.terms.terms[network.terms.first_node :]

    def graded(values):
        excess = violation(values)
        assert (excess == 0) == bool(genet.check(problem, dict(zip("abcde", values, strict=True))))
        if node.op is Op.DIFFERENT:
            return weight * UNIT * excess
        return weight * (node.base + node.step * excess) * (excess > 0)

    for cluster in range(5):
        trials = [[*state[:cluster], value, *state[cluster + 1 :]] for value in VALUES]
        expected = [graded(trial) - graded(state) for trial in trials]
        assert outputs(network, state, cluster, weight) == expected
