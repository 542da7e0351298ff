"""Knows the formats that are not read, so that none is mistaken for one that is."""

import re
from typing import NamedTuple

import numpy as np

from genet_hw.formats.source import Source, UnsupportedError

_AS_MODEL = "convert it to XCSP3, or state the model in Python"
_AS_GRAPH = "save the graph as an edge list or in DIMACS form"
_TOP_CHARACTERS = 2**16
#: Files of numbers are examined up to this size.
_MOST_CHARACTERS = 2**25


class _Foreign(NamedTuple):
    """A format, how its files are named, and a pattern for the start of some line near the top."""

    what: str
    advice: str
    suffixes: tuple[str, ...]
    pattern: str


_FORMATS = (
    _Foreign("a Matrix Market file", _AS_GRAPH, (".mtx",), r"%+\s*MatrixMarket"),
    _Foreign(
        "a pseudo-Boolean problem (OPB)",
        _AS_MODEL,
        (".opb", ".wbo"),
        r"\* *#variable=|(?:min:\s*)?[+-]?[0-9]+ +~?x[0-9]+ .*;$",
    ),
    _Foreign("a linear program (MPS)", _AS_MODEL, (".mps", ".qps"), r"ROWS\n\s*[NLGE]\s|ENDATA$"),
    _Foreign(
        "a linear program (LP)",
        _AS_MODEL,
        (".lp",),
        r"(?:subject to|such that|s\.t\.|st):?$|(?:min|max)(?:imi[sz]e)?:.*;$",
    ),
    _Foreign(
        "a FlatZinc or MiniZinc model",
        _AS_MODEL,
        (".fzn", ".mzn", ".dzn"),
        r"(?:var|array|constraint|predicate|solve|include)\b.*;$",
    ),
    _Foreign("an SMT-LIB script", _AS_MODEL, (".smt2", ".smt"), r"\((?:set-logic|declare-\w+) "),
    _Foreign("an AMPL model", _AS_MODEL, (".nl", ".mod"), r"g[0-9]+ [0-9 ]+\s# problem"),
    _Foreign("an AIGER circuit", "convert it to CNF", (".aag",), r"\Aaag(?: [0-9]+){5}"),
    _Foreign(
        "a weighted CSP (toulbar2)",
        _AS_MODEL,
        (".wcsp", ".cfn"),
        r"\A[a-z]\S*(?: [0-9]+){4}\n[0-9 ]+$",
    ),
    _Foreign("a graphical model (UAI)", _AS_MODEL, (".uai",), r"\A(?:MARKOV|BAYES)$"),
    _Foreign("a graph in GML", _AS_GRAPH, (".gml",), r"graph\s*\["),
    _Foreign(
        "a graph in DOT",
        _AS_GRAPH,
        (".dot", ".gv"),
        r"(?:strict +)?(?:di)?graph\b[^\n{]*\s*\{(?![}'])",
    ),
    _Foreign("a Pajek network", _AS_GRAPH, (".net", ".paj"), r"\*vertices\s"),
    _Foreign("a graph in LEDA's form", _AS_GRAPH, (".gw",), r"LEDA\.GRAPH"),
    _Foreign("a graph in graph6 or sparse6", _AS_GRAPH, (".g6", ".s6"), r">>(?:graph|sparse)6<<"),
    _Foreign(
        "an adjacency list", _AS_GRAPH, (".adjlist", ".adj"), r"# GMT \w+ \w+ +[0-9]+ [0-9:]+ "
    ),
    _Foreign(
        "a bipartite network that numbers each side from 1",
        "give the sides different names",
        (),
        r"\A% bip\b",
    ),
    _Foreign("a METIS graph", _AS_GRAPH, (".metis", ".hgr"), r"(?!)"),
    _Foreign("a Steiner tree problem (STP)", _AS_GRAPH, (".stp",), r"33D32945 STP"),
    _Foreign("JSON", "a problem is not read from JSON", (".json",), r"\A\s*[{\[]\s*[\"{\[]"),
)
_HEADER = re.compile(
    r"^[^\S\n]*p[ \t]+([a-z][\w+-]{0,20})(?:[ \t]+[0-9]+){2,}[ \t]*$|^p (inccnf)$", re.I | re.M
)
_NUMBERS = re.compile(r"[-+0-9.eE\s,]+")


