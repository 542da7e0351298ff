import pytest

from genet_sim.errors import InputError
from genet_sim.genet.waves import waves_of
from genet_sim.job import Job
from genet_sim.networks.network import Network
from genet_sim.settings import Settings

PAIR = [range(2), range(2)]


def test_repeated_nogoods_make_one_connection():
    network = Network(PAIR, connections=[(0, 2), (2, 0), (0, 3)], edges=[(0, 1), (1, 0)])
    assert network.connections.tolist() == [[0, 2], [0, 3], [1, 3]]


def test_independent_clusters_share_a_wave():
    network = Network([range(2)] * 5, edges=[(0, 3), (1, 3), (3, 4)])
    assert [wave.clusters.tolist() for wave in waves_of(network)] == [[0, 1, 2], [3], [4]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Network([[]]), "no labels"),
        (lambda: Network(PAIR, names=["x"]), "1 names"),
        (lambda: Network(PAIR, connections=[(0, 1)]), "two different clusters"),
        (lambda: Network(PAIR, connections=[(0, 4)]), "must be 0 to 3, not 4"),
        (lambda: Network([[0], [0, 1]], edges=[(0, 1)]), "equal size"),
        (lambda: Network(PAIR, node_sizes=[2], node_members=[0], node_limits=[1]), "add up"),
        (lambda: Network(PAIR, node_sizes=[1], node_members=[0], node_limits=[-1]), "at least 0"),
        (lambda: Settings(decay=1), "decay must be at least 2, not 1"),
        (lambda: Settings(patience=1.5), "whole number"),
        (lambda: Settings(model="stabel"), "not 'stabel'"),
        (lambda: Job(Network(PAIR), seed=-1), "seed must be at least 0"),
    ],
)
def test_bad_arguments_name_their_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
