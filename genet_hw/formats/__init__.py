"""The table of file formats. A format is one module with a `FORMAT`, and one line here."""

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from genet_hw.base import BaseProblem, require_problem
from genet_hw.files import PathLike, replacing
from genet_hw.formats import folders, solutions
from genet_hw.formats.format import Format
from genet_hw.formats.source import Source, load
from genet_hw.model.problem import Problem
from genet_hw.result import Result, require_result
from genet_sim.errors import InputError


class Listing(NamedTuple):
    """How a format's files are named, which is known without importing its module."""

    module: str
    suffixes: tuple[str, ...] = ()
    #: If it is a folder, the files in it.
    files: tuple[str, ...] = ()
    optional_files: tuple[str, ...] = ()


FORMATS = {
    "genet": Listing("native.reader", (".genet",)),
    "xcsp3": Listing("xcsp3", (".xcsp3", ".xcsp")),  # not .xml, which a solution may have too
    "col": Listing("dimacs.colouring", (".col",)),
    "cnf": Listing("dimacs.cnf", (".cnf",)),
    "csp": Listing("nogoods", (".csp",)),
    "gap": Listing("gap"),
    "carseq": Listing("carseq"),
    "rlfap": Listing("rlfap", files=("var.txt", "dom.txt", "ctr.txt"), optional_files=("cst.txt",)),
    "tsplib": Listing("tsplib", (".tsp",)),
    "workforce": Listing("workforce", (".workforce",)),
    "function": Listing("function", (".function",)),
    "processors": Listing("processors", (".processors",)),
    "timetable": Listing("exams.timetable", (".timetable",)),
    "toronto": Listing("exams.toronto", (".stu", ".crs")),
    "enrolments": Listing("exams.enrolments", (".csv",)),
}
_SPELLINGS = {"colors": "colours", "maximize": "maximise"}
#: Whoever names a solution file so does not expect JSON in it.
_NOT_JSON = (".csv", ".tour", ".xml")


def format_named(name: str) -> Format:
    if name not in FORMATS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {name!r}")
    found: Format = import_module(f"{__name__}.{FORMATS[name].module}").FORMAT
    return found


def read(path: PathLike, *, format: str | None = None, **options: Any) -> Any:
    """Read a problem file or folder, or standard input for `-`. Content and name tell the format.

    Options: `colours` for a graph, `index` (from 1) for a file of several problems, `maximise`
    for assignment, and `objective` (`cost`, `frequencies` or `largest`) for a frequency problem.
    Enrolments in exams need `slots`.
    """
    given = {_SPELLINGS.get(key, key): own for key, own in options.items() if own is not None}
    if found := _as_folder(path, format):
        name, folder = found
        with Source(str(folder), "").located():
            _require_known(given, name)
        sources = folders.load_all(folder, FORMATS[name].files, FORMATS[name].optional_files)
        problem = format_named(name).read(sources, **given)
    else:
        source = load(path)
        with source.located():
            name = format or _detect(source)
            _require_known(given, name)
            if FORMATS[name].files:
                raise InputError(f"{name} needs a folder with {', '.join(FORMATS[name].files)}")
            problem = format_named(name).read(source, **given)
    problem.source_format = name
    return problem


def _require_known(options: Iterable[str], name: str) -> None:
    if stray := sorted(set(options).difference(format_named(name).options)):
        raise InputError(f"the option {stray[0]} does not apply to a {name} file")


def _as_folder(path: PathLike, format: str | None) -> tuple[str, Path] | None:
    """The format and folder, if the path is a problem's folder or one of the files in it."""
    # Unlike Path, this is False for a path that cannot be looked at, which `load` then explains.
    is_folder = os.fspath(path) != "-" and os.path.isdir(path)  # noqa: PTH112
    folder = Path(path) if is_folder else Path(path).parent
    kinds = {n: kind for n, kind in FORMATS.items() if kind.files and format in (None, n)}
    for name, kind in kinds.items():
        if is_folder and (format or folders.find(folder, kind.files)):
            return name, folder
        is_part = Path(path).name.lower() in kind.files + kind.optional_files
        if is_part and not is_folder and len(folders.find(folder, kind.files)) == len(kind.files):
            return name, folder
    if is_folder and kinds:
        known = "; ".join(f"{name} has {', '.join(kind.files)}" for name, kind in kinds.items())
        raise InputError(f"{folder}: is a directory, and in no known format ({known})")
    return None


