"""Prints text that may come from the user's files, so that it stays text."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import click

from genet_hw.base import printable
from genet_sim.errors import InputError

_MOST_LISTED = 20


def harmless(text: str) -> str:
    """Escape control characters, and those that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


@contextmanager
def printing() -> Iterator[None]:
    """Keep a reader that leaves early, such as `head`, from changing the exit status."""
    try:
        yield
    except OSError as error:
        # Python would try the unwritten text again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output cannot be written: {error.strerror}") from None


def complain(kind: str, message: str) -> None:
    """Print an error, a warning or a note to standard error."""
    click.echo(f"genet: {kind}: {harmless(message)}", err=True)


class _NoteHandler(logging.Handler):
    """Prints each record as a note."""

    def emit(self, record: logging.LogRecord) -> None:
        complain("note", record.getMessage())


@contextmanager
def notes_shown() -> Iterator[None]:
    """Print what the readers report of how they read each file."""
    log, handler = logging.getLogger("genet_hw.formats"), _NoteHandler()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def show_list(items: Sequence[str]) -> None:
    """Print the first items, and how many more there are."""
    for item in items[:_MOST_LISTED]:
        click.echo(f"  {harmless(item)}")
    if len(items) > _MOST_LISTED:
        click.echo(f"  and {len(items) - _MOST_LISTED:,} more, which --json lists")
