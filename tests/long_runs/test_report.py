"""The report, as Chromium shows it, and the same plots from Python."""

import html
import io
import json
import re
import shlex
import shutil

import pytest

import genet_hw as genet
from genet_hw import plots
from genet_hw.cli import run
from genet_hw.reports.pictures import PICTURES
from genet_hw.reports.tightness import tightest
from tests.conftest import EXAMPLES
from tests.long_runs.cases import CASES, crowded

NASTY = [
    "<script>alert(1)</script>",
    "$\\frac{$",
    "</svg><img src=x>",
    "{{ 7*7 }}",
    "日本\x00",
    "W" * 300,
]


def nasty():
    problem = genet.Problem()
    variables = problem.add_variables(NASTY, NASTY[:2])
    for one, other in zip(variables, variables[1:3] + variables[:1], strict=False):
        problem.not_equal(one, other)
    return problem


def exams():
    return genet.Timetable([[f"exam {(s * k) % 23}" for k in (1, 2, 5)] for s in range(90)], 6)


#: By the heading of the picture that each should get.
PROBLEMS = {
    "The network": lambda: genet.read(EXAMPLES / "map.genet"),
    "The network, with nodes": lambda: genet.read(EXAMPLES / "committee.cnf"),
    "The network, with hostile names": nasty,
    "The graph in 2 colours": lambda: genet.read(EXAMPLES / "petersen.col", colours=2),
    "The graph in 9 colours": lambda: genet.generators.planted_colouring(600, 9000, 9),
    "The values": lambda: genet.read(EXAMPLES / "sudoku.genet"),
    "The values, with costs": lambda: crowded(20, cost=2),
    "The car sequence": lambda: genet.read(EXAMPLES / "cars.txt"),
    "The tour": lambda: genet.read(EXAMPLES / "board.tsp"),
    "The tour, from a table": lambda: genet.TravellingSalesman(
        distances=[[0, 3, 4], [3, 0, 5], [4, 5, 0]]
    ),
    "The timetable": exams,
    "The day": lambda: genet.read(EXAMPLES / "engineers.toml"),
    "The links": lambda: genet.read(EXAMPLES / "processors.toml"),
    "The point": lambda: genet.read(EXAMPLES / "ripples.toml"),
}

#: Whatever lies over other text, or outside the page. Turned text has a box too large to judge.
FAULTS = """() => {
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), boxes = [];
  while (walker.nextNode()) {
    const node = walker.currentNode, range = document.createRange();
    const turn = /rotate\\((-?[0-9.]+)/.exec(node.parentElement.getAttribute("transform") || "");
    if (!node.data.trim() || !node.parentElement.checkVisibility()) continue;
    if (turn && turn[1] % 90) continue;
    range.selectNode(node);
    for (const box of range.getClientRects()) boxes.push([box, node]);
  }
  const faults = document.documentElement.scrollWidth > innerWidth ? ["the page scrolls"] : [];
  boxes.forEach(([a, one], at) => boxes.slice(at + 1).forEach(([b, other]) => {
    const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
    const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
    if (one !== other && across > 1 && down > 2) faults.push(one.data + " / " + other.data);
  }));
  return faults;
}"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def test_every_picture_is_tried():
    assert {make().family_name for make in PROBLEMS.values()} == set(PICTURES)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_page_is_tidy_and_alone_both_wide_and_narrow(browser, name, tmp_path):
    problem, path = PROBLEMS[name](), tmp_path / "report.html"
    genet.write_report(genet.solve(problem, target="cpu", max_cycles=20), path, problem)
    page, events = browser.new_page(), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: events.append(request.url))
    page.goto(path.as_uri())
    assert name.partition(",")[0] in page.locator("h2").all_inner_texts()
    assert page.locator("script, img, link[href^=http]").count() == 0
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(FAULTS) == []
    assert events == [path.as_uri()]
    if PROBLEMS[name] is nasty:
        assert all(text.replace("\0", "\\x00") in page.inner_text("body") for text in NASTY)
        page.add_style_tag(content="dd { margin-top: -20px }")
        assert page.evaluate(FAULTS), "the check for overlap can fail"
    page.close()


@pytest.mark.parametrize("algorithm", ["genet", "gls", "gga"])
def test_the_weights_point_at_the_tight_part(algorithm):
    problem = genet.Problem()
    easy, hard = problem.add_variables(range(20), range(3)), problem.add_variables("abc", "xy")
    for at in range(19):
        problem.not_equal(easy[at], easy[at + 1])
    problem.atmost(3, hard, ["x"], name="never broken")
    for value in "xy":
        problem.atmost(1, hard, [value], name=f"one {value}")
    result = genet.solve(problem, algorithm=algorithm, target="cpu", max_cycles=150)
    heaviest = tightest(problem, result)[0][0]
    assert "one " in heaviest and (algorithm != "genet" or "never" not in heaviest)


@pytest.mark.parametrize(
    "arguments",
    [
        ["odd $name.col", "--colours", "2", "--model", "stable", "--max-cycles", "40"],
        [
            str(EXAMPLES / "board.tsp"),
            "--no-fls",
            "--max-cycles",
            "9",
            "--raise-limit",
            "cities=2e6",
        ],
    ],
    ids=["colouring", "tour"],
)
def test_the_command_on_the_page_repeats_the_run(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "petersen.col", "odd $name.col")
    status = run(["solve", *arguments, "--seed", "3", "--report", "r.html", "--json"])
    first = json.loads(capsys.readouterr().out)
    marked = re.search("<pre>(.*)</pre>", (tmp_path / "r.html").read_text())[1]
    command = shlex.split(html.unescape(re.sub("<[^>]*>", "", marked)))
    assert "--report" not in command and run([*command[1:], "--json"]) == status
    assert json.loads(capsys.readouterr().out) | {"seconds": 0} == first | {"seconds": 0}


def test_a_proof_of_infeasibility_has_a_page_but_no_plots(tmp_path):
    problem = genet.Problem()
    problem.predicate([problem.add_variable("x", [1])], lambda x: False)
    result = genet.solve(problem)
    genet.write_report(result, tmp_path / "r.html", problem)
    assert "The reason" in (tmp_path / "r.html").read_text()
    with pytest.raises(genet.InputError, match="no search"):
        plots.progress(result)


def test_the_plots_show_the_results_own_figures():
    problem, result = CASES["gls"].make(), CASES["gls"].solve()
    costs = plots.progress(result).axes[0].lines[0].get_ydata().tolist()
    assert costs == sorted(costs, reverse=True) and costs[0] > costs[-1] == result.cost
    spread = plots.spread(result).axes[0].collections[0].get_offsets()[:, 1]
    assert len(spread) == 3 and spread[result.replica] == spread.min() == result.cost
    many = plots.spread(CASES["genet"].solve(replicas=50, max_cycles=3))
    assert sum(bar.get_height() for bar in many.axes[0].patches) == 50
    for figure in (plots.picture(result, problem), plots.weights(result, problem)):
        figure.savefig(picture := io.BytesIO(), format="png")
        assert picture.getvalue().startswith(b"\x89PNG")


def test_a_notebook_shows_a_result_with_names_as_text():
    shown = genet.solve(nasty(), target="cpu", max_cycles=5)._repr_html_()
    assert "Not solved within the cycle limit" in shown
    assert "<script" not in shown and "&lt;script&gt;" in shown and "{{ 7*7 }}" in shown
