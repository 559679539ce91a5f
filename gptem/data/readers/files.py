"""From a path to bytes and text: compression, encodings and line ends are settled here."""

import codecs
import gzip
import hashlib
import io
import os
import zlib
from pathlib import Path

import attrs

from gptem.data import limits
from gptem.data.dataset import Source
from gptem.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or an office document. Unpack it, or save it as plain text",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file. Save it as .xlsx or as plain text",
    b"{\\rtf": "rich text. Save it as plain text",
    b"%PDF-": "a PDF document. Save the data as plain text",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pack it with gzip",
    b"BZh91AY": "packed with bzip2. Unpack it, or pack it with gzip",
}


@attrs.frozen(eq=False)
class File:
    """A file that has been read once, so that its checksum is that of the data used."""

    name: str
    content: bytes = attrs.field(repr=False)
    source: Source

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "File":
        name = os.fspath(path)
        try:
            location = Path(path).expanduser().absolute()
            limits.BYTES.check(location.stat().st_size, name)
            with location.open("rb") as stream:
                stored = _read_within_limit(stream, name)
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {name}: {reason}.") from error
        content = _gunzip(stored, name) if stored.startswith(b"\x1f\x8b") else stored
        return cls(name, content, Source(str(location), hashlib.sha256(stored).hexdigest()))

    def text(self, encoding: str | None = None) -> str:
        """Decode the file. `encoding` is used only if it has no byte-order mark and isn't UTF-8.

        So one `--encoding` option can serve both a table from a spreadsheet and a tree in UTF-8.
        """
        for signature, kind in _OTHER_FORMATS.items():
            if self.content.startswith(signature):
                raise InputError(f"{self.name} is {kind}.")
        codec = self._codec(encoding)
        try:
            text = tidy(self.content.decode(codec))
        except UnicodeError as error:
            start = getattr(error, "start", 0)
            line = tidy(self.content[:start].decode(codec, "ignore")).count("\n") + 1
            raise InputError(
                f"{self.name}, line {line}: the byte 0x{self.content[start]:02X} is not "
                f"{codec.upper()} text. Save the file as UTF-8, or name its encoding, as in "
                "--encoding cp1252 (Windows, western Europe) or --encoding mac-roman."
            ) from error
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(
                f"{self.name}, line {line}: a NUL byte; this is not plain text. "
                "Save it as UTF-8, or name its encoding with --encoding."
            )
        if not text.strip():
            raise InputError(f"{self.name} is empty.")
        return text

    def _codec(self, encoding: str | None) -> str:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"--encoding {encoding} is unknown. Try cp1252 or latin-1.") from None
        for mark, codec in _BYTE_ORDER_MARKS.items():
            if self.content.startswith(mark):
                return codec
        start = self.content[:8]
        if start[1::2] == bytes(4) and all(start[::2]):
            return "utf-16-le"
        if start[::2] == bytes(4) and all(start[1::2]):
            return "utf-16-be"
        return encoding if encoding and not _is_utf8(self.content) else "utf-8"


def opened(source: object) -> object:
    """Read `source` if it is a path, and leave it as it is otherwise."""
    return File.read(source) if isinstance(source, str | os.PathLike) else source


def tidy(text: str) -> str:
    """Unify line ends; drop byte-order marks (joined files have several) and final padding."""
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\0\x1a")


def _is_utf8(content: bytes) -> bool:
    try:
        return "\0" not in content.decode().rstrip("\0")
    except UnicodeDecodeError:
        return False


def _gunzip(stored: bytes, name: str) -> bytes:
    try:
        return _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(stored)), name)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged or incomplete gzip file: {error}.") from error


def _read_within_limit(stream: io.BufferedIOBase, name: str) -> bytes:
    """Read in pieces, as pipes and packed files don't tell their size."""
    content = io.BytesIO()
    while piece := stream.read(2**20):
        content.write(piece)
        limits.BYTES.check(content.tell(), name)
    return content.getvalue()
