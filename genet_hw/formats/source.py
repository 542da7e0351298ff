"""The one way in for every reader: decompresses, decodes and splits a file however it was saved."""

import codecs
import gc
import io
import logging
import os
import re
import sys
import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import IO, Any
from unicodedata import normalize

from genet_hw.files import PathLike
from genet_hw.limits import require_within
from genet_sim.errors import InputError

_log = logging.getLogger(__name__)

_COMPRESSION = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma", b"\x5d\0": "lzma"}
#: What people bring by mistake, by its first bytes.
_NOT_TEXT = {
    rb"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save the sheet as CSV. "
    "A checkpoint goes to --resume",
    rb"\xd0\xcf\x11\xe0": "is a workbook or an office document; save it as CSV or plain text",
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd, which is not read; unpack it",
    rb"(?s).{257}ustar[\0 ]": "is a tar archive; unpack it",
    rb"\{\\rtf": "is rich text; save it as plain text",
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the file with 'git lfs pull'",
}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".lzma")
# UTF-32's little-endian mark begins with UTF-16's, so it has to be tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: Every format starts with ASCII, so the NULs among the first bytes show these without a mark.
_UNMARKED = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w-]{1,30})""")
_PADDING = "\0\x1a"
_PART_BYTES = 2**24
#: Past this many parts, a compressed file is measured before any more of it is kept.
_PARTS_ON_TRUST = 4
_MOST_QUOTED = 40


class UnsupportedError(InputError):
    """The file is sound, but uses a part of its format that is not read."""


@dataclass
class Source:
    """A text file. Errors raised within `located()` gain its name and the line being read."""

    name: str
    #: With every line ended by a bare line feed.
    text: str
    #: It was not Unicode, so characters beyond ASCII are a guess.
    is_legacy: bool = False
    #: Its last line has no line end, as is so in a file that was cut short.
    ends_abruptly: bool = False
    line: int | None = None
    #: For a table: the columns that the user named, and the option that names them.
    columns: Mapping[str, Any] = field(default_factory=dict)
    column_option: str = "--column"
    is_read_as_table: bool = False

    @property
    def suffix(self) -> str:
        """The suffix of its name in lower case, under that of any compression."""
        path = Path(self.name.lower())
        return (path.with_suffix("") if path.suffix in _COMPRESSED_SUFFIXES else path).suffix

    def lines(self, *comments: str) -> Iterator[str]:
        """Yield stripped lines, except blank ones and those that start with one of `comments`."""
        for number, raw in enumerate(self.text.split("\n"), 1):
            line = raw.strip()
            if line and not line.startswith(comments):
                self.line = number
                yield line
        self.line = None

    def first_lines(self, count: int) -> list[str]:
        """List so many lines from the top, as they are."""
        end = 0
        for _ in range(count):
            end = self.text.find("\n", end) + 1 or len(self.text)
        return self.text[:end].split("\n")[:-1]

    def head(self, *comments: str) -> str:
        """Return the first of `lines` in lower case, by which a format knows its files."""
        start = 0
        while start < len(self.text):
            end = self.text.find("\n", start) + 1 or len(self.text)
            line = self.text[start:end].strip()
            if line and not line.startswith(comments):
                return line.lower()
            start = end
        return ""

    @property
    def place(self) -> str:
        """Its name, and the line that is being read if one is."""
        return self.name if self.line is None else f"{self.name}:{self.line}"

    def warn(self, message: str) -> None:
        """Warn of a guess, or of something ignored that may matter, at the line being read."""
        warnings.warn(f"{self.place}: {message}", stacklevel=2)

    def note(self, message: str) -> None:
        """Report how the file was read, where that leaves no doubt about its meaning."""
        _log.info("%s: %s", self.name, message)

    def warn_of_twins(self, names: Iterable[str], what: str, *, has_case: bool = False) -> None:
        """Warn of two names that differ only in case, spaces, zeros, or the signs around them."""
        seen: dict[str, str] = {}
        for name in names:
            plain = "".join(normalize("NFKC", name if has_case else name.casefold()).split())
            plain = plain.strip("()[]:,").removesuffix(".0").lstrip("0").rstrip(".")
            if (twin := seen.setdefault(plain, name)) != name:
                self.warn(f"{quoted(twin)} and {quoted(name)} are taken for two different {what}")
                return

    def warn_if_guessed(self) -> None:
        """Warn if names beyond ASCII may have been decoded wrongly."""
        if self.is_legacy:
            message = "is not UTF-8, so it is read as Windows-1252"
            warnings.warn(f"{self.name}: {message}", stacklevel=2)

    def warn_if_cut(self) -> None:
        """Warn if the file ends in a number with no line end, where nothing else shows a cut."""
        if self.ends_abruptly and self.text[-2].isdigit():
            message = "has no line end after its last number; is that number cut short?"
            warnings.warn(f"{self.name}: {message}", stacklevel=2)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Put `place` before the message of any InputError that is raised within."""
        # Reading makes millions of objects and no cycles, so the collector would only rescan them.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        except InputError as error:
            kind = UnsupportedError if isinstance(error, UnsupportedError) else InputError
            raise kind(f"{self.place}: {error}") from None
        finally:
            if was_collecting:
                gc.enable()


