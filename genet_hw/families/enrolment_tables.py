"""Who sits which exams, from a table in any of the layouts that registrars use.

A row has one *owner*, usually a student, and one or more *members*, usually exams. The members are
in one cell, in a list within a cell, in several columns, or marked under their own titles.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from genet_hw.families.tables import Role, Several, Table, determines, plain, stem
from genet_sim.errors import InputError


def coded_titles(*nouns: str) -> list[str]:
    """List the titles made of these nouns. Codes come before names, which two may share."""
    coded = [f"{noun} {word}" for noun in nouns for word in ("id", "code", "number", "no")]
    return [*coded, *nouns, *(f"{noun} name" for noun in nouns)]


STUDENT = Role(
    "student",
    coded_titles("student", "candidate"),
    ("id", "name", "first name", "last name", "surname", "email", "school", "centre", "class"),
)
EXAM = Role(
    "exam",
    [
        *coded_titles("exam", "examination"),
        *coded_titles("paper", "course", "module", "unit", "subject"),
    ],
    ("department", "dept", "prefix", "subject area", "catalog number", "catalog nbr", "number"),
)
SLOT = Role("slot", coded_titles("slot", "time slot", "period"), ("day", "date", "time", "week"))
#: In the singular, several columns make one name. In the plural, each holds names of its own.
ROLES = ("student", "exam", "students", "exams")

#: Of these, the first that a column uses parts its lists, so that a name may hold a later one.
_SEPARATORS = "\n;|,"
_ANY_SEPARATOR = re.compile(r"(?:\band\b|[\s;|,/&+])+")
_CODE = re.compile(r"(?=\S*[0-9])(?=\S*[^\W\d])\S+")
_YES = {"1", "1.0", "x", "y", "yes", "true", "\u2713", "\u2714"}
_NO = {"none", "0", "0.0", "-", "n", "no", "false"}
#: What people type in a cell that has nothing in it.
_BLANKS = {"-", "--", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "nil", "none", "null"}


class Row(NamedTuple):
    """Each of these students sits each of these exams."""

    place: int
    students: Sequence[Hashable]
    exams: Sequence[Hashable]


def names_both(titles: Sequence[Hashable]) -> bool:
    """Tell whether these titles name students and exams, in the plural or numbered if need be."""
    stems = set(map(stem, titles))
    is_timetable = not stems.isdisjoint(map(plain, SLOT.titles))  # which counts its "students"
    return not is_timetable and all(
        not stems.isdisjoint(map(plain, [*role.titles, *_plurals(role)]))
        for role in (STUDENT, EXAM)
    )


def rows_of(table: Table) -> Iterator[Row]:
    """Read the enrolments, and record in the table which columns that took and what is in doubt."""
    table.require_roles(*ROLES)
    named = set(table.named)
    for pair in ({"student", "students"}, {"exam", "exams"}, {"students", "exams"}):
        if pair <= named:
            raise InputError(f"name columns for {' or for '.join(sorted(pair))}, but not for both")
    has_student, has_exam = (r.name in named or table.find(r.titles) for r in (STUDENT, EXAM))
    is_by_exam = "students" in named or (has_exam and not has_student and "exams" not in named)
    owner, member = (EXAM, STUDENT) if is_by_exam else (STUDENT, EXAM)
    owners = table.key(owner)
    members = _members(table, member, owners)
    if owner.name not in named and not is_by_exam:
        _doubt_lists(table, owner, table.used[owner.name][0], _lists_of_students(owners, members))
    if blanks := {name for name in set().union(*members) if str(name).lower() in _BLANKS}:
        is_padding = member.name + "s" in table.used
        members = (
            [[n for n in own if n not in blanks] for own in members] if is_padding else members
        )
        taken = "an empty cell" if is_padding else f"the name of one {member.name}"
        table.doubts.append(f"{min(map(str, blanks))!r} is taken for {taken}")
    last = next((str(cell) for cell in reversed(owners) if cell is not None), "")
    if plain(last) in ("total", "totals", "grandtotal", "sum"):
        table.doubts.append(
            f"the last row is taken for the {owner.name} {last!r}; delete it if it is a total"
        )
    for place, one, several in zip(table.places, map(_flat, owners), members, strict=True):
        yield Row(place, several, one) if is_by_exam else Row(place, one, several)


def _members(table: Table, role: Role, owners: list[Any]) -> list[Sequence[Hashable]]:
    """List each row's members, from whichever layout the table has."""
    plural = role.name + "s"
    if role.name in table.named:
        return list(map(_flat, table.key(role)))
    if plural in table.named:
        columns = table.used[plural] = table.find_named(plural)
        return _across(table, columns) if len(columns) > 1 else _lists(table.columns[columns[0]])

    has_one_row_each = _are_distinct(owners)
    if len(columns := _spread(table, role, has_one_row_each)) > 1:
        table.used[plural] = columns
        members = _across(table, columns)
        if not has_one_row_each or any(_is_untitled(table.titles[at]) for at in columns):
            table.doubts.append(
                f"each of the columns {table.listed(columns)} is taken to hold {plural} of its "
                f"own; if only one does, name it with {table.advice(role.name)}"
            )
        _doubt_lists(table, role, columns[0], _likely_lists(n for own in members for n in own))
    elif table.find(role.titles) or columns:
        members = _from_one_column(table, role, owners, columns)
    else:
        return _marked(table, role)
    _doubt_other_columns(table, role, owners, members)
    return members


