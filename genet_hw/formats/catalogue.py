"""The table of file formats. A format is one module with a `FORMAT`, and one line here."""

from importlib import import_module
from typing import NamedTuple

from genet_hw.formats.format import Format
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
    "wcnf": Listing("dimacs.wcnf", (".wcnf",)),
    "edges": Listing("edge_list", (".edgelist", ".edges", ".el")),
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


def format_named(name: str) -> Format:
    """Import a format's module, and return what it provides."""
    if name not in FORMATS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {name!r}")
    found: Format = import_module(f"{__package__}.{FORMATS[name].module}").FORMAT
    return found


def by_suffix(suffix: str) -> str | None:
    """Return the name of the format whose files end so, if there is one."""
    return next((name for name, format in FORMATS.items() if suffix in format.suffixes), None)
