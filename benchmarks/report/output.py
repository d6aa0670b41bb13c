"""Write generated files into a folder, without replacing any file that the user created or edited.

A ledger in the folder records the hash of each generated file. Only files that still match are replaced.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path, PurePosixPath

from pydantic import TypeAdapter

from ...common.errors import InputError
from ...common.files.text import write_atomically
from ..storage.folder import require_writable
from ..storage.locks import lock_folder
from .tables import print_lines

LEDGER = ".generated.json"
LEDGER_VERSION = 1

Hashes = dict[str, list[str]]  # by path inside the folder: the hashes of the versions that we wrote
_GROUPS = TypeAdapter(dict[str, Hashes])


def file_stem(name: str) -> str:
    """Convert a user's name to a safe file stem that is unique on case-insensitive file systems too."""
    safe = re.sub(r"[^a-z0-9_-]+", "-", name.lower()).strip("-")[:60]
    return name if safe == name else f"{safe or 'name'}-{_hash(name.encode(errors='replace'))[:6]}"


def check_folder(folder: Path) -> None:
    """Raise `InputError` if `write_files` could not use `folder`. Call this before long work."""
    require_writable(folder)
    _read_ledger(folder)


def write_files(folder: Path, files: Mapping[str, bytes | str], group: str) -> dict[str, Path]:
    """Write `files`, {path inside the folder: content}, and return the actual path of each.

    If a user's file has the same name, a number is added: `report.html` becomes `report.1.html`. Files that
    the last call with the same `group` wrote, and this call does not, are removed.
    """
    check_folder(folder)
    contents = {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
    with lock_folder(folder, lambda _: None, ".generated.lock"):
        ledger = _read_ledger(folder)
        old = ledger.get(group, {})
        paths = {name: _free_name(folder, name, data, old) for name, data in contents.items()}
        new = {paths[name]: [_hash(data)] for name, data in contents.items()}
        # Record the old and new hashes first, so that an interruption leaves no file unrecognised.
        both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
        _write_ledger(folder, ledger | {group: both})
        for name, data in contents.items():
            (folder / paths[name]).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(folder / paths[name], data)
        for name in old.keys() - new.keys():
            if _has_hash(path := folder / name, old[name]) and path.resolve().is_relative_to(
                folder.resolve()
            ):
                path.unlink()
        _write_ledger(folder, ledger | {group: new})
    return {name: folder / path for name, path in paths.items()}


def print_written(folder: Path, written: Mapping[str, Path], *closing: str) -> None:
    """Print which files `write_files` had to rename. Then print `closing`, or else every path."""
    displaced = [
        f"Kept {folder / name}, which was made or edited by someone else, and wrote {path} instead."
        for name, path in written.items()
        if path != folder / name
    ]
    print_lines("", *displaced, *(closing or (f"Wrote {path}" for path in written.values())))


def _free_name(folder: Path, name: str, data: bytes, generated: Hashes) -> str:
    wanted = candidate = PurePosixPath(name)
    for attempt in count(1):
        parent, path = folder / candidate.parent, folder / candidate
        if parent.exists() and not parent.is_dir():
            candidate = PurePosixPath(f"{wanted.parent}.{attempt}", wanted.name)
        elif path.exists() and not _has_hash(path, [_hash(data), *generated.get(str(candidate), [])]):
            candidate = candidate.with_name(f"{wanted.stem}.{attempt}{wanted.suffix}")
        else:
            break
    return str(candidate)


def _has_hash(path: Path, hashes: Iterable[str]) -> bool:
    return path.is_file() and _hash(path.read_bytes()) in hashes


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _read_ledger(folder: Path) -> dict[str, Hashes]:
    """Read the ledger. A missing or damaged one counts as empty, so all existing files are kept."""
    try:
        stored = json.loads((folder / LEDGER).read_bytes())
        version = int(stored["version"])
        if version <= LEDGER_VERSION:
            return _GROUPS.validate_python(stored["groups"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    raise InputError(
        f"{folder / LEDGER} has format version {version}, and this release reads up to "
        f"{LEDGER_VERSION}. Upgrade sirius-bench, or write to another folder."
    )


def _write_ledger(folder: Path, groups: dict[str, Hashes]) -> None:
    write_atomically(folder / LEDGER, json.dumps({"version": LEDGER_VERSION, "groups": groups}, indent=1))
