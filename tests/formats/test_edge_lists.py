"""Edge lists, as networkx and SNAP write them."""

import gzip

import networkx as nx
import numpy as np
import pytest

import genet_hw as genet
from genet_hw import InputError
from tests import commands

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def read(tmp_path, text, name="graph", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return genet.read(tmp_path / name, colours=3, **options)


def edges_of(problem):
    return {frozenset(end.name for end in edge.variables) for edge in problem.constraints}


def pairs(*edges):
    return set(map(frozenset, edges))


GRAPHS = {
    "numbers": (nx.gnm_random_graph(30, 70, seed=1), int),
    "directed": (nx.gnm_random_graph(8, 40, seed=2, directed=True), int),
    "multigraph": (nx.MultiGraph([(1, 5), (5, 1), (5, -9)]), int),
    "keywords": (nx.Graph([("c", "p"), ("p", "e"), ("h", "s"), ("C#", "Zoë"), ("s", "c")]), str),
    "tuples": (nx.grid_2d_graph(3, 3), str),
}


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("delimiter", " \t,;")
@pytest.mark.parametrize("data", [True, False])
@pytest.mark.parametrize("name", ["g.txt", "g.edgelist.gz"])
def test_what_networkx_writes(tmp_path, graph, delimiter, data, name):
    graph, kind = GRAPHS[graph]
    nx.write_edgelist(graph, tmp_path / name, delimiter=delimiter, data=data)
    problem = genet.read(tmp_path / name, colours=3)
    assert edges_of(problem) == {frozenset(map(kind, edge)) for edge in graph.edges()}


@pytest.mark.parametrize("data", [True, ["weight"], ["weight", "colour"]])
@pytest.mark.parametrize("delimiter", " \t,")
def test_data_is_ignored_with_a_warning(tmp_path, data, delimiter):
    graph = nx.cycle_graph(5)
    nx.set_edge_attributes(graph, 2.5, "weight")
    nx.set_edge_attributes(graph, "#ff0, or red" if data is True else "red", "colour")
    graph.add_edge(0, 2)
    nx.write_edgelist(graph, tmp_path / "g", data=data, delimiter=delimiter)
    with pytest.warns(UserWarning, match=r"g:1: ignoring .*2\.5.* on 5 lines"):
        assert edges_of(genet.read(tmp_path / "g", colours=3)) == pairs(*graph.edges)


def test_names_with_spaces_need_another_separator(tmp_path):
    text = "New York~San Jose~{}\nSan Jose~Room #2~{}\n"
    with pytest.warns(UserWarning, match="taking 'Room #2' for a name"):
        problem = read(tmp_path, text.replace("~", "\t"))
    assert edges_of(problem) == pairs(("New York", "San Jose"), ("San Jose", "Room #2"))
    with pytest.raises(InputError, match="graph:1: cannot tell the two vertices"):
        read(tmp_path, text.replace("~", " "))


def test_a_snap_file_has_both_directions_loops_and_counts(tmp_path):
    text = "# Directed graph\n# Nodes: 4 Edges: 5\n# FromNodeId\tToNodeId\n"
    text += "900\t12\n12\t900\n12\t7\n55\t55\n7\t900\n"
    (tmp_path / "web.txt.gz").write_bytes(gzip.compress(text.encode()))
    with pytest.warns(UserWarning, match="gz:7: ignoring a self loop at vertex 55"):
        problem = genet.read(tmp_path / "web.txt.gz", colours=3)
    assert [vertex.name for vertex in problem.variables] == [7, 12, 55, 900]
    assert len(problem.constraints) == 3
    with pytest.warns(UserWarning, match="3 vertices and 3 edges where its comment says 4 and 5"):
        read(tmp_path, text.removesuffix("55\t55\n7\t900\n"))


def test_whole_numbers_may_be_written_as_reals(tmp_path):
    np.savetxt(tmp_path / "g", [[1, 20], [20, 3]])
    assert edges_of(genet.read(tmp_path / "g", colours=3)) == pairs((1, 20), (20, 3))
    assert edges_of(read(tmp_path, "1.0,2\n2.0,1\n")) == pairs((1, 2))


def test_comments_may_follow_an_edge(tmp_path):
    problem = read(tmp_path, "% made by hand\n1 2 # first\n\n2\t3# second\n  3   1\n")
    assert edges_of(problem) == pairs((1, 2), (2, 3), (1, 3))


@pytest.mark.parametrize(("text", "first"), [("5 2\n0 1\n1 3\n", 0), ("5 2\n1 2\n2 4\n", 1)])
def test_a_first_line_that_fits_as_the_counts_is_no_edge(tmp_path, text, first):
    with pytest.warns(UserWarning, match="taking '5 2' for the numbers of vertices and edges"):
        problem = read(tmp_path, text)
    assert [vertex.name for vertex in problem.variables] == list(range(first, first + 5))
    assert len(problem.constraints) == 2
    assert frozenset((5, 2)) in edges_of(read(tmp_path, text, "graph.edgelist"))
    assert frozenset((5, 2)) in edges_of(read(tmp_path, text + "3 1\n"))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Id,Target,Source,Weight\n9,b,a,1\n8,c,b,1\n", {}),
        ("from to\na b\nb c\n", {}),
        ("id_1;id_2\na;b\nb;c\n", {}),
        ("Year,Home,Away\n1,a,b\n2,b,c\n", {"columns": {"source": "Home", "target": "Away"}}),
    ],
)
def test_a_table_of_edges_is_read_by_its_titles(tmp_path, text, options):
    assert edges_of(read(tmp_path, text, "graph.csv", **options)) == pairs("ab", "bc")


def test_unknown_titles_are_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="'left' and 'right' for the titles"):
        assert edges_of(read(tmp_path, "left,right\n1,2\n2,3\n", "g.csv")) == pairs((1, 2), (2, 3))
    with pytest.warns(UserWarning, match="for an edge; if they are titles"):
        read(tmp_path, "left,right\na,b\nb,c\n", "g.csv")


def test_an_edge_list_is_not_taken_for_another_list_of_numbers(tmp_path):
    for text in (
        "0 1\n1 2\n2 3\n",
        "1 2 5\n2 3 4\n3 4 1\n1 4 2\n",
        "1 0\n2 0\n3 0\n",
        "a b\nb c\n",
    ):
        (tmp_path / "g").write_text(text)
        with pytest.raises(InputError, match="give --colours"):
            genet.read(tmp_path / "g")
    fits_both = "2 1\n1 3\n3 4\n4 5\n"
    assert len(read(tmp_path, fits_both).constraints) == 4
    with pytest.warns(UserWarning, match="for an edge list give --colours"):
        assert genet.read(tmp_path / "graph").source_format == "gap"


def test_solve_and_check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g").write_text("c s\ns v\nv c\n")
    assert commands.genet("solve", "g", "--colours", 3, "-o", "a.json").status == 0
    (tmp_path / "a.txt").write_text("c 0\ns 1\nv 2\n")
    (tmp_path / "b.txt").write_text("c 1\ns 1\nv 2\n")
    answers = ("a.json", "a.txt", "b.txt")
    assert [commands.genet("check", "g", a, "--colours", 3).status for a in answers] == [0, 0, 1]


@pytest.mark.parametrize("text", ["1: 2\n2: 3\n3: 1\n", "1 2\n2 3\n3 01\n", "(a b)\n(b c)\n"])
def test_one_vertex_under_two_spellings_draws_a_warning(tmp_path, text):
    with pytest.warns(UserWarning, match="two different vertices"):
        read(tmp_path, text, "graph.edgelist")
