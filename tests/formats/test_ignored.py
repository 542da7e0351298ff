"""Nothing in a file is passed over in silence, and no file is taken for what it is not."""

import networkx as nx
import numpy as np
import pytest
import scipy.io

import genet_hw as genet
from genet_hw import InputError
from tests import commands
from tests.conftest import EXAMPLES

CITIES = (
    "NAME: x\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\n{}NODE_COORD_SECTION\n1 0 0\n2 3 4\n{}EOF\n"
)
CARS = "2 1 2\n1\n2\n0 1 0\n1 1 1\n"
XCSP3 = '<instance format="XCSP3" type="CSP"><variables>'
XCSP3 += '<array id="x" size="[2]">0 1</array></variables>{}</instance>'


@pytest.mark.parametrize(
    ("text", "report"),
    [
        ("p edge 2 1\nn 1 4\ne 1 2\nn 2 2\n", "warning: f:2: ignoring 2 n lines"),
        ("p cnf 2 1\n1 0\n%\n0\n-1 2 0\n", "warning: f:5: ignoring what follows the end mark"),
        ("p cnf 2 1\n1 0\n0\n", "note: f: ignored a 0 after the last clause"),
        (CITIES.format("CAPACITY: 5\n", ""), "warning: f: ignoring CAPACITY;"),
        (CITIES.format("", "DEMAND_SECTION\n1 0\n2 7\n"), "warning: f: ignoring DEMAND_SECTION;"),
        (CITIES.format("", "EDGE_DATA_SECTION\n1 2\n-1\n"), "ignoring EDGE_DATA_SECTION;"),
        (CITIES.format("", "EDGE_WEIGHT_SECTION\n9\n"), "ignoring EDGE_WEIGHT_SECTION;"),
        (CITIES.format("", "DISPLAY_DATA_SECTION\n1 0 0\n"), "note: f: ignored DISPLAY_DATA"),
        (CITIES.format("", "") + "3 5 5\n", "warning: f:8: ignoring what follows EOF"),
        (CITIES.format("COMMENT: a\nCAPACITY 5\n", ""), "for more of the COMMENT"),
        (CARS + "2 1 l\n", "warning: f:6: ignoring '2 1 l'"),
        ("An easy one\n" + CARS, "note: f: ignored 1 line of text"),
        (XCSP3.format("<annotations><decision>x[]</decision></annotations>"), "note: f: ignored"),
        (
            "genet_workforce = 1\n[places]\na = [0, 0]\nb = [1, 1]\n[travel]\na = { B = 50 }\n"
            '[technicians]\nt = { base = "a", hours = "08:00-09:00" }\n'
            '[jobs]\nj = { at = "b", minutes = 1 }\n',
            "warning: travel names 'B', which is no place",
        ),
    ],
    ids=lambda text: text[-30:],
)
def test_what_is_not_read_is_reported(text, report, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f").write_text(text)
    colours = ["--colours", 2] * text.startswith("p edge")
    done = commands.genet("solve", "f", *colours, "--max-cycles", 20, "--target=cpu")
    assert done.status == 0 and report in done.errors


def test_an_ordinary_tour_file_draws_no_report():
    assert commands.genet("solve", EXAMPLES / "board.tsp", "--max-cycles", 1).errors == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("* #variable= 2 #constraint= 1\n+1 x1 +2 x2 >= 1 ;\n", "OPB"),
        ("+1 x1 -2 ~x2 >= 1;\n", "OPB"),
        ("\\ a diet\nMinimize\n obj: x + y\nSubject To\n c1: x + y >= 1\nEnd\n", r"\(LP\)"),
        ("/* lp_solve */\nmax: 3x + 2y;\nc1: x + y <= 4;\n", r"\(LP\)"),
        ("NAME diet\nROWS\n N cost\n G c1\nCOLUMNS\n x cost 1\nENDATA\n", "MPS"),
        ("var 1..3: x;\nconstraint int_ne(x, 2);\nsolve satisfy;\n", "FlatZinc"),
        ("(set-logic QF_LIA)\n(assert true)\n", "SMT-LIB"),
        ("p cnf 2 1\na 1 0\ne 2 0\n1 2 0\n", "f:2: .*QDIMACS"),
        ("p cnf 2 1\nx1 -2 0\n", "XOR"),
        ("c roads\np sp 2 1\na 1 2 7\n", "DIMACS file of the kind 'sp'"),
        ("p tw 3 2\n1 2\n2 3\n", "DIMACS file of the kind 'tw'"),
        ("e 1 2\ne 2 3\n", "no header 'p edge"),
        ("-1 2 0\n1 -3 0\n", "CNF without its header"),
        ("% a ring\n4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("3 2 1\n2 7\n1 7 3 5\n2 5\n", "METIS"),
        ("4 1\n2\n1\n\n\n", "METIS"),
        ("0 1 1\n1 0 0\n1 0 0\n", "adjacency or distance matrix"),
        ("2 2\n0 5 1 7\n1 3 0 4\n", "job-shop"),
        ("digraph G {\na -> b\n}\n", "DOT"),
        ("aag 3 2 0 1 1\n2\n4\n6\n6 2 4\n", "AIGER"),
        ("MARKOV\n2\n2 2\n1\n2 0 1\n", "UAI"),
        ("tiny 2 2 1 5\n2 2\n2 0 1 0 1\n0 0 5\n", "toulbar2"),
        ('{"nodes": [1, 2],\n "links": []}\n', "JSON"),
        ("genet_timetable = 1\nslots = 2\n[students]\nj.doe = ['art']\n", "with a dot in it"),
        (
            XCSP3.format(
                '<constraints><ordered case="increasing"><list>x[]</list>'
                "<operator>gt</operator></ordered></constraints>"
            ),
            "contradicts",
        ),
    ],
    ids=lambda text: text[:20],
)
@pytest.mark.parametrize("options", [{}, {"colours": 3}], ids=["plain", "colours"])
def test_other_formats_are_refused_by_name(text, message, options, tmp_path):
    (tmp_path / "f").write_text(text)
    is_ours = text.startswith(("p cnf", "genet", "<"))
    with pytest.raises(InputError, match=message):
        genet.read(tmp_path / "f", **({} if is_ours else options))


def write_matrix_market(graph, path):
    with path.open("wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (nx.write_gml, "GML"),
        (nx.write_graphml, "GraphML"),
        (nx.write_gexf, "GEXF"),
        (nx.write_pajek, "Pajek"),
        (nx.write_adjlist, "adjacency list"),
        (nx.write_multiline_adjlist, "adjacency list"),
        (nx.write_graph6, "graph6"),
        (write_matrix_market, "Matrix Market"),
        (lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)), "matrix"),
        (lambda g, path: path.write_text("\n".join(nx.generate_adjlist(g))), "nor plainly an edge"),
    ],
)
def test_other_ways_to_save_a_graph_are_refused(write, message, tmp_path):
    write(nx.petersen_graph(), tmp_path / "f")
    with pytest.raises(InputError, match=message):
        genet.read(tmp_path / "f", **({} if message in ("GraphML", "GEXF") else {"colours": 3}))


def test_an_error_in_rows_of_numbers_says_that_their_format_was_a_guess(tmp_path):
    (tmp_path / "f").write_text("3\n10 4\n7 2\n")
    with pytest.raises(InputError, match="taken for the format gap"):
        genet.read(tmp_path / "f")
