"""The kernels' C++ source, and the entry points and argument types that it declares.

Arguments and shared constants are declared once, in C++, and read from there. A kernel joins the
CPU build, the GPU compiler and the tests by one line in `kernels/all.hpp`.
"""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(__file__).parents[1] / "kernels"

_SCALARS = {
    "i8": np.int8,
    "u8": np.uint8,
    "i16": np.int16,
    "i32": np.int32,
    "u32": np.uint32,
    "i64": np.int64,
    "u64": np.uint64,
    "float": np.float32,
    "double": np.float64,
}
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_ENTRY_POINT = re.compile(r"^LANES_KERNEL\((\w+), (\w+),", re.MULTILINE)
_FIELD = re.compile(r"^\s*(?:const )?(\w+)(\*?) (\w+);", re.MULTILINE)
_DECLARATION = re.compile(r"\benum (\w*)[^{;]*\{([^}]*)\}|\bconstexpr [\w ]+ (\w+ = [^;]*);")
_NUMBER = re.compile(r"(-?\d+|0x[0-9A-F]+)(?:ll)?(?: << (\d+))?")


@dataclass(frozen=True)
class Kernel:
    name: str
    #: The header that declares it.
    header: str
    #: The layout of its argument struct, with addresses as uint64.
    arguments: np.dtype[Any]
    #: The item type of each argument that is an array.
    arrays: dict[str, np.dtype[Any]]


@cache
def source(header: str) -> str:
    """Read a header with its includes inlined, since CuPy's cache would not see them change."""
    seen = set()

    def inline(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (FOLDER / name).read_text(encoding="utf-8").replace("#pragma once\n", "")
        return _INCLUDE.sub(lambda include: inline(include[1]), text)

    return inline(header)


@cache
def constants_of(header: str, enum: str = "") -> dict[str, int]:
    """Read the enumerators and `constexpr` integers that a header itself declares, by name.

    A value must be a number or a shifted one, such as `1ll << 60`. Any other is left out. With
    `enum`, only the members of that enumeration are read.
    """
    text = re.sub("//.*", "", (FOLDER / header).read_text(encoding="utf-8"))
    found = {}
    for kind, enumerators, constants in _DECLARATION.findall(text):
        if enum and kind != enum:
            continue
        value: int | None = -1
        for item in (enumerators or constants).split(","):
            name, _, given = map(str.strip, item.partition("="))
            if given:
                number = _NUMBER.fullmatch(given)
                value = int(number[1], 0) << int(number[2] or 0) if number else None
            elif value is not None:
                value += 1
            if name and value is not None:
                found[name] = value
    return found


@cache
def kernels() -> dict[str, Kernel]:
    """Find every entry point, by name."""
    headers = _INCLUDE.findall((FOLDER / "all.hpp").read_text(encoding="utf-8"))
    return {name: kernel for header in headers for name, kernel in kernels_of(header).items()}


@cache
def kernels_of(header: str) -> dict[str, Kernel]:
    """Find the entry points of one header, by name."""
    found = {}
    for name, struct in _ENTRY_POINT.findall(source(header)):
        arrays = {field: dtype for field, dtype, is_array in fields_of(header, struct) if is_array}
        found[name] = Kernel(name, header, dtype_of(header, struct), arrays)
    return found


@cache
def dtype_of(header: str, name: str) -> np.dtype[Any]:
    """Make the NumPy type with the layout of a C++ scalar or plain struct."""
    if name in _SCALARS:
        return np.dtype(_SCALARS[name])
    fields = fields_of(header, name)
    return np.dtype([(n, np.uint64 if is_array else t) for n, t, is_array in fields], align=True)


def fields_of(header: str, struct: str) -> list[tuple[str, np.dtype[Any], bool]]:
    """List each field of a struct: its name, its item type, and whether it is an array."""
    text = source(header)
    actual: list[str] = []
    if alias := re.search(rf"^using {struct} = (\w+)<(.*)>;", text, re.MULTILINE):
        struct, actual = alias[1], alias[2].split(", ")
    pattern = rf"^(?:template <([^\n]*)>\n)?struct {struct}(?: : (\w+))? \{{(.*?)^\}};"
    declaration = re.search(pattern, text, re.MULTILINE | re.DOTALL)
    if declaration is None:
        raise LookupError(f"{header} declares no struct {struct}")
    types = dict(zip(re.findall(r"class (\w+)", declaration[1] or ""), actual, strict=True))
    inherited = fields_of(header, declaration[2]) if declaration[2] else []
    return inherited + [
        (name, dtype_of(header, types.get(kind, kind)), bool(star))
        for kind, star, name in _FIELD.findall(declaration[3])
    ]
