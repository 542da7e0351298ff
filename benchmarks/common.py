"""What the benchmarks share: the machine's description, a clock, tables and a journal of runs."""

import json
import platform
import re
import time
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from genet_sim.runtime.cpu import CpuDevice, usable_cores

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def machine(*packages: str) -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = ", ".join(f"{name} {version(name)}" for name in ("genet-hw", *packages))
    processor = named[1] if named else platform.machine()
    return f"{processor}, {usable_cores()} cores, {CpuDevice(1).build}; {versions}"


def clocked(
    function: Callable[Arguments, Value], *arguments: Arguments.args, **options: Arguments.kwargs
) -> tuple[Value, float]:
    """What the call returns, and its wall time."""
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def table_row(cells: Iterable[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def table_head(*titles: str) -> str:
    return f"\n{table_row(titles)}\n|{'---|' * len(titles)}"


def heading(*titles: str) -> None:
    print(table_head(*titles))


def row(cells: Iterable[object]) -> None:
    print(table_row(cells), flush=True)


class Journal:
    """Finished runs as JSON Lines, so that an interrupted benchmark can go on."""

    def __init__(self, path: Path) -> None:
        self._path = path
        whole, end, _ = (path.read_bytes() if path.exists() else b"").rpartition(b"\n")
        #: A last line without its end was cut off, and the next record takes its place.
        self._size = len(whole + end)
        self.records: list[Any] = [json.loads(line) for line in whole.splitlines() if line.strip()]

    def add(self, record: Any) -> None:
        with self._path.open("ab") as file:
            file.truncate(self._size)
            self._size += file.write(json.dumps(record).encode() + b"\n")
        self.records.append(record)
