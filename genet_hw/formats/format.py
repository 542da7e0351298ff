"""What a file format provides."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from genet_hw.base import BaseProblem
from genet_hw.formats import solutions
from genet_hw.formats.source import Source


@dataclass(frozen=True, kw_only=True)
class Format:
    """The functions that recognise, read and write one kind of file."""

    recognises: Callable[[Source], bool]
    #: Takes a `Source`, or a folder's by name, and those of `options` that the user gave.
    read: Callable[..., BaseProblem]
    options: tuple[str, ...] = ()
    read_solution: Callable[[Source, Any], Any] = solutions.read_plain
    #: Gives the file's lines.
    write: Callable[[Any], Iterable[str]] | None = None
    #: The family of problems that it holds. The first format of a family is its default.
    family: str = "constraint"
