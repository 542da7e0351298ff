"""Checks the files that a command will write, before it reads a large one."""

from collections.abc import Iterable
from pathlib import Path

from genet_hw.files import require_writable
from genet_sim.errors import InputError


def require_outputs(written: Iterable[str | None], read: Iterable[str | None]) -> None:
    """Refuse an output that cannot be written, or is another of these files. Skip each None."""
    taken = {Path(path).resolve() for path in read if path}
    for path in filter(None, written):
        if Path(path).resolve() in taken:
            raise InputError(f"{path}: would overwrite another of this command's files")
        require_writable(path)
        taken.add(Path(path).resolve())


def unless_replaced(read: str | None, written: str | None) -> str | None:
    """Return an input, unless it is the output that is meant to take its place."""
    return None if read and written and Path(read).resolve() == Path(written).resolve() else read
