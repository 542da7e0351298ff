"""What our TOML formats share."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any

from genet_hw.formats.source import Source, quoted
from genet_sim.errors import InputError, require_integer

VERSION = 1


def has_line(source: Source, pattern: str) -> bool:
    """Tell whether some line begins with this pattern."""
    return re.search(rf"^[^\S\n]*(?:{pattern})", source.text, re.MULTILINE) is not None


def read_tables(source: Source, version_key: str) -> dict[str, Any]:
    """Parse the file, and check and remove the key that gives its version."""
    try:
        tables = tomllib.loads(source.text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}") from None
    if version_key not in tables:
        raise InputError(f"must begin with the line '{version_key} = {VERSION}'")
    if (version := require_integer(version_key, tables.pop(version_key), 1)) != VERSION:
        raise InputError(f"is of version {version}; this genet-hw reads version {VERSION}")
    if source.is_legacy and not str(tables).isascii():
        source.warn_if_guessed()
    source.warn_if_cut()
    return tables


def require_keys(table: object, known: Collection[str], needed: Collection[str]) -> None:
    """Refuse a table that has an unknown key, or lacks a needed one."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table with {' and '.join(needed)}, not {quoted(str(table))}")
    for key in table:
        if key not in known:
            close = get_close_matches(key.lower(), list(known), 1)
            advice = f"did you mean {close[0]}?" if close else f"there are {', '.join(known)}"
            raise InputError(f"there is no key {quoted(key)}; {advice}")
    for key in needed:
        if key not in table:
            raise InputError(f"{key} is missing")


def entry(key: str, value: object) -> str:
    """Write one line `key = value`."""
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _written(key)} = {_written(value)}"


def _written(value: object) -> str:
    """Write a value as inline TOML."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(entry(*item) for item in value.items()) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_written, value))}]"
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")
