"""Tables with titled columns, from a file or from Python, and the choice of which ones to read."""

import logging
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np

from genet_hw.model.labelled import as_mapping, is_frame, is_series
from genet_hw.model.user_code import warn
from genet_sim.errors import InputError

#: The user's own choice: for each role, the title of its column, or the titles of several.
Columns: TypeAlias = Mapping[str, Hashable | Sequence[Hashable]]

_log = logging.getLogger(__name__)
_MOST_LISTED = 8
_ORDINALS = "first|second|third|fourth|fifth|sixth|[0-9]+(?:st|nd|rd|th)"
_NUMBERING = re.compile(rf"^(?:{_ORDINALS})|[0-9]+$|(?<=[\W_])[a-z]$")


@dataclass(frozen=True)
class Role:
    """What a column is wanted for, such as the exam."""

    name: str
    #: The titles that its column may have, the likeliest first.
    titles: Sequence[str]
    #: The titles of columns that may be a further part of its key, but never the whole.
    qualifiers: Sequence[str] = ()


class Several(tuple[Hashable, ...]):
    """A cell that holds a collection."""


@dataclass
class Table:
    """Columns of cells, of which a blank one is None. It records which were read, and doubts."""

    titles: list[Hashable]
    columns: list[list[Any]]
    #: Where each row is, for messages: its line in a file, or its position in Python.
    places: Sequence[int]
    named: Columns = field(default_factory=dict)
    #: The option that takes `named`, with `{}` for a role and its title.
    option: str = "columns={{'{}': {}}}"
    #: The columns that were read for each role.
    used: dict[str, list[int]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, data: Any) -> Self | None:
        """Make a table of a DataFrame, a Series, or a list of mappings or named tuples."""
        if is_series(data):
            data = data.to_frame("" if data.name is None else data.name)
        if is_frame(data):
            levels = range(data.index.nlevels) if is_labelled(data.index) else range(0)
            parts = [data.index.get_level_values(level).to_series() for level in levels]
            parts += [part for _, part in data.items()]
            titles = [*("" if data.index.names[n] is None else data.index.names[n] for n in levels)]
            return cls([*titles, *data.columns], list(map(cells_of, parts)), range(len(data)))
        if not isinstance(data, list) or not data:
            return None
        rows = [row._asdict() if hasattr(row, "_asdict") else as_mapping(row) for row in data]
        records = [row for row in rows if row is not None]
        if len(records) < len(rows):
            return None
        titles = list(dict.fromkeys(title for row in records for title in row))
        columns = [[cell_of(row.get(title)) for row in records] for title in titles]
        return cls(titles, columns, range(len(records)))

    def find(self, titles: Iterable[Hashable]) -> list[int]:
        """List the columns with any of these titles, in the order of the titles."""
        own = list(map(plain, self.titles))
        wanted = dict.fromkeys(map(plain, titles))
        return [at for title in wanted for at, other in enumerate(own) if other == title]

    def find_numbered(self, titles: Iterable[str]) -> dict[str, list[int]]:
        """Group the columns with titles such as `exam`, `exam 2` and `third exam` by their stem."""
        stems = list(map(stem, self.titles))
        groups = {t: [at for at, own in enumerate(stems) if own == t] for t in map(plain, titles)}
        return {title: group for title, group in groups.items() if group}

    def find_named(self, role: str) -> list[int]:
        """List the columns that the user named for a role."""
        found = []
        for title in titles_in(self.named[role]):
            exact = [at for at, own in enumerate(self.titles) if own == title]
            if not (own := exact or self.find([title])):
                raise InputError(f"there is no column {title!r}; there are {self.listed()}")
            found += own
        if shared := [at for at in found if at not in self.unused]:
            raise InputError(f"the column {self.listed(shared[:1])} cannot serve twice")
        return list(dict.fromkeys(found))

    def require_roles(self, *roles: str) -> None:
        """Refuse a choice of columns that names any other role."""
        require_roles(self.named, roles)

    @property
    def unused(self) -> list[int]:
        """The columns that no role has taken."""
        taken = {at for own in self.used.values() for at in own}
        return [at for at in range(len(self.titles)) if at not in taken]

    def key(self, role: Role, unique_within: Sequence[Hashable] | None = None) -> list[Any]:
        """Read a role from the columns that the user named, or else from the likeliest.

        Args:
            unique_within: a label for each row. If two rows with one label have the same key, and
                another likely column tells them apart, that column is made part of the key.
        """
        if role.name in self.named:
            self.used[role.name] = self.find_named(role.name)
            return self.joined(self.used[role.name])
        likely = [at for at in self.find(role.titles) if at in self.unused]
        if not likely:
            raise InputError(
                f"the table has no column for {role.name} among {self.listed()}; "
                f"name one with {self.advice(role.name)}"
            )
        chosen = self.used[role.name] = likely[:1]
        for twin in self.find([self.titles[likely[0]]])[1:]:
            if self.columns[twin] != self.columns[likely[0]]:
                raise InputError(f"has two columns for {role.name}; rename or remove one")
        parts = [*likely[1:], *self.find(role.qualifiers)]
        endings = tuple(map(plain, role.titles))
        alike = [at for at, title in enumerate(self.titles) if stem(title).endswith(endings)]
        for rival in dict.fromkeys([*parts, *alike]):
            key, other = self.joined(chosen), self.columns[rival]
            if rival not in self.unused or determines(key, other):
                continue
            both = f"the columns {self.listed(chosen)} and {self.listed([rival])}"
            labelled = list(zip(unique_within or (), key, strict=False))
            if rival in parts and labelled and not determines(labelled, other):
                # Words come before numbers, as in LAW 101, whatever the order of the columns.
                chosen[:] = sorted([*chosen, rival], key=lambda at: (self._has_numbers(at), at))
                doubt = f"{both} together are taken for the {role.name}, as one is not enough"
            else:
                doubt = f"{both} could each tell the {role.name}, and the latter is ignored"
            self.doubts.append(f"{doubt}; choose one or more with {self.advice(role.name)}")
        return self.joined(chosen)

    def _has_numbers(self, column: int) -> bool:
        """Tell whether a column holds only whole numbers."""
        return all(str(cell).isdigit() for cell in set(self.columns[column]) - {None})

    def joined(self, columns: Sequence[int]) -> list[Any]:
        """Return one column's cells, or the texts of several with spaces between them."""
        if len(columns) == 1:
            return self.columns[columns[0]]
        rows = list(zip(*(self.columns[at] for at in columns), strict=True))
        texts = {row: " ".join(str(cell) for cell in row if cell is not None) for row in set(rows)}
        if len(set(texts.values())) < len(texts):  # ("a b", "c") is not ("a", "b c")
            texts = {row: text and repr(row) for row, text in texts.items()}
        return [texts[row] or None for row in rows]

    def listed(self, columns: Iterable[int] | None = None, joint: str = ", ") -> str:
        """Quote the titles of some columns, or of all."""
        own = range(len(self.titles)) if columns is None else columns
        names = [
            repr(self.titles[at])[:60] if self.titles[at] != "" else "(untitled)" for at in own
        ]
        more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
        return joint.join(names[:_MOST_LISTED]) + more

    def advice(self, role: str, column: int | None = None) -> str:
        """Spell out the option that names a role's column."""
        return self.option.format(role, "TITLE" if column is None else self.listed([column]))

    @property
    def choice(self) -> dict[str, tuple[Hashable, ...]]:
        """The titles of the columns that were read for each role."""
        return {role: tuple(self.titles[at] for at in own) for role, own in self.used.items()}

    @property
    def summary(self) -> str:
        """Which columns were read, and which were not."""
        parts = [f"{role} from {self.listed(own, ' + ')}" for role, own in self.used.items()]
        ignored = [at for at in self.unused if any(cell is not None for cell in self.columns[at])]
        return f"read {', '.join(parts)}" + (f"; ignored {self.listed(ignored)}" if ignored else "")

    def report(self, what: str) -> None:
        """Log the summary of a table that came from Python, and warn its caller of each doubt."""
        _log.info("%s: %s", what, self.summary)
        for doubt in self.doubts:
            warn(f"{what}: {doubt}")


