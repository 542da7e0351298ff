"""Warns where Python itself has decided a condition that was meant for the search.

`and`, `or`, `not`, `if`, `all`, `any`, `in` and `is` cannot be overloaded. Most conditions refuse
to be true or false, which stops these. But `x == y` on two variables must answer, or `x in
variables` could not work, and a set asks for nothing but a hash. What the user meant is told from
the instruction that Python is running.
"""

import dis
from collections.abc import Collection
from enum import Enum, auto
from functools import partial
from itertools import groupby, islice
from types import BuiltinMethodType, FrameType
from typing import Any

from genet_hw.model import operators as ops
from genet_hw.model.tree import Kind, Node, parts_of
from genet_hw.model.user_code import (
    UNKNOWN,
    Listing,
    caller,
    is_cleared,
    is_library,
    is_listed,
    is_ours,
    listing_of,
    package_of,
    warn,
)

_LOGIC = (
    "Python has decided `==` or `!=` between two variables before the search, by whether they are "
    "the same variable, so the condition is lost. Write & | ~ for and, or, not; all_of and any_of "
    "for all and any; implies or if_else for if; all_different or all_equal for a chain; and "
    "add_array or Array for a NumPy array. To ask whether two are the same variable, write `is`"
)
_MEMBERSHIP = (
    "Python has decided `in` before the search, by looking for the variable itself and not for its "
    "value, so the condition is lost. Write x.is_in(values), and ~x.is_in(values) for `not in`"
)
_IDENTITY = (
    "Python has decided this before the search, from the variables themselves and not from their "
    "values, so the condition is lost. Write == and != for `is` and `is not`; all_different or "
    "count_distinct for len(set(...)); count for list.count; "
    "element(table, x) for table[x]; and allowed for a graph's edges"
)
_LISTS = (
    "Python has compared a whole list of variables before the search, so the condition is lost. "
    "Write add_array or Array(variables), which compares element by element"
)

#: A hash that is taken by one of these may go into a condition.
_HASHING = "CONTAINS_OP BINARY_SUBSCR BINARY_OP PRECALL CALL BUILD_SET SET_ADD SET_UPDATE"
WATCHED = frozenset(code for name, code in dis.opmap.items() if name in _HASHING.split())
#: Methods that compare in order to find a variable, and that compare the values of arrays.
_SEARCHES = ("index", "remove", "count", "countOf", "indexOf")
_ARRAY_COMPARISONS = ("eq", "ne", "equals")
_FRAMES_FOLLOWED, _ITEMS_SAMPLED, _STEPS_TO_A_STORE = 3, 64, 9


class _Doubt(Enum):
    """A decision that is harmless unless it goes on into a constraint or an objective."""

    #: `in` has tested a collection that could not be seen. It is wrong anywhere in one.
    UNSEEN = auto()
    #: `in` has tested a collection of variables. It is wrong in place of a condition.
    VARIABLES = auto()
    #: A set of variables has been counted. It is wrong anywhere in one.
    LENGTH = auto()
    #: A variable has been a key. It is wrong if no variable is left.
    KEY = auto()


def note_truth_test(frame: FrameType) -> None:
    """Take note that this frame has asked whether two different variables are equal."""
    if is_cleared(frame) or (user := _user_of(frame)) is None:
        return
    library = package_of(frame) if is_library(frame) else None
    listing = listing_of(user)
    place = listing.place_of(user)
    step, names = listing.steps[place], _methods_in(user, place)
    if step.opname == "CONTAINS_OP":
        note_membership(user)
    elif library in (None, "numpy"):
        is_search = step.opname.startswith("CALL") and names.intersection(_SEARCHES)
        _remember(user, _Doubt.KEY) if is_search else warn(_LOGIC, user)
    elif library == "pandas" and (step.opname == "COMPARE_OP" or names & {*_ARRAY_COMPARISONS}):
        warn(_LOGIC, user)
    else:  # such as a graph whose nodes are variables
        _remember(user, _Doubt.KEY)


def note_hash(expression: Node, frame: FrameType) -> None:
    """Take note that this frame has hashed an expression, in a `WATCHED` instruction."""
    if is_cleared(frame) or (user := _user_of(frame)) is None:
        return
    listing = listing_of(user)
    place = listing.place_of(user)
    step, following = listing.steps[place], listing.steps[place + 1]
    collection = _searched_by(user, place) if user is frame else UNKNOWN
    is_seen = type(collection) in (list, tuple) or isinstance(collection, set | frozenset | dict)
    if is_seen and _holds_values(collection, expression):
        warn(_MEMBERSHIP if step.opname == "CONTAINS_OP" else _IDENTITY, user)
    elif step.opname == "CONTAINS_OP":
        note_membership(user, _Doubt.VARIABLES if is_seen else _Doubt.UNSEEN)
    elif user is frame and step.opname.startswith("BINARY"):  # a key that is missing will raise
        listing.passes[user.f_lasti] += 1
    else:
        callee = listing.inside(place + 1) if following.opname == "CALL" else range(0)
        is_counted = any(listing.steps[own].argval == "len" for own in callee[:2])
        _remember(user, _Doubt.LENGTH if is_counted else _Doubt.KEY)


