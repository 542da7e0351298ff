"""TSPLIB problems and tours."""

import csv
import json

import numpy as np
import pytest

import genet_hw as genet
from genet_hw import InputError, check
from tests.conftest import EXAMPLES
from tests.gls.descents import KINDS, random_cities
from tests.gpu.runs import genet as command

BOARD = EXAMPLES / "board.tsp"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def test_every_optimal_tour_has_its_listed_length(instances):
    with (instances / "best-known.csv").open() as file:
        optima = {row["instance"]: row["best_known"] for row in csv.DictReader(file)}
    checked = 0
    for path in (instances / "tsplib").glob("*.tsp"):
        problem = genet.read(path)
        if (tour := path.with_suffix(".opt.tour")).exists():
            assert check(problem, genet.read_solution(tour, problem)).cost == int(optima[path.stem])
            checked += 1
        elif len(problem.cities) < 180:
            optimum = int(optima[path.stem])
            assert genet.solve(problem, stop_at=optimum, max_cycles=200_000).cost == optimum
    assert checked >= 16


@pytest.mark.parametrize(
    ("weights", "there", "length"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("CEIL_2D", "1 1", 2),
        ("ATT", "10 0", 4),
        ("MAN_2D", "-1.2 2.2", 3),
        ("MAX_2D", "-4.6 2", 5),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
        ("GEO", "0 -1.30", 167),
    ],
)
def test_weight_types(saved, weights, there, length):
    here = " 0" * len(there.split())
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {weights}\nNODE_COORD_SECTION\n1{here}\n2 {there}\n"
    assert check(genet.read(saved(text)), [1, 2]).cost == 2 * length


LAYOUTS = {
    "FULL_MATRIX": "9 1 2 3 1 9 4 5 2 4 9 6 3 5 6 9",
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), "1 2 3\n4 5 6"),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), "1 2\n4 3 5 6"),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), "0 1 2 3 0 4 5 0 6 0"),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), "0 1 0 2 4 0 3 5 6 0"),
}


def table_file(layout, weights):
    head = "DIMENSION : 4\nEDGE_WEIGHT_TYPE : EXPLICIT\n"
    return f"{head}EDGE_WEIGHT_FORMAT : {layout}\nEDGE_WEIGHT_SECTION\n{weights}\nEOF\n"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_table_layouts(saved, layout):
    table = genet.read(saved(table_file(layout, LAYOUTS[layout]))).city_distances.rows
    assert table.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "euclidean"])
def test_a_problem_and_its_tour_are_written_and_read_back(tmp_path, kind):
    problem = random_cities(1, 12, kind)
    result = genet.solve(problem, max_cycles=20)
    genet.write(problem, tmp_path / "a.tsp")
    genet.write_solution(result, tmp_path / "a.tour", problem)
    again = genet.read(tmp_path / "a.tsp")
    assert np.array_equal(again.city_distances.table(), problem.city_distances.table())
    assert genet.read_solution(tmp_path / "a.tour", problem) == result.tour
    assert check(again, genet.read_solution(tmp_path / "a.tour", again)).cost == result.cost


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_however_it_was_saved(saved, encoding):
    text = BOARD.read_text().replace(" ", "\t").replace("\n", " \r\n\r\n").replace("EOF", "")
    problem = genet.read(saved(text.lower(), encoding=encoding))
    assert np.array_equal(problem.city_distances.rows, genet.read(BOARD).city_distances.rows)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TYPE : TSP", "TYPE : ATSP", "symmetric"),
        ("EUC_2D", "XRAY1", "EDGE_WEIGHT_TYPE must be one of"),
        ("DIMENSION : 40", "DIMENSION : 41", "lists 40 cities, but its DIMENSION is 41"),
        ("DIMENSION : 40", "DIMENSION : 2000000000", "too many cities"),
        ("DIMENSION : 40\n", "", "has no DIMENSION"),
        ("\n2 ", "\n1 ", ":8: city 1 is listed twice"),
        ("1 140 100", "1 140 1,5", ":7: expected a number, not '1,5'"),
        ("1 140 100", "1 140", ":7: expected a city's number and 2 coordinates"),
        ("1 140 100", "1 140 inf", "city 1 has inf"),
        ("EOF", "FIXED_EDGES_SECTION\n1 2\n-1", "fixed edges"),
    ],
)
def test_a_bad_file_is_refused(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        genet.read(saved(BOARD.read_text().replace(old, new, 1), "a.tsp"))


def test_a_table_that_is_cut_short_is_refused(saved):
    with pytest.raises(InputError, match="has 5 weights, but UPPER_ROW of 4 needs 6"):
        genet.read(saved(table_file("UPPER_ROW", "1 2 3 4 5")))


@pytest.mark.parametrize(
    "text", ["1 3 2 4", "1,3,2,4,1", "[1, 3, 2, 4]", "TOUR_SECTION 1 3 2 4 -1"]
)
def test_tours_in_other_spellings(saved, text):
    problem = genet.read(saved(table_file("UPPER_ROW", "1 2 3 4 5 6")))
    assert genet.read_solution(saved(text, "tour"), problem) == [1, 3, 2, 4]


def test_the_command_line(tmp_path, saved):
    tour = tmp_path / "board.tour"
    status, output, _ = command(
        "solve", BOARD, "--max-cycles=999", "--or-opt", "--json", "-o", tour
    )
    answer = json.loads(output)
    assert (status, sorted(answer["tour"])) == (0, list(range(1, 41)))
    assert "assignment" not in answer and answer["settings"]["or_opt"]
    for solution in (tour, saved(output)):
        assert json.loads(command("check", BOARD, solution, "--json")[1])["cost"] == answer["cost"]
    assert (
        f"Cost: {answer['cost']}" in command("solve", BOARD, "--start", tour, "--max-cycles=0")[1]
    )
    status, output, _ = command("check", BOARD, saved(tour.read_text().replace("\n7\n", "\n")))
    assert status == 1 and "city 7 is not visited" in output
    assert command("generate", "tsp", 30, "--clusters", 3, "-o", tmp_path / "made.tsp")[0] == 0
    assert len(genet.read(tmp_path / "made.tsp").cities) == 30
