"""Writes files so that a failure leaves the old one whole."""

import hashlib
import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TextIO, TypeAlias

from genet_sim.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[TextIO]:
    """Open a text file that takes the place of `path` once it is complete and on disk."""
    with replacing_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="\n", write_through=True)
        yield text
        text.detach()


@contextmanager
def replacing_bytes(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a binary file that takes the place of `path` once it is complete and on disk."""
    with _named_errors(path):
        if is_stream(path):
            with Path(path).open("ab") as file:
                yield file
            return
        target = Path(path).resolve()
        draft = _draft_beside(target)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def keep_copy(path: PathLike) -> Path:
    """Give a file that is about to be replaced a second name, which ends in `.old`."""
    old = Path(f"{os.fspath(path)}.old")
    old.unlink(missing_ok=True)
    try:
        old.hardlink_to(Path(path).resolve())
    except OSError:  # not every file system has links
        shutil.copyfile(path, old)
    return old


def require_writable(path: PathLike) -> None:
    """Refuse a path now, and not after the search whose result it was meant to hold."""
    with _named_errors(path):
        if os.fspath(path) == "-":
            raise InputError("- is not a file to write; --json prints the result")
        if Path(path).is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        if not is_stream(path):
            target = Path(path).resolve()
            if target.exists() and not os.access(target, os.W_OK):
                raise InputError(f"{path}: cannot be written: it is read-only")
            _draft_beside(target).touch(exist_ok=False)
            # Among these are any that a killed run left.
            for draft in target.parent.glob(_draft_beside(target, "*").name):
                draft.unlink(missing_ok=True)


def is_stream(path: PathLike) -> bool:
    """Tell whether a path is a pipe, a device or the like, which cannot be replaced."""
    found = Path(path)
    return found.exists() and (not found.is_file() or str(found.parent) in ("/dev", "/dev/fd"))


def _draft_beside(path: Path, mark: str = "") -> Path:
    name = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:8]
    return path.with_name(f".genet-{name}-{mark or os.urandom(4).hex()}.part")


@contextmanager
def _named_errors(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
