"""A file's bytes as text, however it was saved."""

import codecs
import contextlib
import gzip
import hashlib
import io
import json
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from metrokit import limits
from metrokit.errors import MetrokitError

StrPath = str | os.PathLike[str]

# UTF-32 LE begins as UTF-16 LE does, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_GZIP = b"\x1f\x8b"
_CHUNK = 2**16


class NotTextError(MetrokitError):
    """The file was read, but holds no text."""


@attrs.frozen
class Source:
    """A text file as read. `text` has LF line ends, ordinary spaces, and no byte-order mark or final Ctrl-Z."""

    path: Path
    text: str = attrs.field(repr=False)
    sha256: str
    encoding: str = "utf-8"
    _verbatim: str = attrs.field(default="", repr=False)
    _mark: bytes = attrs.field(default=b"", repr=False)
    _packed: bool = attrs.field(default=False, repr=False)

    @classmethod
    def of(cls, text: str, path: StrPath = "text") -> "Source":
        """Text that is in no file, for a reader's tests."""
        return _source(text.encode(), Path(path))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Western text has few accents in a row; Cyrillic or Asian text read as Western is little else."""
        if self.encoding in ("cp1252", "latin-1") and (
            run := re.search(r"[^\x00-\x7f]{2,}", self.text.replace("°", ""))
        ):
            return (
                f"{self.path} is not UTF-8, and is read as Windows-1252, in which '{run[0][:20]}' looks wrong. "
                "Its numbers are not affected; to get the text right, save it as UTF-8.",
            )
        return ()

    def at(self, line: int) -> str:
        """The place of a line, counted from 1, for a message."""
        return f"{self.path}, line {line}"

    def json(self) -> Any:
        """The text as JSON data."""
        try:
            return json.loads(self.text)
        except (ValueError, RecursionError) as error:
            problem = getattr(error, "msg", "too long or too deep")
            raise MetrokitError(
                f"is not valid JSON ({problem}). Give a result saved with --format json.",
                self.at(getattr(error, "lineno", 1)),
            ) from None

    def verbatim_lines(self) -> list[str]:
        """The lines of `text` as they were saved, each with its own ending."""
        return io.StringIO(self._verbatim, newline="").readlines()

    def encode(self, text: str) -> bytes:
        """`text` saved as this file was: the same encoding, byte-order mark and compression."""
        data = self._mark + text.encode(self.encoding)
        return gzip.compress(data, mtime=0) if self._packed else data


def read_source(path: StrPath) -> Source:
    path = Path(path)
    with _opened(path) as stream:
        return _source(_read_bounded(stream, path), path)


@contextlib.contextmanager
def open_binary(path: Path) -> Iterator[io.BufferedIOBase]:
    """For a file that is read piece by piece, and so may be of any size. It is unpacked if it is gzip."""
    with _opened(path) as stream:
        yield gzip.GzipFile(fileobj=stream) if stream.peek(2).startswith(_GZIP) else stream


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[io.BufferedReader]:
    try:
        if "\0" in str(path):
            raise FileNotFoundError
        with path.open("rb") as stream:
            yield stream
    except FileNotFoundError:
        raise MetrokitError("there is no such file. Check the path.", str(path)) from None
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise MetrokitError(
            f"cannot be read ({reason}). Name a readable file, or fetch it again.", str(path)
        ) from None


def _source(stored: bytes, path: Path) -> Source:
    packed = stored.startswith(_GZIP)
    data = _unpack(stored, path) if packed else stored
    mark, encoding, verbatim = _decode(data, path)
    text = verbatim.replace("\r\n", "\n").replace("\r", "\n") if "\r" in verbatim else verbatim
    if not text.isascii():
        text = text.replace("\xa0", " ")
    if "\x1a" in text[-8:]:
        text = text.rstrip("\x1a\n") + "\n"
    return Source(path, text, hashlib.sha256(stored).hexdigest(), encoding, verbatim, mark, packed)


def _read_bounded(stream: io.BufferedIOBase, path: Path) -> bytes:
    chunks: list[bytes] = []
    size = 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        if size > limits.FILE_BYTES:
            raise MetrokitError(
                f"is larger than the limit of {limits.FILE_BYTES // 2**20} MiB (unpacked). Split the file.",
                str(path),
            )
        chunks.append(chunk)
        if len(chunk) < _CHUNK:
            break
    return b"".join(chunks)


def _unpack(stored: bytes, path: Path) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(stored)) as stream:
            return _read_bounded(stream, path)
    except (OSError, EOFError, zlib.error) as error:
        raise MetrokitError(f"is a damaged gzip file ({error}). Fetch it again.", str(path)) from None


def _decode(data: bytes, path: Path) -> tuple[bytes, str, str]:
    mark, declared = next(((m, name) for m, name in _MARKS if data.startswith(m)), (b"", ""))
    body = data[len(mark) :]
    candidates = [declared] if declared else _guess_encodings(body)
    for encoding in candidates:
        # DOS tools append Ctrl-Z as one byte, even to UTF-16.
        stray = encoding.startswith("utf-16") and len(body) % 2 == 1 and body.endswith(b"\x1a")
        try:
            text = (body[:-1] if stray else body).decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return mark, encoding, text
    raise NotTextError("is not a text file, or is damaged. Save it as plain text in UTF-8.", str(path))


def _guess_encodings(body: bytes) -> list[str]:
    head = body[:400]
    if head[1::2].count(0) > len(head) / 4:
        return ["utf-16-le"]
    if head[0::2].count(0) > len(head) / 4:
        return ["utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]