def _searched_by(frame: FrameType, place: int) -> Any:
    """Return the collection that `in`, an index or `get` is looking in, if it can be seen."""
    listing = listing_of(frame)
    name = listing.steps[place].opname
    if name == "CONTAINS_OP":
        return listing.operand(frame, place - 1)[0]
    if name.startswith("BINARY"):
        before = listing.operand(frame, place - 1)[1]
        return listing.operand(frame, before)[0] if before >= 0 else UNKNOWN
    gets = (own for own in listing.inside(place) if listing.steps[own].argval == "get")
    return listing.operand(frame, own - 1)[0] if (own := next(gets, 0)) else UNKNOWN


def check_statement(stated: Any, *, is_constant: bool) -> None:
    """Warn if a doubtful decision has gone into this condition or objective."""
    frame = caller()
    if not is_constant and not is_listed(frame):
        return None
    listing = listing_of(frame)
    inside = listing.inside(listing.place_of(frame))
    loaded = {listing.steps[p].argval for p in inside if _is_name(listing, p, "LOAD_")}
    for place, (doubt, stored_as) in list(listing.notes.items()):
        is_followed = doubt is not _Doubt.KEY or "len" in loaded
        if place not in inside and not (is_followed and loaded & stored_as):
            continue
        is_always_wrong = doubt in (_Doubt.UNSEEN, _Doubt.LENGTH)
        if is_always_wrong or is_constant or (doubt is _Doubt.VARIABLES and _has_bool(stated)):
            return warn(_IDENTITY if doubt in (_Doubt.KEY, _Doubt.LENGTH) else _MEMBERSHIP, frame)
    for place in inside if is_constant else ():
        step = listing.steps[place].opname
        if step in ("IS_OP", "COMPARE_OP") and _has_variable_operand(frame, place):
            return warn(_IDENTITY if step == "IS_OP" else _LISTS, frame)
    return None


def _has_variable_operand(frame: FrameType, place: int) -> bool:
    """Tell whether two things that are compared are variables, or one is a list of them."""
    listing = listing_of(frame)
    right, before = listing.operand(frame, place - 1)
    left = listing.operand(frame, before)[0] if before >= 0 else None
    if listing.steps[place].opname == "IS_OP":
        return isinstance(right, Node)
    lists = (own for own in (left, right) if type(own) in (list, tuple) and own)
    return any(isinstance(own[0], Node) for own in lists)


def _user_of(frame: FrameType | None) -> FrameType | None:
    """Climb out of any library, unless it is we who have called it."""
    while frame is not None and is_library(frame) and not is_ours(frame):
        frame = frame.f_back
    return None if frame is None or is_ours(frame) else frame


def _methods_in(frame: FrameType, place: int) -> set[str]:
    """Name the methods that a call may use: its attributes, and any that a name is bound to."""
    listing, names = listing_of(frame), set()
    for own in listing.inside(place):
        if listing.steps[own].opname in ("LOAD_ATTR", "LOAD_METHOD"):
            names.add(listing.steps[own].argval)
        elif isinstance(loaded := listing.operand(frame, own)[0], BuiltinMethodType):
            names.add(loaded.__name__)
    return names


def _is_name(listing: Listing, place: int, prefix: str) -> bool:
    kind = listing.steps[place].opname.removeprefix(prefix)
    return kind.startswith(("FAST", "NAME", "GLOBAL", "DEREF"))


def _holds_values(collection: Collection[Any], expression: Any) -> bool:
    sample = list(islice(collection, _ITEMS_SAMPLED))
    if any(isinstance(item, Node) for item in sample):
        return False
    if expression.kind is not Kind.VALUE:
        return any(isinstance(item, int | float) for item in sample)
    return expression.op is not ops.VARIABLE or any(item in expression.domain for item in sample)


def note_membership(frame: FrameType, doubt: _Doubt = _Doubt.VARIABLES) -> None:
    """Take note that this frame has looked for a variable, by default among other variables."""
    listing = listing_of(frame)
    following = listing.steps[listing.place_of(frame) + 1].opname
    if following == "COPY" or following.endswith("_OR_POP"):  # `and` or `or` may now drop it
        _remember(frame, _Doubt.UNSEEN)
    elif not following.startswith("POP_JUMP"):
        _remember(frame, doubt)
    else:  # `if x in variables` is what it seems
        listing.passes[frame.f_lasti] += 1


def _remember(frame: FrameType | None, doubt: _Doubt) -> None:
    """Mark this instruction, and the calls that led to it, with the name that each is kept as."""
    for followed in range(_FRAMES_FOLLOWED):
        while frame is not None and is_ours(frame):
            frame = frame.f_back
        if frame is None or is_library(frame):
            return
        listing = listing_of(frame)
        place = listing.place_of(frame)
        following = range(place + 1, min(place + _STEPS_TO_A_STORE, len(listing.steps)))
        # A comprehension gives its own variables back just before it is stored.
        runs = groupby(following, partial(_is_name, listing, prefix="STORE_"))
        stores = next((run for is_store, run in runs if is_store), ())
        listing.passes[frame.f_lasti] += not followed
        listing.notes[place] = doubt, {listing.steps[own].argval for own in stores}
        frame = frame.f_back


def _has_bool(stated: Any) -> bool:
    """Tell whether True or False stands where a condition would."""
    joints = (part for part in parts_of(stated) if part.op is not ops.MUL)
    return any(isinstance(arg, bool) for part in joints for arg in part.args)
