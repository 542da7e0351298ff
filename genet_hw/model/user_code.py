"""Finds the user's own line, and reads what Python is doing on it."""

import dis
import sys
import sysconfig
import warnings
from bisect import bisect_right
from collections import Counter
from functools import cache
from inspect import getattr_static
from types import CodeType, FrameType
from typing import Any

UNKNOWN: Any = object()

_OURS = ("genet_hw", "genet_host", "genet_sim")
_LIBRARY_FOLDERS = ("<frozen ", *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
#: Instructions that only prepare the next one, in some version of Python.
_FILLERS = ("EXTENDED_ARG", "KW_NAMES", "NOT_TAKEN", "PRECALL", "TO_BOOL")
_MOST_LISTINGS = 256
#: An instruction that has passed this often is trusted, so that long loops stay quick.
_ENOUGH_PASSES = 200


def package_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def is_ours(frame: FrameType) -> bool:
    return package_of(frame) in _OURS


def is_library(frame: FrameType) -> bool:
    return frame.f_code.co_filename.startswith(_LIBRARY_FOLDERS)


def caller() -> FrameType:
    """Return the nearest frame that is not ours."""
    frame = sys._getframe(1)
    while frame.f_back and package_of(frame) in (*_OURS, "contextlib"):
        frame = frame.f_back
    return frame


def warn(message: str, frame: FrameType | None = None) -> None:
    """Warn at the line that a frame is running, by default the line that called us."""
    frame = frame or caller()
    names = frame.f_globals
    warnings.warn_explicit(
        message,
        UserWarning,
        frame.f_code.co_filename,
        frame.f_lineno,
        module=names.get("__name__", "<string>"),
        registry=names.setdefault("__warningregistry__", {}),
    )


class Listing:
    """The instructions of one function. A *place* is an index into them."""

    def __init__(self, code: CodeType) -> None:
        self._code = code  # so that its id is not used again
        self.steps = [step for step in dis.get_instructions(code) if step.opname not in _FILLERS]
        self._offsets = [step.offset for step in self.steps]
        #: Whatever an observer wants to remember, by place.
        self.notes: dict[int, Any] = {}
        #: How often the instruction at each offset has been looked at and let pass.
        self.passes: Counter[int] = Counter()
        self.inside = cache(self._inside)

    def place_of(self, frame: FrameType) -> int:
        is_early = dis.opname[self._code.co_code[frame.f_lasti]] in _FILLERS
        return bisect_right(self._offsets, frame.f_lasti) - 1 + is_early

    def _inside(self, place: int) -> range:
        """Return the places of the instructions that work out this one's operands."""
        first, span = place, self.steps[place].positions
        while first and span and span.lineno and span.end_lineno:
            own = self.steps[first - 1].positions
            start = (own.lineno, own.col_offset or 0) if own and own.lineno else None
            if start and not (span.lineno, span.col_offset or 0) <= start < (
                span.end_lineno + 1,
                0,
            ):
                break
            first -= 1
        return range(first, place)

    def operand(self, frame: FrameType, place: int) -> tuple[Any, int]:
        """Return what the instructions up to a place have loaded, and the place before them.

        It follows names, attributes and items, and runs none of the user's code.
        """
        name, argument = self.steps[place].opname, self.steps[place].argval
        if name in ("LOAD_CONST", "LOAD_SMALL_INT"):
            return argument, place - 1
        if name.startswith(("LOAD_FAST", "LOAD_NAME", "LOAD_GLOBAL", "LOAD_DEREF")):
            argument = argument[-1] if isinstance(argument, tuple) else argument
            return frame.f_locals.get(argument, frame.f_globals.get(argument, UNKNOWN)), place - 1
        if name in ("BUILD_SET", "SET_UPDATE", "BUILD_CONST_KEY_MAP") and argument:
            last = self.operand(frame, place - 1)[0]
            return last if name != "BUILD_SET" or last is UNKNOWN else [last], -1
        if name in ("BUILD_SLICE", "BINARY_SLICE"):  # which part it takes does not matter here
            for _ in range(argument or 2):
                place = self.operand(frame, place - 1)[1] + 1 if place else 0
            if name == "BUILD_SLICE" or not place:
                return slice(None), place - 1
            return self.operand(frame, place - 1)
        if name != "LOAD_ATTR" and name != "BINARY_SUBSCR" and self.steps[place].argrepr != "[]":
            return UNKNOWN, -1
        key, before = (None, place - 1) if name == "LOAD_ATTR" else self.operand(frame, place - 1)
        owner, before = (UNKNOWN, -1) if before < 0 else self.operand(frame, before)
        if name == "LOAD_ATTR":
            return getattr_static(owner, argument, UNKNOWN), before
        if isinstance(key, slice):
            return owner, before
        if isinstance(owner, dict) and key is not UNKNOWN:
            return dict.get(owner, key, UNKNOWN), before
        if type(owner) in (list, tuple) and isinstance(key, int) and 0 <= key < len(owner):
            return owner[key], before
        return UNKNOWN, before


_listings: dict[int, Listing] = {}


def is_listed(frame: FrameType) -> bool:
    return id(frame.f_code) in _listings


def is_cleared(frame: FrameType) -> bool:
    """Tell whether the instruction that a frame is running needs no more looking at."""
    if (listing := _listings.get(id(frame.f_code))) is None:
        return is_ours(frame)
    return listing.passes[frame.f_lasti] >= _ENOUGH_PASSES


def listing_of(frame: FrameType) -> Listing:
    if (listing := _listings.get(id(frame.f_code))) is None:
        if len(_listings) >= _MOST_LISTINGS:
            _listings.clear()
        listing = _listings[id(frame.f_code)] = Listing(frame.f_code)
    return listing
