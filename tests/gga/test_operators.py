"""Each operator against section 5 of Tsang et al. Chances are counted over many replicas."""

import numpy as np
import pytest

import genet_hw as genet
from genet_hw.compiler.costs.processors import ProcessorEncoding
from genet_sim.networks.cost_network import HARD
from genet_sim.runtime.cpu import BUILDS, CpuDevice
from tests.gga.runs import KINDS, assignment, engine_of, mixed, record, rows

REPLICAS = 4000


def assert_chances(events, expected):
    """Within four standard errors, which is exact for chances of 0 and 1."""
    expected = np.asarray(expected)
    error = np.sqrt(expected * (1 - expected) / len(events))
    assert (abs(events.mean(axis=0) - expected) <= 4 * error).all(), events.mean(axis=0)


def planted(genes, costs=(5, 1), penalties=0, **settings):
    """Populations of the given chromosomes, of equal fitness. Value 0's features have penalties."""
    problem = genet.Problem()
    for variable in problem.add_variables(range(len(genes[0])), range(len(costs))):
        problem.add_costs(variable, costs)
    engine = engine_of(problem, replicas=REPLICAS, population=len(genes), patience=9, **settings)
    rows(engine, "genes")[:, : len(genes)] = genes
    rows(engine, "order")[:] = np.arange(2 * len(genes))
    rows(engine, "fitness")[:] = 0
    rows(engine, "penalties")[:, engine.plan.layout.features[:: len(costs)]] = penalties
    return engine


