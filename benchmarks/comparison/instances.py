"""Finds the instances in a folder of any layout, and what is known about them."""

import hashlib
import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any

import genet_hw as genet
from benchmarks.solvers import SOLVERS, structure
from genet_hw import formats
from genet_hw.families.tables import Role, plain
from genet_hw.formats import folders, spreadsheets
from genet_hw.formats.detection import detect
from genet_hw.formats.source import load

BEST_KNOWN = "best-known.csv"
_COLUMNS = ("instance", "best_known", "parameter", "proven_optimal")
#: Options of `genet.read`, and then our own.
OPTIONS = ("colours", "slots", "index", "objective", "maximise", "target", "prove")
#: A cost that is not whole is known only to so many digits.
_TOLERANCE = 1e-6
Options = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Instance:
    name: str
    path: Path
    format: str
    #: For `genet.read`.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Whether it has a solution, if that is known.
    is_satisfiable: bool | None = None
    best_known: float | None = None
    #: The cost at which a run has finished.
    target: float | None = None
    #: Only a proof of optimality finishes a run.
    needs_proof: bool = False
    #: The solvers that have a model for it.
    solvers: tuple[str, ...] = ()
    digest: str = ""

    def read(self) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return genet.read(self.path, **self.options)

    def known(self) -> float:
        """The best known cost, for a study that cannot do without it."""
        if self.best_known is None:
            raise ValueError(f"no {BEST_KNOWN} gives a cost for {self.name}")
        return self.best_known


@dataclass(frozen=True)
class Choice:
    """`PATTERN[:OPTION[=VALUE],...]`: some files, and what to change about their instances."""

    pattern: str
    options: Options

    @classmethod
    def parse(cls, text: str) -> "Choice":
        pattern, _, options = text.partition(":")
        given = parse_options(options.split(","))
        if unknown := sorted(given.keys() - OPTIONS):
            raise ValueError(f"an option must be one of {', '.join(OPTIONS)}, not {unknown[0]!r}")
        if isinstance(given.get("target"), str | bool):
            raise ValueError(f"target must be a number, not {given['target']!r}")
        return cls(pattern, given)

    def matches(self, relative: Path) -> bool:
        names = (relative.as_posix(), relative.name, stem_of(relative), *relative.parts[:-1])
        return any(name == self.pattern or fnmatch(name, self.pattern) for name in names)


def parse_options(words: Sequence[str]) -> Options:
    """Of `NAME=VALUE`. A name alone is true."""
    parts = (word.strip().partition("=") for word in words if word.strip())
    return {name.strip(): _value(text.strip()) if sign else True for name, sign, text in parts}


def _value(text: str) -> Any:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        number = float(text)
        return int(number) if number.is_integer() else number
    return {"true": True, "false": False}.get(text.lower(), text)


def stem_of(path: Path) -> str:
    """Without its suffixes, of which the 5 of DSJC125.5 is not one."""
    name = re.sub(r"\.(gz|bz2|xz|lzma)$", "", path.name, flags=re.IGNORECASE)
    return re.sub(r"(?<=.)\.[A-Za-z]\w*$", "", name)