def load(path: PathLike) -> Source:
    """Read a file, or standard input for `-`."""
    name = os.fspath(path)
    source = Source("standard input" if name == "-" else name, "")
    with source.located():
        data = _decompress(_bytes_of(name))
        for start, cause in _NOT_TEXT.items():
            if re.match(start, data):
                raise InputError(cause)
        text, source.is_legacy = _decode(data)
        text = _with_line_feeds(text).rstrip(_PADDING + " \t")
        source.ends_abruptly = not text.endswith("\n")
        # Files that were joined have a mark at the start of each.
        source.text = text.replace("\n\ufeff", "\n").lstrip("\ufeff")
        source.text = source.text.rstrip(_PADDING + " \t\n") + "\n"
        if "\0" in source.text:
            raise InputError("is not a text file: it contains NUL bytes")
        if source.text.isspace():
            raise InputError("is empty")
    return source


def _bytes_of(name: str) -> bytes:
    """Read a whole file, or standard input for `-`."""
    try:
        if name == "-":
            if sys.stdin is None:
                raise InputError("is closed")
            return b"".join(_parts(sys.stdin.buffer))
        with Path(name).open("rb") as file:
            require_within("bytes of text", os.fstat(file.fileno()).st_size)
            return b"".join(_parts(file))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _parts(file: IO[bytes]) -> Iterator[bytes]:
    """Yield a file in parts, until it is over the limit."""
    size = 0
    while part := file.read(_PART_BYTES):
        size += len(part)
        require_within("bytes of text", size)
        yield part


def _decompress(data: bytes) -> bytes:
    """Unpack data whose first bytes show that it is compressed."""
    name = next((name for magic, name in _COMPRESSION.items() if data.startswith(magic)), None)
    if name is None:
        return data
    module = import_module(name)
    try:
        with module.open(io.BytesIO(data)) as file:
            parts = _parts(file)
            first = list(islice(parts, _PARTS_ON_TRUST))
            if not sum(map(len, parts)):
                return b"".join(first)
            file.seek(0)
            return b"".join(_parts(file))
    except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", OSError)) as error:
        raise InputError(f"is a damaged or cut-off {name} file: {error}") from None


def _decode(data: bytes) -> tuple[str, bool]:
    """Return the text, and whether its code page was a guess."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or _UNMARKED.get("".join("x" if byte else "0" for byte in data[:4]))
    if encoding:
        # Padding comes in single bytes, whatever the width of a character.
        length = len(data.rstrip(_PADDING.encode()))
        data = data[: length + -length % (4 if "32" in encoding else 2)]
    try:
        return data.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"is damaged or cut-off {encoding} text: {error.reason}") from None
    if declared := _DECLARED.match(data):
        with suppress(LookupError, ValueError):
            return data.decode(declared[1].decode()), False
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True


def _with_line_feeds(text: str) -> str:
    """Turn every kind of line end into a line feed."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Where there are line feeds, Unicode's other line ends may be part of a name.
    return text if "\n" in text else re.sub("[\x85\u2028\u2029]", "\n", text)


def quoted(text: str) -> str:
    """Quote the start of a text, for a message."""
    return repr(text if len(text) <= _MOST_QUOTED else text[:_MOST_QUOTED] + "...")


def integers(words: list[str]) -> list[int]:
    """Read whole numbers, and name the first word that is not one."""
    try:
        return list(map(int, words))
    except ValueError:
        odd = next(word for word in words if not _is_integer(word))
        raise InputError(f"expected a whole number, not {quoted(odd)}") from None


def _is_integer(word: str) -> bool:
    """Tell whether a word is a whole number."""
    try:
        int(word)
    except ValueError:
        return False
    return True