def refuse_foreign(source: Source) -> None:
    """Refuse a file that its content or its name shows to be in a format that is not read."""
    top = source.text[:_TOP_CHARACTERS]
    marked = (
        each for each in _FORMATS if re.search(rf"^[^\S\n]*+(?:{each.pattern})", top, re.I | re.M)
    )
    named = (each for each in _FORMATS if source.suffix in each.suffixes)
    if found := next(marked, None) or next(named, None):
        raise UnsupportedError(f"is {found.what}, which is not read; {found.advice}")
    header = _HEADER.search(top)
    if header and header[0].lower().split() == source.head("c", "#").split():
        raise UnsupportedError(
            f"is a DIMACS file of the kind {header[1] or header[2]!r}, which is not read; "
            "edge, col, cnf and wcnf are"
        )
    if re.match(r"(?:c.*\n)*+(?:e [0-9]+ [0-9]+.*\n){2}", top) and source.suffix != ".col":
        raise UnsupportedError("has the edges of a DIMACS graph, but no header 'p edge ...'")
    if source.suffix not in (".stu", ".edgelist", ".edges", ".el") and (shape := _shape(source)):
        raise UnsupportedError(
            f"looks like {shape}, which is not read; if it is not, give --format"
        )


def _shape(source: Source) -> str | None:
    """Name the foreign format that a file of bare numbers fits exactly, if there is one."""
    if len(source.text) > _MOST_CHARACTERS:
        return None
    text = re.sub(r"(?m)^[^\S\n]*[%#c].*\n", "", source.text).lstrip()
    if not _NUMBERS.fullmatch(text):
        return None
    lines = text.replace(",", " ").split("\n")[:-1]
    head = lines[0].split()
    if all(re.search(r"\s0\s*$", line) for line in lines if line) and head and head[0][0] == "-":
        return "CNF without its header 'p cnf ...'"
    if 2 < len(head) == len(lines) and _is_matrix([line.split() for line in lines]):
        return "an adjacency or distance matrix"
    if not 2 <= len(head) <= 4 or not all(word.isdigit() and len(word) < 10 for word in head):
        return None
    if 0 <= int(head[0]) - len(lines) + 1 <= len(lines) and _is_metis(head, lines[1:]):
        return "a METIS graph"
    rows = [line.split() for line in lines[1:] if line.strip()]
    return (
        "a job-shop problem"
        if len(head) == 2 and _is_job_shop(int(head[0]), int(head[1]), rows)
        else None
    )


def _is_matrix(rows: list[list[str]]) -> bool:
    """Tell whether the rows are a square with zeros on its diagonal, symmetric or all 0 and 1."""
    try:
        square = np.array(rows, np.float64)
    except ValueError:
        return False
    is_likely = (square == square.T).all() or np.isin(square, (0, 1)).all()
    return bool(is_likely and not square.diagonal().any())


def _is_metis(head: list[str], lines: list[str]) -> bool:
    """Tell whether each vertex, from 1, has a line of neighbours that all list it in turn."""
    edges, code = int(head[1]), (head[2] if len(head) > 2 else "").zfill(3)
    skipped = (code[0] == "1") + (code[1] == "1") * (int(head[3]) if len(head) > 3 else 1)
    pairs = {
        (str(vertex), other)
        for vertex, line in enumerate(lines, 1)
        for other in line.split()[skipped :: 1 + (code[2] == "1")]
    }
    return 0 < len(pairs) == 2 * edges and all(a != b and (b, a) in pairs for a, b in pairs)


def _is_job_shop(jobs: int, machines: int, rows: list[list[str]]) -> bool:
    """Tell whether each job has a line of pairs, which name every machine once."""
    if not 0 < jobs == len(rows) or machines < 2 or {*map(len, rows)} != {2 * machines}:
        return False
    return all(set(row[::2]) == set(map(str, range(machines))) for row in rows)
