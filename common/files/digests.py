"""Digests of files and of plain data, from which the resume key is built."""

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import InputError


def digest(data: Any) -> str:
    """Hash JSON-serialisable `data` to 16 hexadecimal digits."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    """Hash a file's bytes. The result is cached until the file is modified."""
    try:
        status = path.stat()
        return _hash_file(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def require_unchanged(digests: Mapping[Path, str]) -> None:
    """Raise `InputError` if a file no longer has the digest that went into the resume key."""
    for path, expected in digests.items():
        if file_digest(path) != expected:
            raise InputError(f"{path} changed during the run. Repeat the command.")


@lru_cache(maxsize=4096)
def _hash_file(path: Path, stamp: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