def _spread(table: Table, role: Role, has_one_row_each: bool) -> list[int]:
    """Find the columns over which the members run, or the one that has them under a plural."""
    singular = table.find(role.titles)
    groups = [
        own for own in table.find_numbered(role.titles).values() if set(singular[:1]) <= {*own}
    ]
    columns = groups[0] if groups else table.find(_plurals(role))[:1]
    # A spreadsheet may have a title over the first of them only.
    while has_one_row_each and columns and (beside := columns[-1] + 1) < len(table.titles):
        if not _is_untitled(table.titles[beside]) or not any(table.columns[beside]):
            break
        columns.append(beside)
    return [at for at in columns if at in table.unused]


def _from_one_column(
    table: Table, role: Role, owners: list[Any], spread: list[int]
) -> list[Sequence[Hashable]]:
    """Read a member from each row, or a list of them where the cells plainly hold lists."""
    is_plural = not table.find(role.titles) and stem(table.titles[spread[0]]).endswith("s")
    titles = role.titles if table.find(role.titles) else [str(table.titles[spread[0]])]
    cells = table.key(Role(role.name, titles, role.qualifiers), unique_within=owners)
    column, *more = table.used[role.name]
    texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
    if more or not _are_distinct(owners) or any(isinstance(cell, Several) for cell in cells):
        _doubt_lists(table, role, column, [] if more else _likely_lists(texts))
        return list(map(_flat, cells))

    # With one row and one member for each owner, nothing would clash.
    lists = dict(zip(texts, _lists(texts), strict=True))
    long = [text for text in texts if len(lists[text]) > 1]
    counts = Counter(name for own in lists.values() for name in own)
    if any(
        is_plural or _codes(text) or max(map(counts.__getitem__, lists[text])) > 1 for text in long
    ):
        table.used[role.name + "s"] = table.used.pop(role.name)
        if not is_plural:
            table.doubts.append(
                f"cells such as {long[0][:60]!r} are taken for lists of {role.name}s; confirm that "
                f"with {table.advice(role.name + 's', column)}, or keep each cell whole with "
                f"{table.advice(role.name, column)}"
            )
        return _lists(cells)
    if is_plural and role is STUDENT and all(str(cell).isdigit() for cell in filter(None, cells)):
        raise InputError(
            f"the column {table.listed([column])} seems to count students, and not to name them; "
            f"if it does name them, give {table.advice('students', column)}"
        )
    _doubt_lists(table, role, column, long or [t for t in texts if _ANY_SEPARATOR.search(t)])
    return list(map(_flat, cells))


def _marked(table: Table, role: Role) -> list[Sequence[Hashable]]:
    """Read a table with a column for each member, and a mark where the row's owner has it."""
    describing = table.find([*STUDENT.titles, *STUDENT.qualifiers, *EXAM.titles])
    others = [at for at in table.unused if at not in describing]
    columns = [at for at in others if table.titles[at] != "" and are_marks(table.columns[at])]
    if len(columns) < 2:
        return list(map(_flat, table.key(role)))  # which refuses, and lists the columns
    table.used[role.name + "s"] = columns
    marks = [{str(cell).lower() for cell in set(table.columns[at])} & _YES for at in columns]
    users = Counter(mark for own in marks for mark in own)
    if odd := [at for at in others if at not in columns and any(table.columns[at])]:
        table.doubts.append(
            f"the columns of marks such as x or 1 are taken for {role.name}s, but not "
            f"{table.listed(odd)}, with other things in them; list the right ones with "
            f"{table.advice(role.name + 's')}"
        )
    elif len(set(users) - {"1.0"}) > 1 and any(
        own and max(map(users.__getitem__, own)) == 1 for own in marks
    ):
        table.doubts.append(
            f"each of {table.listed(columns)} is taken for one {role.name}, though their marks "
            f"differ; list the right ones with {table.advice(role.name + 's')}"
        )
    return _across(table, columns)


def _across(table: Table, columns: list[int]) -> list[Sequence[Hashable]]:
    """Gather each row's members from several columns, which hold their names or else marks."""
    rows = zip(*(table.columns[at] for at in columns), strict=True)
    if not all(are_marks(table.columns[at]) for at in columns):
        return [[name for cell in row for name in _flat(cell)] for row in rows]
    titles = [table.titles[at] for at in columns]
    return [[t for t, c in zip(titles, row, strict=True) if str(c).lower() in _YES] for row in rows]


