"""Reads the policy at a path given to `-c`, and selects the importer for its framework."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...common.errors import InputError
from ...common.files.documents import MAX_BYTES, Document, parse_document, validate
from ...common.files.documents import SUFFIXES as TEXT_SUFFIXES
from ...common.files.text import expand_home, read_text
from ...common.merging import merge_settings
from .description import Description
from .importers import (
    ImportedPolicy,
    isaac_lab,
    label_from_path,
    mjlab,
    real_path,
    rl_sar,
    unitree_rl_gym,
    unitree_rl_lab,
)
from .importers.ledger import Ledger
from .weight_files import SUFFIXES, onnx_metadata, weight_format

SUFFIX = ".policy.yaml"
MAX_BASES = 8

_IMPORTERS = (rl_sar, unitree_rl_lab, unitree_rl_gym, isaac_lab)
_DESCRIPTORS = "*IO_descriptors.yaml"
_CONFIGS = ("config.yaml", "params/deploy.yaml", "deploy.yaml", _DESCRIPTORS, "io_descriptors/*.yaml")
# Exporters write these two tags before plain lists. They are removed, and any other tag is rejected.
_LIST_TAGS = re.compile(r"!!python/(tuple|object/apply:builtins\.slice)(?=\s)")
_POLICY_KEY = re.compile(
    r"(^|_)(actions?|observations?|obs|decimation|policy|model|dofs?|kps|default_angles)(_|$)"
)
_DESCRIBE = "Describe it with `sirius-bench new policy NAME`, and run -c NAME.policy.yaml"


class MissingDescription(InputError):
    """A weight file with no description, config or metadata."""


def is_policy(path: Path) -> bool:
    """Whether `path` is a weight file, a description, a framework's config or a folder that has one."""
    try:
        if path.suffix.lower() in SUFFIXES or (path.is_dir() and _configs_in(path)):
            return True
        if path.suffix.lower() not in TEXT_SUFFIXES or not path.is_file():
            return False
    except (OSError, ValueError):  # The text is not a valid path.
        return False
    document = _document(path)
    keys = document.data if isinstance(document.data, dict) else {}
    if "controller" in keys or "controllers" in keys:
        return False
    return _is_description(document) or any(importer.matches(keys) for importer in _IMPORTERS)


def resembles_policy_config(document: Document) -> bool:
    """Whether a file has keys that are typical of a policy's config, at the top or one level below."""
    values = document.data.values() if isinstance(document.data, dict) else ()
    keys = document.keys.union(*(value for value in values if isinstance(value, dict)))
    return any(_POLICY_KEY.search(str(key)) for key in keys)


def read_policy(path: Path, depth: int = 0) -> ImportedPolicy:
    """Read a policy's file or folder as settings of `ExportedPolicy`.

    Only a description file is validated here. `depth` counts the `base` files followed so far.
    """
    path = expand_home(path)
    if path.is_dir():
        if len(found := _configs_in(path)) != 1:
            raise InputError(f"{path} is a folder. Name the policy's file: {' or '.join(map(str, found))}")
        path = found[0]
    if path.suffix.lower() not in TEXT_SUFFIXES:
        return _read_weights(path, depth)
    document = _document(path)
    if not isinstance(document.data, dict):
        raise InputError(f"{document.where()}: a policy's description is a mapping of keys to values")
    if _is_description(document):
        return _read_description(document, depth)
    for importer in _IMPORTERS:
        if importer.matches(document.data):
            return _with_metadata(importer.read(document), document)
    raise InputError(f"{path}: not the config of a supported framework. {_DESCRIBE}")


def _with_metadata(found: ImportedPolicy, document: Document) -> ImportedPolicy:
    """Add warnings on the ONNX metadata of the weights that a framework's config names."""
    ledger, settings = Ledger(document, found.framework), found.settings
    if "model" in settings:
        mjlab.check_metadata(ledger, settings["model"], settings["joints"])
    return replace(found, settings=settings | {"warnings": [*settings["warnings"], *ledger.warnings]})


