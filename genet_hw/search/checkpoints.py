"""The checkpoint file: a ZIP of `header.json` and one `.npy` for each array of a snapshot."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import IO, Any

import numpy as np

from genet_hw.files import PathLike
from genet_sim.errors import InputError
from genet_sim.runtime.snapshots import Snapshot, digest

CHECKPOINT_VERSION = 1
_HEADER = "header.json"
#: What zipfile, zlib, json and NumPy raise on bytes that are not what they expect.
_SIGNS_OF_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError),
    *(NotImplementedError, RuntimeError, OSError),
)


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    #: The algorithm, the seed and the settings, by the names that `solve` gives them.
    choices: Mapping[str, Any]
    #: Of the engine when it was new, and so of the problem.
    fingerprint: str
    replicas: int
    target: str
    #: The first run's warm start, as JSON.
    start: Any
    cycles: int
    seconds: float
    #: The fields of each `Progress` at which the best answer improved.
    history: list[dict[str, Any]]
    snapshot: Snapshot


def write_checkpoint(checkpoint: Checkpoint, file: IO[bytes]) -> None:
    header = {entry.name: getattr(checkpoint, entry.name) for entry in fields(checkpoint)}
    header |= {"genet_checkpoint": CHECKPOINT_VERSION, "snapshot": _seal(checkpoint.snapshot)}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_HEADER, json.dumps(header))
        for name, array in checkpoint.snapshot.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_checkpoint(path: PathLike) -> Checkpoint:
    try:
        file = open(path, "rb")  # noqa: PTH123, SIM115 (only opening has errors of its own)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read(_HEADER))
            version = header["genet_checkpoint"]
            if version == CHECKPOINT_VERSION:
                return _read(archive, header)
    except _SIGNS_OF_DAMAGE:
        raise InputError(f"{path}: is damaged, or is not a checkpoint") from None
    raise InputError(
        f"{path}: is a checkpoint of version {version}, and this genet-hw reads version "
        f"{CHECKPOINT_VERSION}; upgrade it"
    )


def _read(archive: zipfile.ZipFile, header: dict[str, Any]) -> Checkpoint:
    # Each member's CRC is checked before NumPy believes the shape that it claims.
    snapshot = {
        name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
        for name in archive.namelist()
        if name != _HEADER
    }
    if header["snapshot"] != _seal(snapshot):
        raise ValueError("the arrays are not the ones that were written")
    header["snapshot"] = snapshot
    return Checkpoint(**{entry.name: header[entry.name] for entry in fields(Checkpoint)})


def _seal(snapshot: Snapshot) -> str:
    return digest(snapshot).tobytes().hex()
