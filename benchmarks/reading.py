"""Whether reading and lowering grow linearly, up to ten times each family's largest public file.

./run python -m benchmarks.reading [FAMILY...]

The files are made here, in the shape of the public one that is named. Lowering is all that `solve`
does ahead of its first cycle, and its check of the answer. Times are one thread's CPU time.
"""

import gc
import itertools
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import genet_hw as genet
from benchmarks.common import heading, machine, row

Files = dict[str, Iterable[str]]
FREQUENCIES = " ".join(str(16 + 14 * step) for step in range(40))


def pairs(size: int, count: int) -> list[tuple[int, int]]:
    """Distinct, of numbers from 0."""
    found: set[tuple[int, int]] = set()
    while len(found) < count:
        low, high = sorted(random.sample(range(size), 2))
        found.add((low, high))
    return sorted(found)


def numbers(count: int, least: int, most: int) -> str:
    return " ".join(str(random.randint(least, most)) for _ in range(count))


def col(scale: int) -> Files:
    edges = [f"e {a + 1} {b + 1}" for a, b in pairs(500 * scale, 62_624 * scale)]
    return {"a.col": [f"p edge {500 * scale} {len(edges)}", *edges]}


def cnf(scale: int) -> Files:
    scopes = (random.sample(range(1, 250 * scale + 1), 3) for _ in range(1065 * scale))
    clauses = [" ".join(str(random.choice((v, -v))) for v in scope) + " 0" for scope in scopes]
    return {"a.cnf": [f"p cnf {250 * scale} {len(clauses)}", *clauses]}


def csp(scale: int) -> Files:
    nogoods = [f"({a} {b})" for a, b in itertools.product(range(23), repeat=2)]
    scopes = pairs(50 * scale, 544 * scale)
    return {"a.csp": (f"{x} {y}: {' '.join(random.sample(nogoods, 132))}" for x, y in scopes)}


def carseq(scale: int) -> Files:
    classes = (f"{number} {8 * scale} {numbers(5, 0, 1)}" for number in range(25))
    return {"a.txt": [f"{200 * scale} 5 25", "1 2 1 2 1", "2 3 3 5 5", *classes]}


def gap(scale: int) -> Files:
    jobs = 600 * scale
    rows = [numbers(jobs, 1, 100) for _ in range(40)]
    return {"a.txt": [f"20 {jobs}", *rows, numbers(20, 2 * jobs, 3 * jobs)]}


def rlfap(scale: int) -> Files:
    rules = pairs(916 * scale, 5744 * scale)
    return {
        "var.txt": (f"{link} 1" for link in range(916 * scale)),
        "dom.txt": [f"1 40 {FREQUENCIES}"],
        "ctr.txt": (f"{a} {b} C > {numbers(1, 1, 60)} {numbers(1, 1, 2)}" for a, b in rules),
        "cst.txt": ["a1 = 10", "a2 = 1"],
    }


def tsplib(scale: int) -> Files:
    head = [f"DIMENSION: {4461 * scale}", "EDGE_WEIGHT_TYPE: EUC_2D", "NODE_COORD_SECTION"]
    cities = (f"{city + 1} {numbers(2, 0, 10**7)}" for city in range(4461 * scale))
    return {"a.tsp": [*head, *cities, "EOF"]}


def toronto(scale: int) -> Files:
    exams = range(1, 2419 * scale + 1)
    students = (random.sample(exams, 4) for _ in range(30_029 * scale))
    return {"a.stu": (" ".join(f"{exam:04}" for exam in own) for own in students)}


def xcsp3(size: int, domain: str, groups: Iterable[tuple[str, Iterable[str]]]) -> Iterator[str]:
    yield '<instance format="XCSP3" type="CSP">'
    yield f'<variables><array id="x" size="[{size}]"> {domain} </array></variables><constraints>'
    for template, args in groups:
        yield from ("<group>", template, *(f"<args> {each} </args>" for each in args), "</group>")
    yield "</constraints></instance>"


