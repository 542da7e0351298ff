"""Writes CSV in which no cell can be taken for a formula."""

import csv
import io
from collections.abc import Iterable
from unicodedata import normalize

#: A spreadsheet would run a cell that starts with one of these, unless an apostrophe comes first.
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def csv_line(cells: Iterable[object]) -> str:
    """Write one row, in which text is guarded and numbers stay numbers."""
    guarded = [cell if isinstance(cell, int | float) else _guarded(str(cell)) for cell in cells]
    # Where semicolons or tabs part the cells, one in a name would start a cell of its own.
    is_risky = any(sign in str(cell) for cell in guarded for sign in ";\t")
    line = io.StringIO()
    csv.writer(line, quoting=csv.QUOTE_ALL if is_risky else csv.QUOTE_MINIMAL).writerow(guarded)
    return line.getvalue().removesuffix("\r\n")


def _guarded(text: str) -> str:
    return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text


def as_read(text: str) -> str:
    """Normalise a cell's text, since spreadsheets add spaces and compose accents as they like."""
    return normalize("NFC", text.strip())


def unguarded(cell: str) -> str:
    """Recover the text that `csv_line` was given."""
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(_FORMULA_STARTS) else cell
