"""Seeded random networks and jobs, and the full record of a run for comparing simulators."""

import itertools

import numpy as np
from hypothesis import strategies as st

from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.settings import LEARNING_RULES, MODELS, Settings


def random_network(seed, sizes, *, density=0.0, edge_density=0.0, nodes=0):
    """`density` is the share of label pairs connected; `edge_density` that of not-equal pairs."""
    rng = np.random.default_rng(seed)
    cluster_of = np.repeat(np.arange(len(sizes)), sizes)
    labels = len(cluster_of)
    chosen = rng.random((labels, labels)) < density
    edges = [
        (u, v)
        for u, v in itertools.combinations(range(len(sizes)), 2)
        if sizes[u] == sizes[v] and rng.random() < edge_density
    ]
    sets = [np.flatnonzero(rng.random(labels) < rng.uniform(0.1, 0.9)) for _ in range(nodes)]
    return Network(
        [range(size) for size in sizes],
        connections=np.argwhere(chosen & (cluster_of[:, None] < cluster_of)),
        edges=edges,
        node_sizes=[len(members) for members in sets],
        node_members=np.concatenate([[], *sets]),
        node_limits=[rng.integers(len(set(cluster_of[members])) // 2 + 1) for members in sets],
    )


@st.composite
def networks(draw, *, nodes=True, small=False):
    """Uneven, one-value and long domains; graphs, general connections, nodes or none of them."""
    size = (
        st.integers(1, 4) if small else st.integers(1, 6) | st.sampled_from([17, 33, 64, 65, 131])
    )
    count = st.integers(1, 5) if small else st.integers(1, 9)
    if draw(st.booleans()):
        colours = draw(size)
        clusters = draw(count if small or colours > 6 else count | st.sampled_from([20, 64, 70]))
        sizes, density = [colours] * clusters, 0.0
    else:
        sizes = [draw(size) for _ in range(draw(count))]
        density = draw(st.sampled_from([0.4, 0.0, 0.05, 0.2, 0.9]))
    return random_network(
        draw(st.integers(0, 2**32)),
        sizes,
        density=density,
        edge_density=draw(st.sampled_from([0.6, 0.0, 0.15, 1.0])),
        nodes=draw(st.sampled_from([3, 0, 1, 8])) if nodes else 0,
    )


@st.composite
def jobs(draw, model, *, small=False):
    settings = Settings(
        model=model,
        patience=draw(st.none() | st.integers(1, 3)),
        learn_on=draw(st.none() | st.sampled_from(LEARNING_RULES)),
        weight_cap=draw(st.none() | st.integers(1, 4)),
        decay=draw(st.none() | st.integers(2, 6)),
    )
    network = draw(networks(nodes=model != "binary", small=small))
    seed = draw(st.integers(0, 2**64 - 1))
    return Job(network, settings, seed=seed, replicas=draw(st.integers(1, 3)), trace=True)


ALL_MODELS = (*MODELS, "auto")


def record(simulator, cycles):
    """Runs and closes the simulator. Returns all that can be observed, as plain lists."""
    with simulator:
        status = simulator.run(cycles)
        connections = np.arange(simulator.job.network.connection_count)
        for r in range(simulator.job.replicas):
            weights = simulator.connection_weights(r, connections)
            heavy, own = simulator.heavy_connections(r)
            assert heavy.tolist() == np.flatnonzero(weights > 1).tolist()
            assert own.tolist() == weights[heavy].tolist()
        return [
            {
                "events": simulator.take_events(r).tolist(),
                **{name: int(totals[r]) for name, totals in status._asdict().items()},
                "state": simulator.state(r).tolist(),
                "best_state": simulator.best_state(r).tolist(),
                "connection_weights": simulator.connection_weights(r, connections).tolist(),
                "node_weights": simulator.node_weights(r).tolist(),
            }
            for r in range(simulator.job.replicas)
        ]
