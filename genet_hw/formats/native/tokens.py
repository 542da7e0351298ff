"""The words of our own problem file, and the Python values that they stand for."""

import json
import math
import re
from collections.abc import Hashable, Sequence
from enum import Enum
from functools import lru_cache
from typing import Any

from genet_hw.formats.source import integers, quoted
from genet_hw.limits import require_within
from genet_hw.model.assignments import text_of
from genet_hw.model.rows import ANY
from genet_sim.errors import InputError


class Mark(Enum):
    """Words and signs with a meaning of their own. In quotes they are ordinary text."""

    IN = "in"
    AS = "as"
    OFFSETS = "offsets"
    EQUALS = "="


_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|#.*|[()="]|[^\s,()="]+')
_NEEDS_PARSING = re.compile(r'[,()="#]')
_INTEGER = re.compile(r"[+-]?(?:0|[1-9][0-9]*)")
_REAL = re.compile(r"[+-]?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_RANGE = re.compile(r"([+-]?[0-9]+)\.\.([+-]?[0-9]+)")
_PLAIN_WORD = re.compile(r"[^\W\d][\w.\[\]-]*")
#: Another language's way to write a range, a list or a quote, which must not pass for text.
_SLIP = re.compile(
    r"\.\.|[{};#\u201c\u201d]|^[\['\u2018]|['\u2019]$|^[^\[]*\]|\[[^\]]*$|^[0-9]+-[0-9]+$"
)
_SPECIAL = frozenset((range, Mark))
_CONSTANTS = {"true": True, "false": False, "none": None, **{mark.value: mark for mark in Mark}}


def words_of(line: str) -> list[str]:
    """Split a line into words, without its comment. A comma counts as a space."""
    if not _NEEDS_PARSING.search(line):
        return line.split()
    words: list[str] = _TOKEN.findall(line)
    return words[:-1] if words and words[-1].startswith("#") else words


def parse(words: list[str]) -> list[Any]:
    """Turn words into values, ranges and marks. Brackets make tuples."""
    open_lists: list[list[Any]] = [[]]
    for word in words:
        if word == "(":
            require_within("levels of nesting", len(open_lists))
            open_lists.append([])
        elif word != ")":
            open_lists[-1].append(_atom(word))
        elif len(open_lists) > 1:
            inner = tuple(expand(open_lists.pop()))
            open_lists[-1].append(inner)
        else:
            raise InputError("this ')' closes nothing")
    if len(open_lists) > 1:
        raise InputError("a '(' is not closed")
    return open_lists[0]


def expand(items: list[Any]) -> list[Any]:
    """Return the values among `items`, with ranges written out."""
    if _SPECIAL.isdisjoint(map(type, items)):
        return items
    require_within("labels", sum(r.stop - r.start for r in items if isinstance(r, range)))
    values: list[Any] = []
    for item in items:
        if isinstance(item, range):
            values.extend(item)
        elif isinstance(item, Mark):
            raise InputError(f"'{item.value}' is out of place; quote it if it is a name or value")
        else:
            values.append(item)
    return values


@lru_cache(maxsize=2**18)
def _atom(word: str) -> Any:
    """Return what one word stands for."""
    if word.startswith('"'):
        try:
            return json.loads(word, strict=False)
        except ValueError:
            raise InputError(
                f"a quote is not closed, or has a bad escape: {quoted(word)}"
            ) from None
    if _INTEGER.fullmatch(word):
        return integers([word])[0]
    if _REAL.fullmatch(word):
        return float(word)
    if bounds := _RANGE.fullmatch(word):
        first, last = integers(list(bounds.groups()))
        if first > last:
            raise InputError(f"the range {word} runs backwards")
        return range(first, last + 1)
    if _SLIP.search(word):
        raise InputError(
            f"cannot read {quoted(word)}: write a range as 1..9, a list without brackets, "
            'and other text in "double quotes"'
        )
    return ANY if word == "*" else _CONSTANTS.get(word.lower(), word)


def has_own_form(value: Hashable) -> bool:
    """Tell whether what `written` gives is read back as the same value."""
    if isinstance(value, tuple):
        return all(map(has_own_form, value))
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int, str)


def written(value: Hashable) -> str:
    """Write a value as a word of the file. One without a form of its own becomes its text."""
    if isinstance(value, tuple):
        return f"({' '.join(map(written, value))})"
    if has_own_form(value) and not isinstance(value, str):
        return repr(value).lower()
    text = text_of(value)
    if _PLAIN_WORD.fullmatch(text) and not _SLIP.search(text) and text.lower() not in _CONSTANTS:
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


def as_range(items: Sequence[Any]) -> str | None:
    """Write the items as one word if they are a run of numbers, or else return None."""
    first = items[0] if len(items) > 2 else None
    if type(first) is int and all(type(n) is int and n == first + i for i, n in enumerate(items)):
        return f"{first}..{items[-1]}"
    return None