def find(
    folder: Path,
    choices: Sequence[Choice] = (),
    families: Collection[str] = (),
    skipped: Path | None = None,
) -> tuple[list[Instance], dict[str, str]]:
    """The instances, and for each chosen file that gives none, the reason."""
    folder = folder.resolve()
    root = folder.parent if folder.is_file() or _is_problem(folder) else folder
    paths = list(_candidates(folder, skipped and skipped.resolve()))
    known = cache(_best_known)
    found: list[Instance] = []
    unusable: dict[str, str] = {}
    for path in paths:
        relative = path.relative_to(root)
        wanted = [c.options for c in choices if c.matches(relative)] if choices else [{}]
        with _explaining(path, relative.as_posix(), unusable):
            if not wanted or (format := _format_of(path)) not in (families or formats.FORMATS):
                continue
            # The nearest list counts, which may be beside the folder if that holds one family.
            lists = (known(above) for above in path.parents[: len(relative.parts) + 1])
            rows = next(filter(None, (own.get(stem_of(path).lower()) for own in lists)), [])
            for options in wanted:
                for facts in _variants(path, format, rows, options):
                    part = f", problem {facts['index']}" if "index" in facts else ""
                    with _explaining(path, f"{relative.as_posix()}{part}", unusable, format):
                        found.append(_instance(path, format, facts | options, options))
    for choice in choices:
        if not any(choice.matches(path.relative_to(root)) for path in paths):
            raise ValueError(f"nothing in {folder} matches {choice.pattern!r}")
    found = list({(each.path, each.name): each for each in found}.values())
    counts = Counter(each.name for each in found)
    for place, each in enumerate(found):
        if counts[each.name] > 1:
            rest = each.name.removeprefix(stem_of(each.path))
            found[place] = replace(each, name=each.path.relative_to(root).as_posix() + rest)
    return found, unusable


@contextmanager
def _explaining(path: Path, name: str, reasons: dict[str, str], format: str = "") -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        reason = re.sub(r"^(\d+):", r"line \1:", str(error).removeprefix(str(path)).lstrip(": "))
        reasons[name] = f"read as {format}: {reason}" if format else reason


def named(folder: Path, name: str, format: str) -> list[Instance]:
    """The instances of one file, for a study that cannot do without them."""
    found, unusable = find(folder, [Choice(name, {})], [format])
    if not found:
        raise ValueError(f"{folder} has no usable {format} file {name}: {unusable}")
    return found


def _is_problem(folder: Path) -> bool:
    kinds = (kind for kind in formats.FORMATS.values() if kind.files)
    try:
        return any(len(folders.find(folder, k.files)) == len(k.files) for k in kinds)
    except genet.InputError:
        return False


def _candidates(path: Path, skipped: Path | None, above: Sequence[Path] = ()) -> Iterator[Path]:
    if not path.is_dir() or not os.access(path, os.R_OK) or _is_problem(path):
        yield path
    elif path.resolve() not in above:  # a link may lead back up
        for entry in sorted(path.iterdir()):
            if not entry.name.startswith(".") and entry.name != BEST_KNOWN and entry != skipped:
                yield from _candidates(entry, skipped, [*above, path.resolve()])


def _format_of(path: Path) -> str:
    if path.is_dir() and (found := formats.as_folder(path, None)):
        return found[0]
    if not path.is_file():
        raise ValueError("is not a regular file")
    with warnings.catch_warnings(action="ignore"):
        source = load(path)
    try:
        return detect(source, ())
    except genet.InputError:
        raise ValueError("is in no known format") from None


def _best_known(folder: Path) -> dict[str, list[dict[str, str]]]:
    """Its rows by instance."""
    if not (path := folder / BEST_KNOWN).is_file():
        return {}
    source = load(path)
    header = spreadsheets.find_header(source, [Role(title, [title]) for title in _COLUMNS[:2]])
    if header is None:
        raise ValueError(f"{BEST_KNOWN} needs the columns instance and best_known")
    titles = [title for title in _COLUMNS if plain(title) in map(plain, header.titles)]
    rows: dict[str, list[dict[str, str]]] = {}
    with source.located():
        for cells in spreadsheets.columns(source, [Role(title, [title]) for title in titles]):
            rows.setdefault(cells[0].lower(), []).append(dict(zip(titles, cells, strict=True)))
    return rows


