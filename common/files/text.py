"""Reading text files in any common encoding, and writing files atomically."""

import codecs
import os
import secrets
import sys
from functools import cache
from pathlib import Path

from ..errors import InputError

# Byte order marks. UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
PARTIAL_SUFFIX = ".partial"
"""Suffix of the temporary file that `write_atomically` writes to."""


def expand_home(path: str | Path) -> Path:
    """Expand `~`. An unknown user's `~name` is kept, where `Path.expanduser` would raise."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def read_text(path: str | Path, max_bytes: int = 1_000_000) -> str:
    """Read a file in UTF-8, UTF-16, UTF-32 or Windows-1252, and convert every line ending to `\\n`."""
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes / 1e6:g} MB")
    text, encoding = _decode(raw)
    if text is None or "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text in UTF-8.")
    if encoding == "cp1252":
        _warn_encoding(path)
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


@cache
def _warn_encoding(path: Path) -> None:
    advice = "If names look wrong, save it as UTF-8."
    print(f"{path} is not UTF-8 and is read as Windows-1252. {advice}", file=sys.stderr)


def _decode(raw: bytes) -> tuple[str | None, str]:
    for encoding in _encodings(raw):
        try:
            return raw.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    return None, ""


def _encodings(raw: bytes) -> tuple[str, ...]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return (encoding,)
    # Without a byte order mark, UTF-16 is detected by the zero byte beside each Latin letter.
    head = raw[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(head) // 4:
            return (encoding,)
    return ("utf-8", "cp1252")


def write_atomically(path: str | Path, data: bytes | str) -> None:
    """Replace `path` with `data` (text as UTF-8). Even after a crash, the file is either old or new."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            file.write(data.encode(errors="replace") if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
