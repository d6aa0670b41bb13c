"""Compiles a user's MJCF file as it is, or a URDF once it is repaired."""

import re
from pathlib import Path
from typing import NamedTuple

import mujoco

from ...common.errors import InputError
from ..urdf.repair import urdf_spec
from ..urdf.tree import is_urdf
from .files import Sources, scan


class Source(NamedTuple):
    name: str
    model: mujoco.MjModel  # with every body that the file names
    is_urdf: bool


def compile_source(path: Path, notes: list[str]) -> Source:
    sources = scan(path)
    urdf = is_urdf(sources.texts[path])
    try:
        spec = urdf_spec(path, sources.texts[path], notes) if urdf else _parse(path, sources)
        spec.compiler.fusestatic = spec.compiler.discardvisual = False
        return Source(spec.modelname, spec.compile(), urdf)
    except InputError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        fault = " ".join(str(error).split())[:600]
        fault = re.sub(r",? line \d+", "", fault) if urdf else fault  # It counts those of the repaired text.
        raise InputError(f"{path}: MuJoCo cannot load it: {fault}") from None


def _parse(path: Path, sources: Sources) -> mujoco.MjSpec:
    text = sources.texts[path]
    if not re.search(r"<mujoco\b", text):
        advice = ". It is SDF: name the URDF that it was made from" if "<sdf" in text else ""
        raise InputError(f"{path}: this is no MJCF or URDF: it has no <mujoco> element, nor <robot>{advice}")
    if path.suffix == ".xml" and all(map(_is_utf8, sources.texts)):
        return mujoco.MjSpec.from_file(str(path))
    # MuJoCo opens only UTF-8 files that end in .xml, so others go in as text.
    includes = {name: sources.texts[file].encode() for name, file in sources.includes.items()}
    spec = mujoco.MjSpec.from_string(text, include=includes)
    spec.modelfiledir = f"{path.parent}/"
    return spec


def _is_utf8(path: Path) -> bool:
    try:
        return not {"\0", "\x1a"} & set(path.read_bytes().decode())
    except UnicodeDecodeError:
        return False