def require_roles(named: object, roles: Sequence[str]) -> None:
    """Refuse a choice of columns that is no mapping from some of these roles to titles."""
    if not isinstance(named, Mapping):
        raise InputError(f"columns must map roles to titles, such as {{{roles[0]!r}: 'ID'}}")
    for role, titles in named.items():
        if role not in roles:
            raise InputError(f"a column can be named for {', '.join(roles)}, but not {role!r}")
        if not titles_in(titles):
            raise InputError(f"no column is named for {role}")


def titles_in(named: Any) -> list[Hashable]:
    """List the one title, or the several, that the user gave for a role."""
    return list(named) if isinstance(named, list | tuple) else [named]


def plain(title: object) -> str:
    """Drop a title's case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(title).casefold())


def stem(title: object) -> str:
    """Return the plain title without its numbering, as in `Exam 2`, `exam.1` or `Exam B`."""
    return plain(_NUMBERING.sub("", str(title).casefold().strip(" ()")))


def determines(keys: Sequence[Hashable], others: Sequence[Hashable]) -> bool:
    """Tell whether rows with the same key always agree in the other column, blanks aside."""
    pairs = {pair for pair in zip(keys, others, strict=True) if None not in pair}
    return len(pairs) == len({key for key, _ in pairs})


def is_labelled(axis: Any) -> bool:
    """Tell whether a pandas index has a name, or labels other than 0, 1, 2 and so on."""
    return any(name is not None for name in axis.names) or axis.tolist() != list(range(len(axis)))


def cells_of(series: Any) -> list[Any]:
    """List the values of a Series as the cells of a table."""
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return [None if is_blank else cell_of(value) for value, is_blank in pairs]


def cell_of(value: Any) -> Any:
    """Make a value plain. A blank turns a pandas column of whole numbers into floats: undo that."""
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, float):
        return None if value != value else int(value) if value.is_integer() else value
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return Several(cell for cell in map(cell_of, items) if cell is not None)
    return value
