"""A small file of every format, and the ways in which files are saved and damaged."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import warnings
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import genet_hw as genet
from genet_hw.formats import lines_of
from tests.conftest import EXAMPLES

_FILES = Path(__file__).parent / "files"
#: For each sample. Set GENET_MUTATIONS for a longer hunt.
MUTATIONS = int(os.environ.get("GENET_MUTATIONS", 100))


@dataclass(frozen=True, eq=False)
class Sample:
    format: str
    #: Among our own files or the examples. Of a problem in several files, the one that is changed.
    name: str
    options: dict = field(default_factory=dict)
    #: The suffixes of its solution files, besides .json.
    answers: tuple = ()
    #: Whether it says how much it holds. If not, a cut between two lines cannot be seen.
    is_counted: bool = True
    comment: str | None = "# {}"

    def __str__(self):
        return self.name

    @property
    def path(self):
        return (_FILES if (_FILES / self.name).exists() else EXAMPLES) / self.name

    @property
    def text(self):
        return self.path.read_text(encoding="utf-8")

    def placed(self, folder):
        """Copies it with the files that belong to it, and gives its new path."""
        for part in self.path.parent.glob("*.*" if "/" in self.name else f"{self.path.stem}.*"):
            shutil.copyfile(part, folder / part.name)
        return folder / self.path.name

    def read(self, path=None):
        return genet.read(path or self.path, **self.options)


SAMPLES = [
    Sample("genet", "map.genet"),
    Sample("genet", "five_variables.genet"),
    Sample("genet", "meetings.genet"),
    Sample("genet", "workshop.genet"),
    Sample("xcsp3", "rooms.xml", answers=(".xml",), comment="<!-- {} -->"),
    Sample("col", "petersen.col", {"colours": 3}),
    Sample("cnf", "committee.cnf"),
    Sample("wcnf", "shifts.wcnf"),
    Sample("edges", "ring.edgelist", {"colours": 3}, is_counted=False),
    Sample("csp", "triangle.csp", is_counted=False),
    Sample("carseq", "cars.txt"),
    Sample("gap", "couriers.txt"),
    *(
        Sample("rlfap", f"radio_links/{part}.txt", is_counted=part in ("var", "dom"))
        for part in ("var", "dom", "ctr", "cst")
    ),
    Sample("tsplib", "board.tsp", answers=(".tour",)),
    Sample("workforce", "engineers.toml", answers=(".csv",), is_counted=False),
    Sample("function", "ripples.toml", is_counted=False),
    Sample("function", "bounded.function", is_counted=False),
    Sample("processors", "processors.toml"),
    Sample("timetable", "rules.timetable", is_counted=False),
    Sample("toronto", "year.stu", {"slots": 5}, answers=(".sol",)),
    Sample("enrolments", "register.csv", {"slots": 4}, (".csv",), is_counted=False, comment=None),
]

SAVINGS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "next line": lambda text: text.replace("\n", "\x85").encode(),
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 and ctrl-z": lambda text: text.encode("utf-16") + b"\x1a",
    "utf-16-le unmarked": lambda text: text.encode("utf-16-le"),
    "utf-16-be unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "utf-32-be unmarked": lambda text: text.encode("utf-32-be"),
    "blank lines and indents": lambda text: ("\n" + text.replace("\n", " \n\n\t")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "ctrl-z and nul": lambda text: text.encode() + b"\x1a\0",
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
    "lzma": lambda text: lzma.compress(text.encode(), lzma.FORMAT_ALONE, preset=0),
}

_STRAYS = [
    *("", "-1", "0", "1", "9" * 12, "9" * 20, "9" * 400, "9" * 5000, "1e999", "nan", "0.5", "-0"),
    *"()[]{}<>\"'\\=,;:*%#&\n\té²٣",
    *("in", "as", "..", "0..1000000000000", "true", "[]", "%...", "\ud7ff"),
]


def damaged(text, rng):
    """With a few words, or a line, replaced, repeated, moved or lost."""
    is_by_line = rng.random() < 0.2
    parts = text.splitlines(keepends=True) if is_by_line else re.findall(r"\w+|\s+|\W", text)
    words = [place for place, part in enumerate(parts) if not part.isspace()]
    for _ in range(rng.choice((1, 1, 2, 3))):
        place = rng.choice(words) if rng.random() < 0.9 else rng.randrange(len(parts))
        alike = [part for part in parts if part.isdigit() == parts[place].isdigit()]
        choices = [[""], alike, [parts[place] * 2]] + [_STRAYS] * 2 * (not is_by_line)
        parts[place] = rng.choice(rng.choice(choices))
    return "".join(parts)


def briefly_solved(problem):
    return genet.solve(problem, target="cpu", replicas=1, threads=1, max_cycles=2)


def meaning(problem):
    """Equal for equal problems: their file if they can be written, or else a short search."""
    try:
        text = " ".join(" ".join(lines_of(problem, None)).replace("\\", "").split())
        return re.sub(r"at line \d+", "", text)
    except genet.InputError:
        result = briefly_solved(problem)
        return result.solution, result.cost, result.violations


@cache
def clean_meaning(sample):
    with warnings.catch_warnings(action="error"):
        problem = sample.read()
    assert problem.source_format == sample.format
    return meaning(problem)
