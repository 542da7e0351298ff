"""Reads and writes problems and solutions, in the formats that catalogue.py lists."""

import os
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from genet_hw.base import BaseProblem, require_problem
from genet_hw.families.tables import Columns
from genet_hw.files import PathLike, replacing
from genet_hw.formats import folders, solutions
from genet_hw.formats.catalogue import FORMATS, by_suffix, format_named
from genet_hw.formats.detection import detect, explaining_a_guess
from genet_hw.formats.source import Source, load
from genet_hw.model.problem import Problem
from genet_hw.result import Result, require_result
from genet_sim.errors import InputError

__all__ = [
    "FORMATS",
    "as_folder",
    "format_named",
    "lines_of",
    "read",
    "read_solution",
    "require_solution_path",
    "write",
    "write_solution",
]

_SPELLINGS = {"colors": "colours", "maximize": "maximise"}
#: Whoever names a solution file so does not expect JSON in it.
_NOT_JSON = (".csv", ".tour", ".xml")


def read(path: PathLike, *, format: str | None = None, **options: Any) -> Any:
    """Read a problem file, and report through `logging` which columns of a table were read.

    Args:
        path: a file or folder, or `-` for standard input.
        format: by default, its content and name tell.
        options: `colours` for a graph, `slots` for enrolments, `index` (from 1) for a file of
            several problems, `maximise` for assignment, and `objective` (`cost`, `frequencies` or
            `largest`) for a frequency problem. For a table, `columns` maps each role to the title
            of its column or to several titles, as in `{"exam": ["Subject", "Number"]}`.
    """
    given = {_SPELLINGS.get(key, key): own for key, own in options.items() if own is not None}
    if found := as_folder(path, format):
        name, folder = found
        with Source(str(folder), "").located():
            _require_known(given, name)
        sources = folders.load_all(folder, FORMATS[name].files, FORMATS[name].optional_files)
        problem = format_named(name).read(sources, **given)
    else:
        source = load(path)
        with source.located():
            source.columns = _column_choice(given.get("columns"))
            name = format or detect(source, given)
            _require_known(given, name)
            if FORMATS[name].files:
                raise InputError(f"{name} needs a folder with {', '.join(FORMATS[name].files)}")
            given.pop("columns", None)
            with nullcontext() if format else explaining_a_guess(name):
                problem = format_named(name).read(source, **given)
    problem.source_format = name
    return problem


def _require_known(options: Iterable[str], name: str) -> None:
    """Refuse an option that the format does not take."""
    if stray := sorted(set(options).difference(format_named(name).options)):
        raise InputError(f"the option {stray[0]} does not apply to a {name} file")


def as_folder(path: PathLike, format: str | None) -> tuple[str, Path] | None:
    """Return the format and folder, if the path is a problem's folder or a file in one."""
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
    """Save a problem.

    Args:
        problem: of any family that has a file format.
        path: the file, which is replaced only once the new one is whole.
        format: by default the one that the suffix names, or else the family's own.
    """
    require_problem(problem, "write")
    _write_lines(path, lines_of(problem, format, path))


def lines_of(problem: BaseProblem, format: str | None, path: PathLike = "") -> Iterable[str]:
    """Return the lines of a problem's file, in the format that is named or that suits the path."""
    name = format or by_suffix(Path(path).suffix.lower()) or _default_format(problem)
    writer = format_named(name).write
    if writer is None:
        raise InputError(f"{name} files can be read but not written")
    if format_named(name).family != problem.family_name:
        raise InputError(f"a {name} file cannot hold a {problem.family_name} problem")
    if isinstance(problem, Problem) and problem.has_costs and name != "genet":
        raise InputError(f"a {name} file cannot hold costs; save the problem as .genet")
    return writer(problem)


def read_solution(path: PathLike, problem: BaseProblem, *, columns: Columns | None = None) -> Any:
    """Read a solution from our JSON, or from the usual solution file of the problem's family.

    Args:
        path: the file, or `-` for standard input.
        problem: the one that it solves, which gives its names their meaning.
        columns: for a CSV file, the title of each role's column, as in `{"slot": "Period"}`.
    """
    require_problem(problem, "read_solution")
    source = load(path)
    with source.located():
        source.columns, source.column_option = _column_choice(columns), "--solution-column"
        if source.head().startswith(("{", "[")):
            solution = solutions.read_json(source, problem)
        elif isinstance(problem, Problem) and solutions.is_csv(source):
            solution = solutions.read_csv(source, problem)
        else:
            own = format_named(problem.source_format or _default_format(problem))
            solution = own.read_solution(source, problem)
        if columns and not source.is_read_as_table:
            raise InputError("is not a table, so it has no columns to name")
    return solution


def _column_choice(columns: object) -> Columns:
    """Check the form of the user's choice of columns. Each reader checks its roles."""
    if not isinstance(columns, Mapping | None):
        raise InputError(
            f"columns must map roles to titles, such as {{'exam': 'Code'}}, not {columns!r}"
        )
    return columns or {}


def write_solution(result: Result, path: PathLike, problem: BaseProblem) -> None:
    """Save a result.

    Args:
        result: what `solve` returned.
        path: the file. It is JSON, unless its suffix names the family's usual solution file.
        problem: the one that was solved.
    """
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
    if by_suffix(suffix):
        raise InputError(f"{path}: is named like a problem file; save the result as .json")


def _holds_a_problem(path: Path) -> bool:
    """Tell a problem from a solution by its content, as both may be named .xml or .csv."""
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
    """Replace a file with these lines, once all are written."""
    with replacing(path) as file:
        file.writelines(line + "\n" for line in lines)


def _default_format(problem: BaseProblem) -> str:
    """Name the first format of the problem's family."""
    for name in FORMATS:
        if format_named(name).family == problem.family_name:
            return name
    raise InputError(f"a {problem.family_name} problem has no file format")
