"""The XCSP3 reader, its solutions and the competition's lines."""

import json
import random
import re
import signal

import pytest

import genet_hw as genet
from genet_hw import InputError, cli
from genet_hw.cli.competition import Competition
from genet_hw.formats.source import UnsupportedError
from tests.conftest import EXAMPLES
from tests.formats.samples import MUTATIONS, damaged
from tests.formats.xcsp3_cases import (
    CONSTRAINTS,
    OBJECTIVES,
    group,
    instance,
    intension,
    tag,
    trials,
)

ROOMS = str(EXAMPLES / "rooms.xml")
HOLES = """<array id="h" size="[2][2]"> <domain for="h[0][] h[1][1]"> 1..3 </domain> </array>
           <var id="idle"> 5 6 </var>"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.xml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return save


def numbered(cases):
    return [pytest.param(*case, id=f"{n}") for n, case in enumerate(cases.items())]


@pytest.mark.parametrize(("xml", "meaning"), numbered(CONSTRAINTS))
def test_a_constraint_means_what_the_specification_says(xml, meaning, saved):
    problem = genet.read(saved(instance(xml)))
    assert {holds for _, holds in trials(meaning)} == {False, True}
    for assignment, holds in trials(meaning):
        assert bool(genet.check(problem, assignment)) == holds, (xml, assignment)


@pytest.mark.parametrize(("xml", "meaning"), numbered(OBJECTIVES))
def test_an_objective_means_what_the_specification_says(xml, meaning, saved):
    problem = genet.read(saved(instance(objective=xml)))
    assert problem.is_maximised == xml.startswith("<maximize")
    for assignment, cost in trials(meaning):
        assert genet.check(problem, assignment).cost == cost, (xml, assignment)


def test_damage_within_any_form_gives_a_verdict_or_an_input_error(saved):
    rng, outcomes = random.Random(0), set()
    for _ in range(5 * MUTATIONS):
        xml = rng.choice([*CONSTRAINTS, *OBJECTIVES])
        # Damage to the tags would seldom get past the XML parser.
        pieces = re.split(r"(<[^>]*>)", xml)
        place = rng.choice([at for at in range(0, len(pieces), 2) if pieces[at].strip()])
        pieces[place] = damaged(pieces[place], rng)
        part = "objective" if xml in OBJECTIVES else "constraints"
        try:
            problem = genet.read(saved(instance(**{part: "".join(pieces)})))
        except InputError as error:
            assert re.search(r"file.xml:\d+: ", str(error))
            outcomes.add(None)
        else:
            values = {variable.name: rng.choice(variable.values) for variable in problem.variables}
            outcomes.add(bool(genet.check(problem, values)))
    assert outcomes == {None, False, True}


def test_every_public_instance_is_read(instances):
    problems = {path.name: genet.read(path) for path in (instances / "xcsp3").iterdir()}
    assert len(problems) > 40 and all(problem.constraints for problem in problems.values())
    queens = problems["Queens-0008-m1.xml.lzma"]
    placed = {f"q[{i}]": row for i, row in enumerate((0, 4, 7, 5, 2, 6, 1, 3))}
    assert genet.check(queens, placed) and not genet.check(queens, placed | {"q[7]": 2})


def test_variables_keep_their_ids_order_and_domains(saved):
    variables = HOLES + '<var id="v"> 7 -2..0 +9 </var> <array id="k" size="[1]" as="v"/>'
    problem = genet.read(saved(instance(tag("allDifferent", "h[][]"), variables=variables)))
    assert {v.name: list(v.values) for v in problem.variables} == {
        **{name: [1, 2, 3] for name in ("h[0][0]", "h[0][1]", "h[1][1]")},
        **{"idle": [5, 6], "v": [-2, -1, 0, 7, 9], "k[0]": [-2, -1, 0, 7, 9]},
    }
    assert [v.name for v in problem.constraints[0].variables] == ["h[0][0]", "h[0][1]", "h[1][1]"]


def test_a_broken_constraint_is_known_by_its_id_text_or_line():
    problem = genet.read(ROOMS)
    broken = genet.check(problem, {v.name: v.values[0] for v in problem.variables}).broken
    assert {"allDifferent at line 14", "element at line 24", "slot[0] < slot[1]", "travel"} < {
        *broken
    }


@pytest.mark.parametrize(
    ("xml", "named"),
    [
        *(
            (f"<{name}> x[] </{name}>", f"the constraint <{name}>")
            for name in (
                "circuit",
                "regular",
                "mdd",
                "cumulative",
                "noOverlap",
                "or",
                "alldifferent",
            )
        ),
        (group("<precedence> %... </precedence>"), "<precedence>"),
        (tag('intension reifiedBy="b[0]"', "lt(z,w)"), "reifiedBy"),
        (tag('extension type="hybrid-1"', list="z w", supports="(1,2)"), "hybrid-1"),
        (tag("extension", list="z w", supports="({1,2},2)"), "a set in a tuple"),
        (tag("sum", list="x[]", condition="(le,2)", cost="z"), "<cost> in <sum>"),
        (tag("sum", list='x[] | offset="2"', condition="(le,2)"), "offset"),
        (tag("element", list="x[]", index='z | rank="median"', value="1"), "median"),
        (intension("lt(sqrt(z),1)"), "operator 'sqrt'"),
        (tag("sum", list="x[]", condition="(in,1..+infinity)"), "infinite"),
    ],
    ids=lambda value: value[:24],
)
def test_any_other_constraint_is_refused_by_name_and_line(xml, named, saved):
    with pytest.raises(UnsupportedError, match=f"file.xml:5: .*{named}"):
        genet.read(saved(instance(f"\n{intension('lt(z,w)')}\n{xml}")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (instance().replace('"CSP', '"WCSP'), ":1: <instance> with type='WCSP' is not supported"),
        (instance(variables='<var id="r" type="real"> [0,1] </var>'), ":2: .*type='real'"),
        (instance(objective='<minimize type="lex"> x[] </minimize>'), ":4: .*type='lex'"),
        (instance(objective="<minimize> z </minimize>" * 2), ":4: a second objective"),
        (instance(objective="<minimize> z w </minimize>"), ":4: .* needs one expression"),
        (instance().replace('"CSP', '"COP'), "has <objectives> exactly if"),
        ("<html></html>", "is a web page, but does not begin with <instance"),
        (instance(intension("lt(z,w)"))[:-45], ":3: ends inside <intension>; is it cut short"),
        (instance("<block></group>"), ":3: is not valid XML: mismatched tag"),
        (instance("lt(z,w)"), ":3: <constraints> holds elements, and not the text"),
        (instance(intension("lt(z,q)")), ":3: there is no variable 'q'"),
        (instance(intension("lt(z,w,1)")), "lt takes 2 arguments, not 3"),
        (instance(intension("lt(z w)")), "'w' is out of place"),
        (instance(intension("lt(z,w")), r"'lt\(' is not closed"),
        (instance(intension("lt(%0,1)")), "outside the template"),
        (instance(intension("__import__(os)")), "operator '__import__' is not supported"),
        (instance(tag("allDifferent", "x[2..4]")), r"not within the array x of size \[4\]"),
        (instance(tag("allDifferent", "m[]")), "does not fit the array m"),
        (instance(intension("eq(h[1][0],1)"), variables=HOLES), "was given no domain"),
        (instance(group(intension("lt(%0,%1)"), "z w 1")), "takes 2 arguments, not 3"),
        (instance(tag("sum", list="x[]", coeffs="1 2", condition="(le,2)")), "needs 4 items"),
        (instance(tag("sum", list="x[]")), "needs one <condition>"),
        (instance(tag("extension", list="z w", supports="(1,2)(3)")), "must have 2 values"),
        (instance(tag("extension", list="z w", supports="(1 2,3)")), "whole number, not '1 2'"),
        (instance(variables='<var id="v">1</var>' * 2), "'v' is declared twice"),
        (instance(variables='<var id="v" as="u"/>'), "not an earlier id"),
    ],
    ids=lambda value: value[:24] if value[0] != "<" else "",
)
def test_a_bad_instance_gives_its_line_and_cause(text, message, saved):
    with pytest.raises(InputError, match=message):
        genet.read(saved(text))


@pytest.mark.parametrize("entity", ['"1 2"', 'SYSTEM "values.txt"'])
def test_entities_are_not_expanded(entity, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved("1 2", "values.txt")
    text = instance(variables='<var id="v"> &e; </var>')
    with pytest.raises(InputError, match=r":1: <!DOCTYPE> is not supported"):
        genet.read(saved(f"<!DOCTYPE instance [<!ENTITY e {entity}>]>\n{text}"))
    with pytest.raises(InputError, match="undefined entity"):
        genet.read(saved(text))


@pytest.mark.parametrize(
    "answer",
    [
        "<instantiation><list>h[][] idle</list><values>2 2 * 3 5</values></instantiation>",
        "<instantiation>\n<list>h[1][1] h[0][]</list>\n<values>3 2x2</values></instantiation>",
        "<instantiation><list>h[][] idle</list><values>2x2 3 *</values></instantiation>",
        "v <instantiation><list>h[][]</list><values>1 1 * 1</values></instantiation>\n"
        "o 7\n\x1b[92ms SATISFIABLE\x1b[0m\nv  <instantiation id='sol2' type='solution'>\n"
        "v <list> h[][] idle </list>\nc half way\nv <values> 2 2 * 3 *x1 </values>\n"
        "v </instantiation>\nd CPU 1.2\n",
        "h[0][0] 2\nh[0][1] 2\nh[1][1] 3\nidle 5\n",
    ],
    ids=["whole", "reordered", "without holes", "a solver's output", "plain"],
)
def test_solutions_are_read_as_solvers_write_them(answer, saved):
    problem = genet.read(saved(instance(tag("allEqual", "h[][]"), variables=HOLES)))
    found = genet.read_solution(saved(answer, "answer"), problem)
    assert found == {"h[0][0]": 2, "h[0][1]": 2, "h[1][1]": 3, "idle": 5}


def test_a_doubtful_solution_is_not_passed(saved):
    goal = tag('minimize type="sum"', "h[][]")
    problem = genet.read(saved(instance(objective=goal, variables=HOLES)))

    def verdict(values, start="<instantiation>", end="</instantiation>"):
        text = f"{start}<list>h[][]</list><values>{values}</values>{end}"
        return genet.check(problem, genet.read_solution(saved(text, "answer"), problem))

    assert verdict("1 * * 9").broken == ("h[0][1] has no value", "h[1][1] cannot take the value 9")
    with pytest.warns(UserWarning, match="claims the cost '3', but its cost is 6"):
        verdict("1 2 * 3", '<instantiation cost="3">')
    with pytest.raises(InputError, match="has 1000000000000 values for 3"):
        verdict("1x1000000000000")
    with pytest.raises(InputError, match="cut short"):
        verdict("1 2 * 3", end="")
    with pytest.raises(InputError, match="holds no solution: it says 's UNKNOWN'"):
        genet.read_solution(saved("c slow\ns UNKNOWN\n", "answer"), problem)


def test_the_competition_s_lines_and_the_output_file_pass_check(saved, tmp_path, capsys):
    output = str(tmp_path / "answer.xml")
    options = ["--target", "cpu", "--max-cycles", "2000", "--stop-at", "300", "--output", output]
    assert cli.run(["solve", ROOMS, "--competition", *options]) == 0
    lines = capsys.readouterr().out.splitlines()
    costs = [int(line[2:]) for line in lines if line[0] == "o"]
    assert costs == sorted(set(costs), reverse=True) and costs[-1] == 300
    assert lines[len(costs) :][:3] == [
        "s SATISFIABLE",
        'v <instantiation type="solution" cost="300">',
        "v   <list> slot[] room[] seats[] lunch </list>",
    ]
    for answer in (output, saved("\n".join(lines), "printed")):
        assert cli.run(["check", ROOMS, answer, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["cost"] == 300


@pytest.mark.parametrize(
    ("text", "printed", "status"),
    [
        (instance("<circuit> x[] </circuit>"), ["s UNSUPPORTED"], 2),
        (instance(variables='<var id="v"/>'), ["s UNSATISFIABLE"], 1),
        ("p cnf 2 4\n1 2 0 1 -2 0 -1 2 0 -1 -2 0\n", ["s UNKNOWN"], 1),
        ("p cnf 2 2\n1 2 0 -1 0\n", ["s SATISFIABLE", "v -1 2 0"], 0),
        (
            instance(objective="<maximize> v </maximize>", variables='<var id="v"> 7 </var>'),
            [
                *("o 7", "s OPTIMUM FOUND", 'v <instantiation type="solution" cost="7">'),
                *("v   <list> v </list>", "v   <values> 7 </values>", "v </instantiation>"),
            ],
            0,
        ),
    ],
    ids=["unsupported", "unsatisfiable", "unknown", "cnf", "optimum"],
)
def test_each_status_line(text, printed, status, saved, capsys):
    options = ["--competition", "--target", "cpu", "--max-cycles", "20"]
    assert cli.run(["solve", saved(text), *options]) == status
    assert capsys.readouterr().out.splitlines() == printed


def test_sigterm_ends_a_competition_run_with_its_result(saved, capsys, monkeypatch):
    def terminate_twice(*_):
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Competition, "follow", terminate_twice)
    before = signal.getsignal(signal.SIGTERM)
    path = saved("p cnf 2 4\n1 2 0 1 -2 0 -1 2 0 -1 -2 0\n")
    assert cli.run(["solve", path, "--competition", "--target", "cpu"]) == 130
    assert (capsys.readouterr().out, signal.getsignal(signal.SIGTERM)) == ("s UNKNOWN\n", before)


def test_a_result_does_not_replace_another_instance(saved, capsys):
    other = saved(instance(), "other.xml")
    assert cli.run(["solve", ROOMS, "--max-cycles", "1", "--output", other]) == 2
    assert "holds a problem" in capsys.readouterr().err


def test_a_declared_code_page_is_believed_and_a_guessed_one_is_not(tmp_path):
    text = instance(variables='<var id="v" type="symbolic"> Москва </var>')
    path = tmp_path / "file.xml"
    path.write_bytes(f'<?xml version="1.0" encoding="windows-1251"?>\n{text}'.encode("cp1251"))
    assert genet.read(path)["v"].values == ("Москва",)
    path.write_bytes(text.encode("cp1251"))
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        genet.read(path)