def children(engine):
    genes = rows(engine.run_out(1), "genes")
    return genes[:, genes.shape[1] // 2 :].reshape(-1, genes.shape[2])


def parents(engine):
    return rows(engine, "parents").reshape(-1, 2)


def test_a_gene_is_inherited_in_reverse_proportion_to_its_weight():
    engine = planted([[0] * 6, [1] * 6], crossover_rate=1, mutation_rate=0)
    rows(engine, "templates")[:, :2] = [[0, 3, 0, 1, 9, 7], [0, 0, 4, 3, 1, 7]]
    born, pairs = children(engine), parents(engine)
    for first in (0, 1):
        crossed = born[(pairs == (first, 1 - first)).all(axis=1)]
        assert_chances(crossed == 0, [1 / 2, 0, 1, 3 / 4, 1 / 10, 1 / 2])
        # Genes are chosen independently.
        assert_chances((crossed[:, [0, 3]] == 0) & (crossed[:, 5:] == 0), [1 / 4, 3 / 8])
        assert (born[(pairs == first).all(axis=1)] == first).all()


@pytest.mark.parametrize("rate", [0, 0.3, 1])
def test_the_crossover_rate(rate):
    engine = planted([[0] * 70, [1] * 70], crossover_rate=rate, mutation_rate=0)
    born, pairs = children(engine), parents(engine)
    is_copy = (born == pairs[:, :1]).all(axis=1)
    assert_chances(~is_copy[pairs[:, 0] != pairs[:, 1]], rate)


@pytest.mark.parametrize(
    ("weights", "chances"), [([1, 0, 6, 3, 0], [0.1, 0, 0.6, 0.3, 0]), ([0] * 5, [0.2] * 5)]
)
def test_a_gene_mutates_in_proportion_to_its_weight(weights, chances):
    assert_chances(children(planted([[0] * 5] * 2, penalties=weights, mutation_rate=0.2)), chances)


@pytest.mark.parametrize(("rate", "count"), [(0, 0), (0.001, 1), (0.25, 5), (1, 20), (None, 12)])
def test_the_mutations_are_the_rate_times_the_length(rate, count):
    # Each weight of 1 is used up by its mutation, so no gene is picked twice.
    born = children(planted([[0] * 20] * 2, penalties=1, mutation_rate=rate))
    assert (born.sum(axis=1) == count).all()


@pytest.mark.parametrize(("lighten", "twice"), [(True, 3 / 4 * 2 / 3), (False, 9 / 16 + 1 / 16)])
def test_a_gene_may_mutate_again_and_lightening_makes_that_rarer(lighten, twice):
    born = children(planted([[0, 0]] * 2, penalties=[3, 1], mutation_rate=1, lighten=lighten))
    assert_chances(born.sum(axis=1) == 1, twice)


def test_mutation_takes_the_best_value_and_breaks_ties_evenly():
    costs = np.full(140, 9)
    costs[[3, 60, 64, 139]] = 2
    born = children(planted([[0]] * 2, costs.tolist(), mutation_rate=1))
    assert_chances(born == np.arange(140), (costs == 2) / 4)


def test_the_mating_pool_is_filled_by_roulette_and_paired_at_random():
    engine = planted([[0]] * 4)
    rows(engine, "fitness")[:, :4] = [-30, -10, 10, 10]
    pool = rows(engine.run_out(1), "pool")
    shares = np.array([1, 0.5, 0, 0]) + 1 / 4
    assert_chances(pool.reshape(-1, 1) == np.arange(4), shares / shares.sum())
    # Where the pool holds each chromosome once, each pair of two of them is equally likely.
    pairs = rows(engine, "parents")[(np.sort(pool) == np.arange(4)).all(axis=1)].reshape(-1, 2)
    assert_chances((pairs @ [4, 1])[:, None] == np.arange(16), (1 - np.eye(4)).ravel() / 12)


def by_feature(engine, name):
    layout = engine.plan.layout
    values = np.zeros(len(layout.costs.costs), dtype=np.int64)
    values[: len(layout.features)] = rows(engine, name)[0, layout.features]
    return values


def template_of(engine, genes):
    costs, penalties = engine.plan.layout.costs, by_feature(engine, "penalties")
    network, is_on = costs.network, costs.network.is_on(genes)
    nodes = np.split(network.node_members, network.node_starts[1:])[:-1]
    covers = [*costs.relation_ends, *(network.cluster_of[own[is_on[own]]] for own in nodes)]
    covers += network.cluster_of.tolist()
    weights = np.zeros(len(genes), dtype=np.int64)
    for feature in np.flatnonzero(costs.counts(genes)):
        weights[covers[feature]] += penalties[feature]
    return weights


def fitness_of(engine, genes, penalties=None):
    """Equation 8, from the penalty counters."""
    plan, lambda_ = engine.plan, engine.totals["lambda"][0]
    costs, given = plan.layout.costs, plan.shared
    network, counts = costs.network, costs.counts(genes)
    bases = np.zeros_like(counts)
    bases[: len(plan.layout.features)] = plan.layout.fields["bases"][plan.layout.features]
    steps = np.where(costs.costs == HARD, max(given["hard_step"], lambda_), lambda_)
    weights = np.where(bases < 0, given["hard_weight"], bases)
    weights += steps * (by_feature(engine, "penalties") if penalties is None else penalties)
    capacities = weights[len(costs.relation_costs) :][: costs.capacity_count]
    capacities[:] = -(-capacities // 2**costs.capacity_shifts)
    total = counts @ weights
    if costs.fixed_charge_count:
        fixed_charges = slice(-network.label_count - costs.fixed_charge_count, -network.label_count)
        users = network.node_counts(genes)[-costs.fixed_charge_count :]
        total += (users - counts[fixed_charges]) @ weights[fixed_charges]
        total += counts[fixed_charges] @ costs.costs[fixed_charges] * plan.layout.scale
    return total + given["hop_weight"] * hops_of(plan.processors, genes)


def hops_of(count, genes):
    hops = np.full((count, count), count) * (1 - np.eye(count, dtype=int))
    for cable, end in enumerate(genes if count else ()):
        if cable % count != end:
            hops[cable % count, end] = hops[end, cable % count] = 1
    for via in range(count):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    return hops.sum() // 2


def population(engine):
    return rows(engine, "order")[0, : engine.plan.settings.population].copy()


@pytest.mark.parametrize("kind", KINDS)
def test_every_template_and_fitness_follows_from_the_one_set_of_penalties(kind):
    problem, settings = KINDS[kind]()
    engine = engine_of(problem, **settings)
    for cycle in range(0, 50, 7):
        members = population(engine.run_out(cycle))
        genes, fitness = rows(engine, "genes")[0, members], rows(engine, "fitness")[0, members]
        expected = [template_of(engine, own) for own in genes]
        assert np.array_equal(rows(engine, "templates")[0, members], expected)
        assert np.ptp(fitness - [fitness_of(engine, own) for own in genes]) == 0
        assert (np.diff(fitness) >= 0).all()
        # The best so far is kept by the original objective.
        best, costs = engine.best_state(0), engine.plan.layout.costs
        hops = hops_of(engine.plan.processors, best)
        assert engine.totals["best"]["cost"][0] == costs.score(best)[1] + hops
        if not hops:
            assert engine.totals["best"][0].item() == costs.score(best)
            assert costs.score(best) <= min(map(costs.score, genes))
    assert rows(engine, "penalties").any() == (kind != "plain")


@pytest.mark.parametrize("kind", ["mixed", "assignment", "fixed_charges", "processors"])
def test_a_mutation_gives_the_best_fitness_that_its_gene_can(kind):
    once = {"crossover_rate": 0, "mutation_rate": 1e-9, "population": 3, "patience": 2}
    engine, changes = engine_of(KINDS[kind]()[0], **once), 0
    for cycle in range(1, 60):
        born, penalties = rows(engine, "order")[0, 3:].copy(), by_feature(engine, "penalties")
        if (by_feature(engine.run_out(cycle), "penalties") != penalties).any():
            continue
        genes = rows(engine, "genes")[0]
        for child, mother in zip(genes[born], genes[parents(engine)[:, 0]], strict=True):
            for gene in np.flatnonzero(child != mother):
                others = np.tile(child, (engine.plan.layout.network.sizes[gene], 1))
                others[:, gene] = range(len(others))
                assert fitness_of(engine, child) == min(fitness_of(engine, own) for own in others)
                changes += 1
    assert changes >= 10


def test_the_fittest_of_parents_and_children_survive():
    engine = engine_of(mixed(1), guided=False, population=7, mutation_rate=0.2)
    for cycle in range(1, 12):
        before = rows(engine, "order")[0].tolist()
        fitness = [fitness_of(engine, own) for own in rows(engine.run_out(cycle), "genes")[0]]
        assert rows(engine, "order")[0].tolist() == sorted(before, key=fitness.__getitem__)


@pytest.mark.parametrize("patience", [1, 3])
def test_after_k_stalled_generations_the_fittest_has_its_worst_features_penalised(patience):
    problem = genet.generators.random_binary(12, 4, tightness=0.6, seed=1)
    for number, constraint in enumerate(problem.constraints):
        if number % 5:
            problem.soften(constraint, 1 + number % 6)
    engine, stalled, kinds = engine_of(problem, patience=patience), 0, set()
    costs = engine.plan.layout.costs
    for cycle in range(1, 150):
        order, before = rows(engine, "order")[0].copy(), by_feature(engine, "penalties")
        after = by_feature(engine.run_out(cycle), "penalties")
        # Judge the generation by the penalties that it was bred under.
        genes = rows(engine, "genes")[0, order]
        leader = np.argmin([fitness_of(engine, own, before) for own in genes])
        stalled = 0 if leader else stalled + 1
        utility = np.where(costs.costs == HARD, 1e9, costs.costs / (1 + before))
        utility *= costs.counts(genes[leader]) > 0
        is_due = stalled == patience
        assert np.array_equal(after - before, (utility == utility.max()) & is_due)
        if is_due:
            stalled = 0
            kinds.add(utility.max() == 1e9)
    assert False in kinds


def test_lambda_is_given_or_is_alpha_times_the_mean_cost_of_a_feature():
    problem = genet.Problem()
    problem.add_variables("abcd", [0, 1])
    for pair, cost in (("ab", 10), ("cd", 30)):
        problem.allowed(list(pair), [], cost=cost)
    for settings, units in (({"alpha": 0.5}, 1), ({"lambda_": 7}, 7)):
        engine = engine_of(problem, **settings).run_out(1)
        assert engine.totals["lambda"][0] == units * engine.plan.layout.scale


def test_reset_forgets_the_penalties():
    engine = engine_of(assignment(0), reset=20)
    assert rows(engine.run_out(19), "penalties").any()
    assert not rows(engine.run_out(20), "penalties").any() and not rows(engine, "added").any()


@pytest.mark.parametrize("exchange", [False, True])
def test_only_an_exchange_moves_two_jobs_between_full_agents(exchange):
    problem = genet.Problem()
    for job, costs in zip(problem.add_variables("xy", "ab"), ([9, 1], [1, 9]), strict=True):
        problem.add_costs(job, costs)
    for agent in "ab":
        problem.capacity(5, {("x", agent): 5, ("y", agent): 4})
    settings = {"guided": False, "population": 2, "mutation_rate": 0.5, "exchange": exchange}
    engine = engine_of(problem, replicas=20, **settings)
    rows(engine, "genes")[:] = [0, 1]
    rows(engine, "order")[:] = range(4)
    assert (children(engine) == ([1, 0] if exchange else [0, 1])).all()


def test_an_exchange_never_makes_an_assignment_less_fit():
    settings = {"crossover_rate": 0, "population": 2, "guided": False, "exchange": True}
    engine = engine_of(assignment(3, 5, 30), replicas=50, mutation_rate=1e-9, **settings)
    pairs = 0
    for cycle in range(1, 120):
        born = rows(engine, "order")[:, 2:].copy()
        mothers, own = rows(engine.run_out(cycle), "parents")[:, ::2], np.arange(50)[:, None]
        fitness, genes = rows(engine, "fitness"), rows(engine, "genes")
        assert (fitness[own, born] <= fitness[own, mothers]).all()
        pairs += ((genes[own, born] != genes[own, mothers]).sum(axis=2) == 2).sum()
    assert pairs > 100


@pytest.mark.parametrize("kind", KINDS)
def test_neither_the_build_nor_the_launches_change_a_run(kind, monkeypatch):
    problem, settings = KINDS[kind]()
    expected = record(engine_of(problem, replicas=2, **settings).run_out(8))
    monkeypatch.setattr("genet_sim.runtime.launcher._FIRST_WORK", 700)
    monkeypatch.setattr("genet_sim.runtime.launcher._MOST_WORK", 700)
    for build in BUILDS:
        engine = engine_of(problem, CpuDevice(1, build), replicas=2, **settings)
        assert record(engine.run_out(8)) == expected


def test_hops_are_right_beyond_one_word_of_processors():
    problem = genet.ProcessorConfiguration(70, links=3)
    engine = engine_of(problem, mutation_rate=0.05).run_out(3)
    best = engine.best_state(0)
    assert engine.totals["best"]["cost"][0] - engine.plan.surcharge == hops_of(70, best)
    assert len(ProcessorEncoding(problem).assignment_of(best)) == 70