def _lists(cells: Sequence[Any]) -> list[Sequence[Hashable]]:
    """Split each text into names. It may be in brackets and quotes, as Python prints a list."""
    texts = [cell for cell in set(cells) if isinstance(cell, str)]
    separator = next((sign for sign in _SEPARATORS if any(sign in text for text in texts)), "\n")

    def split(text: str) -> list[str]:
        is_printed = text[0] + text[-1] in ("[]", "{}", "()")
        if is_printed and (quoted := re.findall(r"""(['"])(.*?)\1""", text)):
            return [name for _, name in quoted]
        parts = map(str.strip, (text[1:-1] if is_printed else text).split(separator))
        return [name for part in parts if part for name in _codes(part) or [part]]

    names = {text: split(text) for text in texts}
    return [names[cell] if isinstance(cell, str) else _flat(cell) for cell in cells]


def _codes(text: str) -> list[str]:
    """Split a text that is several codes such as `M1 P1`, or several numbers. Others give []."""
    words = [word for word in _ANY_SEPARATOR.split(text) if word]
    are_codes = all(map(_CODE.fullmatch, words)) or all(map(str.isdigit, words))
    return words if len(words) > 1 and are_codes else []


def _likely_lists(cells: Iterable[Hashable]) -> list[str]:
    """Pick the texts that look more like a list than like one name with a comma in it."""
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
    return [
        text
        for text in texts
        if _codes(text)
        or re.search("[\n;|]", text)
        or re.fullmatch(r"[^,]*[0-9](?:,[^,]*[0-9])+", text)
        or any(part != text and part in texts for part in map(str.strip, re.split("[,/&+]", text)))
    ]


def _lists_of_students(students: list[Any], exams: list[Sequence[Hashable]]) -> list[str]:
    """Pick the students' cells that may be lists, as they can if each exam has one row."""
    if not _are_distinct([tuple(own) for own in exams]) or any(len(own) > 1 for own in exams):
        return []
    return _likely_lists(students)


def _doubt_lists(table: Table, role: Role, column: int, texts: list[str]) -> None:
    """Record that these cells were kept whole, if there are any."""
    if texts:
        table.doubts.append(
            f"{texts[0][:60]!r} is taken for one {role.name}; if such cells are lists, give "
            f"{table.advice(role.name + 's', column)}, and if not, "
            f"{table.advice(role.name, column)}"
        )


def _doubt_other_columns(
    table: Table, role: Role, owners: list[Any], members: list[Sequence[Hashable]]
) -> None:
    """Record each ignored column that may hold members too, or be a part of their names."""
    describing = table.find([*STUDENT.titles, *STUDENT.qualifiers])
    if not (
        ignored := [at for at in table.unused if at not in describing and any(table.columns[at])]
    ):
        return
    keys = [tuple(own) or None for own in members]
    rows = [key and (owner, key) for owner, key in zip(owners, keys, strict=True)]
    names = {name for own in members for name in own if not str(name).isdigit()}
    first = next(reversed(table.used.values()))[0]
    is_idle = _are_distinct(owners) and len(members) > 1 and {*map(len, members)} == {1}
    for at in ignored:
        column, title = table.columns[at], table.listed([at])
        if any(title in doubt for doubt in table.doubts) or (
            at == 0 and _is_untitled(table.titles[0])
        ):
            continue
        is_text = not all(str(cell).isdigit() for cell in set(column) - {None})
        pairs = zip(column, members, strict=True)
        if any(cell in names and cell not in own for cell, own in pairs):
            doubt, option = f"holds {role.name}s too", role.name + "s"
        elif not determines(rows, column):
            doubt, option = "tells apart rows that count as one enrolment", role.name
        elif not names and is_text and at == first - 1 and not determines(keys, column):
            doubt, option = f"may be the first part of each {role.name}'s number", role.name
        elif at in table.find(role.titles) and _are_distinct(keys) and not _are_distinct(column):
            doubt, option = (
                f"may be the {role.name}, as the one that is read never repeats",
                role.name,
            )
        elif is_idle and is_text and at == first + 1 and at not in table.find(role.titles):
            doubt, option = (
                f"may hold {role.name}s too, as nothing can clash without it",
                role.name + "s",
            )
        else:
            continue
        table.doubts.append(
            f"the ignored column {title} {doubt}; name the columns with {table.advice(option)}"
        )


def _plurals(role: Role) -> list[str]:
    """List the titles that a column of several students or exams may have."""
    return [title + ending for ending in ("s", " list") for title in role.titles]


def _flat(cell: Any) -> Sequence[Hashable]:
    """List what a cell holds."""
    return () if cell is None else cell if isinstance(cell, Several) else (cell,)


def _are_distinct(cells: Sequence[Hashable]) -> bool:
    """Tell whether no cell is repeated, blanks aside."""
    return len(set(cells) - {None}) == len(cells) - cells.count(None)


def are_marks(cells: list[Any]) -> bool:
    """Tell whether every cell says yes or no."""
    return {str(cell).lower() for cell in set(cells)} <= _YES | _NO


def _is_untitled(title: Hashable) -> bool:
    """Tell whether a title is blank, or the one that pandas makes up for a blank."""
    return stem(title) in ("", "unnamed")
