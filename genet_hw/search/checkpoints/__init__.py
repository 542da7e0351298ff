"""The checkpoint file: a ZIP of `header.json` and one `.npy` for each array of a snapshot."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import IO, Any, NamedTuple

import numpy as np

from genet_host.driver import Progress
from genet_hw.files import PathLike
from genet_sim.errors import InputError
from genet_sim.runtime.snapshots import Snapshot, digest

CHECKPOINT_VERSION = 2
_HEADER = "header.json"
#: What zipfile, zlib, json and NumPy raise on bytes that are not what they expect.
_SIGNS_OF_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError),
    *(NotImplementedError, RuntimeError, OSError),
)


class Carried(NamedTuple):
    """Counts what was done before a search was carried over to an engine that counts from 0."""

    cycles: int = 0
    #: By replica. It is empty if the search has never been carried over.
    moves: Sequence[int] = ()

    def added_to(self, point: Progress) -> Progress:
        """Count the progress from the start of the first run."""
        if not self.moves:
            return point
        return replace(
            point, cycles=point.cycles + self.cycles, moves=point.moves + sum(self.moves)
        )


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    """Holds a search between two runs. Its answers are as `answer_to_json` writes them."""

    path: PathLike = field(compare=False)
    version: int = CHECKPOINT_VERSION
    #: The algorithm, the seed and the settings, by the names that `solve` gives them.
    choices: Mapping[str, Any]
    replicas: int
    #: What `identity_of` gave, or None if a migration has checked the problem in its own way.
    problem: Mapping[str, str] | None = None
    #: The engine's, or None if a migration has found that the snapshot suits today's engine.
    fingerprint: str | None
    #: The first run's warm start, the best answer, and each replica's present assignment.
    start: Any
    best: Any = None
    assignments: Sequence[Any] = ()
    #: These count from the start of the first run. The moves are by replica.
    cycles: int
    moves: Sequence[int] = ()
    seconds: float
    carried: Carried = field(default_factory=Carried)
    #: The fields of each `Progress` at which the best answer improved.
    history: Sequence[Mapping[str, Any]]
    #: It is None once the search has been carried over, and goes on from the assignments.
    snapshot: Snapshot | None

    def misfit(self, what: str = "another problem") -> InputError:
        """Make the error for a checkpoint that was made with something else than this run has."""
        return InputError(f"{self.path}: does not fit this run: it was made with {what}")


#: The keys that each version's header has, besides its version and the seal of its arrays.
_KEYS = {
    1: ["choices", "replicas", "fingerprint", "start", "cycles", "seconds", "history"],
    2: [own.name for own in fields(Checkpoint) if own.name not in ("path", "version", "snapshot")],
}


def write_checkpoint(checkpoint: Checkpoint, file: IO[bytes]) -> None:
    """Write a checkpoint of the present version to an open file."""
    snapshot = checkpoint.snapshot or {}
    header = {name: getattr(checkpoint, name) for name in _KEYS[CHECKPOINT_VERSION]}
    header |= {"genet_checkpoint": CHECKPOINT_VERSION, "snapshot": _seal(snapshot)}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_HEADER, json.dumps(header, separators=(",", ":")))
        for name, array in snapshot.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_checkpoint(path: PathLike) -> Checkpoint:
    """Read a checkpoint of any version as it was written, and refuse a damaged one."""
    try:
        file = open(path, "rb")  # noqa: PTH123, SIM115 (only opening has errors of its own)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read(_HEADER))
            version = header["genet_checkpoint"]
            if version in _KEYS:
                return _read(archive, header, path)
    except _SIGNS_OF_DAMAGE:
        raise InputError(f"{path}: is damaged, or is not a checkpoint") from None
    raise InputError(
        f"{path}: is a checkpoint of version {version}, and this genet-hw reads versions up "
        f"to {CHECKPOINT_VERSION}; upgrade it"
    )


def _read(archive: zipfile.ZipFile, header: dict[str, Any], path: PathLike) -> Checkpoint:
    # Each member's CRC is checked before NumPy believes the shape that it claims.
    snapshot = {
        name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        for name in archive.namelist()
        if name != _HEADER
    }
    if header["snapshot"] != _seal(snapshot):
        raise ValueError("the arrays are not the ones that were written")
    version = header["genet_checkpoint"]
    own = {name: header[name] for name in _KEYS[version]}
    own["carried"] = Carried(*own.get("carried", ()))
    return Checkpoint(path=path, version=version, snapshot=snapshot, **own)


def _seal(snapshot: Snapshot) -> str:
    return digest(snapshot).tobytes().hex()
