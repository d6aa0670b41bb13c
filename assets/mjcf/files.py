"""Finds the files of a robot model, without importing MuJoCo.

Tags are scanned rather than parsed, because MuJoCo accepts XML that Python's parsers refuse.
"""

import html
import math
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from ...common.errors import InputError
from ...common.files.text import read_text
from ..urdf.packages import mesh_files
from ..urdf.tree import is_urdf, parse
from .robot_file import read_overrides

MAX_BYTES = 20_000_000
MAX_FILES = 100
MAX_COPIES = 10_000
"""Limit on the product of the counts of nested <replicate> elements."""

_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_TAG = re.compile(r"<(/?\w+)([^<>]*)")
_ATTRIBUTE = re.compile(r"""\b(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")


@dataclass
class ModelFiles:
    texts: dict[Path, str] = field(default_factory=dict)  # the XML files, the main one first
    includes: dict[str, Path] = field(default_factory=dict)  # by the name that <include> gives
    assets: list[Path] = field(default_factory=list)


def model_files(path: Path) -> list[Path]:
    """List `path` and the files that it needs: `.robot.yaml`, MJCF, includes, meshes and textures."""
    mjcf, overrides_path, _ = read_overrides(path)
    sources = scan(mjcf)
    if is_urdf(text := sources.texts[mjcf]):
        sources.assets += mesh_files(mjcf, parse(mjcf, text))
    return list(dict.fromkeys([path, overrides_path or path, *sources.texts, *sources.assets]))


def scan(path: Path) -> ModelFiles:
    """Read an MJCF file and its includes, and find the assets that they refer to."""
    sources = ModelFiles()
    _scan_model(path, sources, ())
    return sources


def _scan_model(main: Path, sources: ModelFiles, above: tuple[Path, ...]) -> None:
    tags = _tags(main, main, sources, above)
    folders = [""] + [
        value
        for _, tag, attributes in tags
        if tag == "compiler"
        for key, value in attributes.items()
        if key.endswith("dir")
    ]
    for file, tag, attributes in tags:
        for name in (
            value for key, value in attributes.items() if key.startswith("file") and tag != "include"
        ):
            places = [base / folder for base in (main.parent, file.parent) for folder in folders]
            found = _first_existing([place / end for end in (name, Path(name).name) for place in places])
            if found and tag == "model" and found.suffix.lower() == ".xml":
                _scan_model(found, sources, (*above, main, file))
            elif found:
                sources.assets.append(found)


def _tags(
    path: Path, main: Path, sources: ModelFiles, above: tuple[Path, ...]
) -> list[tuple[Path, str, dict[str, str]]]:
    """List the file, name and attributes of each relevant tag, with includes expanded in place."""
    if path in above:
        raise InputError(
            f"{above[-1]}: it includes {path.name}, which includes it in turn. Remove one of the includes"
        )
    if len(sources.texts) >= MAX_FILES:
        raise InputError(f"{main}: it includes more than the limit of {MAX_FILES} files")
    if path in sources.texts:
        return []
    text = sources.texts[path] = read_text(path, MAX_BYTES)
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    tags = []
    copies: list[float] = []
    for match in _TAG.finditer(text):
        tag = match[1]
        if tag == "/replicate":
            copies = copies[:-1]
        if tag not in ("compiler", "replicate") and "file" not in match[2]:
            continue
        attributes = {
            key: html.unescape(a or b).replace("\\", "/") for key, a, b in _ATTRIBUTE.findall(match[2])
        }
        tags.append((path, tag, attributes))
        if tag == "replicate":
            count = attributes.get("count", "").strip()
            copies.append(float(count) if count.isdecimal() else 1.0)
            if math.prod(copies) > MAX_COPIES:
                raise InputError(
                    f"{_where(path, match)}: <replicate> makes more than the limit of {MAX_COPIES} copies"
                )
        if tag == "include":
            name = attributes.get("file", "")
            included = _first_existing([main.parent / name, path.parent / name])
            if included is None:
                raise InputError(f"{_where(path, match)}: the included file '{name}' is missing")
            sources.includes[name] = included
            tags += _tags(included, main, sources, (*above, path))
    return tags


def _first_existing(candidates: list[Path]) -> Path | None:
    for path in filter(os.path.isfile, candidates):  # Path.is_file raises on a name that is too long.
        tidy = Path(os.path.normpath(path))
        return tidy if tidy.is_file() else path.resolve()  # They differ at `..` after a symbolic link.
    return None


def _where(path: Path, match: re.Match[str]) -> str:
    line = match.string.count("\n", 0, match.start()) + 1
    return f"{path}, line {line}"