def write(problem: BaseProblem, path: PathLike, *, format: str | None = None) -> None:
    """Save a problem in our own format, or in one that the suffix names and that can hold it."""
    require_problem(problem, "write")
    _write_lines(path, lines_of(problem, format, path))


def lines_of(problem: BaseProblem, format: str | None, path: PathLike = "") -> Iterable[str]:
    name = format or _by_suffix(Path(path).suffix.lower()) or _default_format(problem)
    writer = format_named(name).write
    if writer is None:
        raise InputError(f"{name} files can be read but not written")
    if format_named(name).family != problem.family_name:
        raise InputError(f"a {name} file cannot hold a {problem.family_name} problem")
    if isinstance(problem, Problem) and problem.has_costs and name != "genet":
        raise InputError(f"a {name} file cannot hold costs; save the problem as .genet")
    return writer(problem)


def read_solution(path: PathLike, problem: BaseProblem) -> Any:
    """Read a solution from our JSON, or from the usual solution file of the problem's family."""
    require_problem(problem, "read_solution")
    source = load(path)
    with source.located():
        if source.head().startswith(("{", "[")):
            return solutions.read_json(source, problem)
        if isinstance(problem, Problem) and solutions.is_csv(source):
            return solutions.read_csv(source, problem)
        own = format_named(problem.source_format or _default_format(problem))
        return own.read_solution(source, problem)


def write_solution(result: Result, path: PathLike, problem: BaseProblem) -> None:
    """Save a result as JSON, or as the family's usual solution file if the suffix names that."""
    require_result(result, problem, "write_solution")
    require_solution_path(path, problem)
    suffix, lines = Path(path).suffix.lower(), None
    if suffix and result.solution is not None:
        lines = problem.solution_lines(result.solution, suffix)
    _write_lines(path, [result.to_json()] if lines is None else lines)


def require_solution_path(path: PathLike, problem: BaseProblem) -> None:
    """Refuse a path that most likely is a problem's, or that names a form the result lacks."""
    if isinstance(problem, Problem) and Path(path).resolve() in problem.source_files:
        raise InputError(f"{path}: is part of the problem, and so is not overwritten")
    if _holds_a_problem(Path(path)):
        raise InputError(f"{path}: holds a problem, and so is not overwritten")
    suffix = Path(path).suffix.lower()
    if suffix in problem.solution_suffixes:
        return
    if suffix in _NOT_JSON:
        own = " or ".join((".json", *problem.solution_suffixes))
        raise InputError(f"{path}: this problem has no {suffix} solution file; save it as {own}")
    if _by_suffix(suffix):
        raise InputError(f"{path}: is named like a problem file; save the result as .json")


def _holds_a_problem(path: Path) -> bool:
    """Problems and solutions are both named .xml or .csv, so only the content tells them apart."""
    is_xml, is_csv = ".xml" in path.name.lower(), path.suffix.lower() == ".csv"
    if not ((is_xml or is_csv) and os.path.isfile(path)):  # noqa: PTH113
        return False
    try:
        source = load(path)
        return (
            format_named("enrolments").recognises(source) if is_csv else "<instance" in source.text
        )
    except InputError:
        return False


def _write_lines(path: PathLike, lines: Iterable[str]) -> None:
    with replacing(path) as file:
        file.writelines(line + "\n" for line in lines)


def _default_format(problem: BaseProblem) -> str:
    for name in FORMATS:
        if format_named(name).family == problem.family_name:
            return name
    raise InputError(f"a {problem.family_name} problem has no file format")


def _by_suffix(suffix: str) -> str | None:
    return next((name for name, format in FORMATS.items() if suffix in format.suffixes), None)


def _detect(source: Source) -> str:
    by_suffix = _by_suffix(source.suffix)
    if by_suffix and format_named(by_suffix).recognises(source):
        return by_suffix
    by_content = [name for name in FORMATS if format_named(name).recognises(source)]
    # Content wins over a misleading name, unless it is no more than rows of numbers.
    name = next((name for name in by_content if FORMATS[name].suffixes), by_suffix)
    if name is None and not by_content:
        raise InputError(f"is in no known format; name one with --format ({', '.join(FORMATS)})")
    return name or by_content[0]