def _facts(row: Mapping[str, str], format: str) -> Options | None:
    """Options, with `best` and `satisfiable`. None for a row about something else."""
    facts = parse_options(row.get("parameter", "").split(";"))
    if "problem" in facts:
        facts["index"] = facts.pop("problem")
    if facts.pop("sense", None) == "max" and format == "gap":
        facts["maximise"] = True
    facts.pop("status", None)
    if facts.keys() - OPTIONS:
        return None
    if (text := row["best_known"]).upper() in ("SAT", "UNSAT"):
        return facts | {"satisfiable": text.upper() == "SAT"}
    if not text:
        return facts
    if isinstance(best := _value(text), str | bool) or not math.isfinite(best):
        raise ValueError(f"{BEST_KNOWN} gives it {text!r}, which is no number, SAT or UNSAT")
    if format == "col":
        is_least = row.get("proven_optimal", "").lower() == "yes"
        return {"colours": best, "enough": best, "is_least": is_least} | facts
    return facts | {"best": best, "satisfiable": True}


def _variants(
    path: Path, format: str, rows: Sequence[Mapping[str, str]], wanted: Options
) -> list[Options]:
    """A file may hold several problems, or be listed with several options."""
    listed = [facts for row in rows if (facts := _facts(row, format)) is not None]
    posed = {
        key: wanted[key] for key in ("slots", "index", "objective", "maximise") if key in wanted
    }
    # What is known under one option says nothing under another.
    if fitting := [f for f in listed if all(f.get(k, False) == v for k, v in posed.items())]:
        return fitting
    if format in ("gap", "carseq") and "index" not in wanted:
        try:
            Instance(name="", path=path, format=format).read()
        except genet.InputError as error:
            if several := re.search(r"holds (\d+) problems", str(error)):
                return [{"index": index + 1} for index in range(int(several[1]))]
    return [{}]


def _by_rule(draft: Instance) -> Options:
    """Colours and slots that nobody gave, from what a greedy colouring needs."""
    if draft.format in ("col", "edges") and "colours" not in draft.options:
        graph = structure.colouring_graph(replace(draft, options={"colours": 1}).read())
        fewer = structure.greedy_colours(graph) * 9 // 10
        return {"colours": max(fewer, len(structure.large_clique(graph)), 1)}
    if draft.format in ("toronto", "enrolments") and "slots" not in draft.options:
        problem = replace(draft, options={"slots": 1}).read()
        graph = structure.graph_of(len(problem.exams), problem.exam_graph().edges.tolist())
        return {"slots": structure.greedy_colours(graph)}
    return {}


def _instance(path: Path, format: str, facts: Options, wanted: Options) -> Instance:
    options = {key: facts[key] for key in OPTIONS[:-2] if facts.get(key, False) is not False}
    draft = Instance(name="", path=path, format=format, options=options)
    options |= _by_rule(draft)
    problem = draft.read()
    has_objective = problem.has_costs if isinstance(problem, genet.Problem) else True
    if not has_objective and (facts.get("prove") or "target" in wanted):
        raise ValueError("has no objective, so neither prove nor target applies")

    is_satisfiable = facts.get("satisfiable")
    if "enough" in facts and (options["colours"] >= facts["enough"] or facts["is_least"]):
        is_satisfiable = options["colours"] >= facts["enough"]
    target = (
        None if facts.get("prove") or not has_objective else facts.get("target", facts.get("best"))
    )
    if target is not None and (isinstance(target, float) or format == "function"):
        target += _TOLERANCE * (abs(target) or 1) * (-1 if problem.is_maximised else 1)

    words = {"colours": "{} colours", "slots": "{} slots", "index": "problem {}", "objective": "{}"}
    parts = [words.get(key, "maximised").format(options[key]) for key in OPTIONS if key in options]
    parts += ["proof"] if facts.get("prove") else []
    parts += [f"to {wanted['target']}"] if "target" in wanted else []
    files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
    return replace(
        draft,
        name=", ".join([stem_of(path), *parts]),
        is_satisfiable=is_satisfiable,
        best_known=facts.get("best"),
        target=target,
        needs_proof=bool(facts.get("prove")),
        solvers=tuple(
            name
            for name, solver in SOLVERS.items()
            if solver.fits(problem, format) and (solver.can_prove or not facts.get("prove"))
        ),
        digest=hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:16],
    )
