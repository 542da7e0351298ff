"""Problems that come as a folder of files with fixed names, in any case and perhaps compressed."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from genet_hw.formats.source import Source, load
from genet_sim.errors import InputError

_ENDINGS = ("", ".gz", ".bz2", ".xz", ".lzma")


def find(folder: Path, names: Iterable[str]) -> dict[str, Path]:
    """Return the paths of those of the named files that the folder has."""
    try:
        # An exact name sorts after its other spellings, and so wins.
        entries = {entry.name.lower(): entry for entry in sorted(folder.iterdir())}
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return {
        name: entries[name + ending]
        for name in names
        for ending in reversed(_ENDINGS)
        if name + ending in entries
    }


def load_all(folder: Path, files: Sequence[str], optional: Sequence[str]) -> dict[str, Source]:
    """Load a folder's files by name. An optional one may be missing or empty."""
    paths = find(folder, (*files, *optional))
    if missing := [name for name in files if name not in paths]:
        raise InputError(f"{folder}: the folder has no {' and no '.join(missing)}")
    sources = {}
    for name, path in paths.items():
        try:
            sources[name] = load(path)
        except InputError as error:
            if name in files or not str(error).endswith(": is empty"):
                raise
    return sources
