"""The names and versions of the stored formats, which `docs/formats.md` describes."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ...common.errors import InputError
from ...common.files.documents import Document, Model, validate
from ...common.files.text import read_text, write_atomically

VERSION = 1
LATER_VERSIONS = {"limits": 2}  # the kinds that are beyond version 1


def stamp(kind: str) -> dict[str, Any]:
    """Return the `format` and `version` keys that begin every stored document of this `kind`."""
    return {"format": f"sirius-bench-{kind}", "version": LATER_VERSIONS.get(kind, VERSION)}


def load_stamped(model: type[Model], kind: str, path: Path, max_bytes: int) -> Model:
    data = read_stamped(read_text(path, max_bytes), kind, path)
    return validate(model, data, Document(data, path))


def save_stamped(content: BaseModel, kind: str, path: Path) -> None:
    document = stamp(kind) | content.model_dump(mode="json")
    write_atomically(path, json.dumps(document, indent=1, ensure_ascii=False) + "\n")


def read_stamped(text: str | bytes, kind: str, path: Path) -> dict[str, Any]:
    """Parse the JSON in `text`, check its format and version, and return it without those two keys."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.pop("format", None) != stamp(kind)["format"]:
        raise InputError(f"{path}: not a Sirius Bench {kind} file, or damaged")
    version, latest = data.pop("version", None), stamp(kind)["version"]
    if not isinstance(version, int) or version > latest:
        raise InputError(
            f"{path}: this is format version {version}, newer than the version {latest} that this "
            "installation reads. Upgrade sirius-bench."
        )
    return data