def _document(path: Path) -> Document:
    text = read_text(path, MAX_BYTES)
    if all(re.search(rf"^{key}:", text, re.MULTILINE) for key in ("sim", "scene", "decimation")):
        raise InputError(
            f"{path}: Isaac Lab's env.yaml does not hold the order of the joints. Name IO_descriptors.yaml, "
            f"which train.py writes with --export_io_descriptors. A direct task has none. {_DESCRIBE}"
        )
    return parse_document(_LIST_TAGS.sub("", text), path)


def _is_description(document: Document) -> bool:
    keys = document.data if isinstance(document.data, dict) else {}
    # In a hardware file, `base` is a preset name instead of a path.
    based = str(keys.get("base")).lower().endswith(TEXT_SUFFIXES + SUFFIXES)
    return document.path.stem.lower().endswith(".policy") or "default_pose" in keys or based


def _configs_in(folder: Path) -> list[Path]:
    return next(filter(None, (sorted(folder.glob(name)) for name in (f"*{SUFFIX}", *_CONFIGS))), [])


def _read_description(document: Document, depth: int) -> ImportedPolicy:
    folder = real_path(document.path).parent
    own = _resolve_models(document.data, folder)
    base, inherited = own.pop("base", None), {}
    if base is not None:
        if not isinstance(base, str) or depth >= MAX_BASES:
            raise InputError(
                f"{document.where(['base'])}: base: name another file, in a chain of at most {MAX_BASES}"
            )
        inherited = read_policy(folder / expand_home(base), depth + 1).settings
        given = tuple(f"{key}." for key in _dotted_keys(own))
        kept = [each for each in inherited.get("assumed", ()) if not f"{each['key']}.".startswith(given)]
        inherited = inherited | {"assumed": kept}
    description = validate(Description, merge_settings(inherited, own), document)
    label = re.sub(r"\.policy$", "", document.path.stem, flags=re.IGNORECASE)
    return ImportedPolicy(description.model_dump(exclude_unset=True), label or "policy", "a description file")


def _resolve_models(data: Any, folder: Path, key: str = "") -> Any:
    """Copy a description's data, with the path of each network resolved from `folder`."""
    if isinstance(data, dict):
        return {name: _resolve_models(value, folder, str(name)) for name, value in data.items()}
    if isinstance(data, list):
        return [_resolve_models(value, folder) for value in data]
    return folder / expand_home(data) if isinstance(data, str) and key.split(".")[-1] == "model" else data


def _dotted_keys(data: dict[str, Any]) -> Iterator[str]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in _dotted_keys(value))
        else:
            yield key


def _read_weights(path: Path, depth: int) -> ImportedPolicy:
    """Describe a weight file. Priority: a same-name description, its config, metadata, any nearby config."""
    weight_format(path)
    weights = real_path(path)
    folder = weights.parent
    described = [path.with_name(path.stem + SUFFIX)] if depth == 0 else []
    near = [file for name in _CONFIGS for file in sorted(folder.glob(name))]
    near += [file for name in _CONFIGS[1:] for file in sorted(folder.parent.glob(name))]
    near.append(folder.parent.parent / "deploy_mujoco" / "configs" / f"{folder.name}.yaml")
    metadata = onnx_metadata(path)
    for file in (*described, *near):
        if file.is_file() and is_policy(file):
            found = read_policy(file, depth + 1)
            same = found.settings.get("model") == weights
            if same or file in described or not mjlab.matches(metadata):
                label = found.label if same else label_from_path(path)
                return replace(found, settings=found.settings | {"model": weights}, label=label)
    if mjlab.matches(metadata):
        return mjlab.read(Document(metadata, path))
    raise MissingDescription(
        f"{path}: this network's observations are unknown: it has no metadata, and no config is beside it. "
        "Pass its config to -c, with --set model=FILE. Or describe it with the preset legged_gym or "
        f"mujoco_playground: sirius-bench new policy NAME --preset PRESET --model {shlex.quote(str(path))}"
    )