def xcsp3_tables(scale: int) -> Files:
    rows = "".join(f"({value},{value})" for value in range(15))
    template = f"<extension><list> %0 %1 </list><conflicts> {rows} </conflicts></extension>"
    args = (f"x[{a}] x[{b}]" for a, b in pairs(225 * scale, 3400 * scale))
    return {"a.xml": xcsp3(225 * scale, "0..14", [(template, args)])}


def xcsp3_expressions(scale: int) -> Files:
    args = (f"x[{a}] x[{b}] {numbers(1, 1, 60)}" for a, b in pairs(400 * scale, 2800 * scale))
    template = "<intension> gt(dist(%0,%1),%2) </intension>"
    return {"a.xml": xcsp3(400 * scale, FREQUENCIES, [(template, args)])}


def xcsp3_sums(scale: int) -> Files:
    scopes = (random.sample(range(400 * scale), 10) for _ in range(1300 * scale))
    args = (" ".join(f"x[{place}]" for place in scope) for scope in scopes)
    weights = f"<coeffs> {numbers(10, 1, 9)} </coeffs>"
    template = f"<sum><list> %... </list>{weights}<condition> (le,250) </condition></sum>"
    return {"a.xml": xcsp3(400 * scale, "0..9", [(template, args)])}


def native(scale: int) -> Files:
    names = " ".join(f"x{place}" for place in range(400 * scale))
    scopes = (random.sample(range(400 * scale), 3) for _ in range(3300 * scale))
    lines = (f"require x{a} + 2 * x{b} <= x{c} + 9" for a, b, c in scopes)
    return {"a.genet": ["genet 1", f"var {names} in 0..9", *lines, "end"]}


#: What makes its files, the public file that they are shaped like, and the options of `read`.
FAMILIES: dict[str, tuple[Callable[[int], Files], str, dict[str, Any]]] = {
    "col": (col, "DSJC500.5", {"colours": 48}),
    "cnf": (cnf, "uf250-01", {}),
    "csp": (csp, "frb50-23-1", {}),
    "carseq": (carseq, "90-01", {}),
    "gap": (gap, "gapd", {}),
    "rlfap": (rlfap, "scen08", {}),
    "tsplib": (tsplib, "fnl4461", {}),
    "toronto": (toronto, "pur93", {"slots": 42}),
    "xcsp3-tables": (xcsp3_tables, "qcp-15-120-00", {}),
    "xcsp3-expressions": (xcsp3_expressions, "Rlfap-graph-04", {}),
    "xcsp3-sums": (xcsp3_sums, "none", {}),
    "genet": (native, "none", {}),
}


def measure(family: str, scale: int, repeats: int) -> tuple[int, float, float]:
    """Bytes, and the least seconds of reading and of lowering."""
    make, _, options = FAMILIES[family]
    random.seed(0)
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for name, lines in make(scale).items():
            paths.append(Path(folder, name))
            paths[-1].write_text("\n".join(lines) + "\n", encoding="utf-8")
        reading, lowering = [], []
        for _ in range(repeats):
            gc.collect()
            began = time.process_time()
            problem = genet.read(paths[0], **options)
            read = time.process_time()
            genet.solve(problem, target="cpu", replicas=1, threads=1, max_cycles=0)
            reading.append(read - began)
            lowering.append(time.process_time() - read)
            del problem
        return sum(path.stat().st_size for path in paths), min(reading), min(lowering)


def main() -> None:
    print(machine())
    heading("family", "shaped like", "kB", "reading, s", "growth", "lowering, s", "growth")
    for family in sys.argv[1:] or FAMILIES:
        (size, *small), (large_size, *large) = measure(family, 1, 2), measure(family, 10, 1)
        cells = [family, FAMILIES[family][1], f"{size / 1e3:,.1f} to {large_size / 1e3:,.1f}"]
        for before, after in zip(small, large, strict=True):
            cells += [f"{before:.3f} to {after:.3f}", f"{after / before:.1f}"]
        row(cells)


if __name__ == "__main__":
    with genet.raised_limits(exams=25_000):
        main()
