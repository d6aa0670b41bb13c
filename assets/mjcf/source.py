"""Compiles a user's MJCF file as it is."""

import re
from pathlib import Path

import mujoco

from ...common.errors import InputError
from .files import scan


def compile_source(path: Path) -> tuple[str, mujoco.MjModel]:
    """The model's name and the model, with every body that the file names."""
    try:
        spec = _parse(path)
        spec.compiler.fusestatic = spec.compiler.discardvisual = False
        return spec.modelname, spec.compile()
    except InputError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"{path}: MuJoCo cannot load it: {' '.join(str(error).split())[:600]}") from None


def _parse(path: Path) -> mujoco.MjSpec:
    sources = scan(path)
    text = sources.texts[path]
    if not re.search(r"<(mujoco|robot)\b", text):
        raise InputError(f"{path}: this is not an MJCF model: it has no <mujoco> element")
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
