"""From the path after `-c` to a description, whichever stack wrote the file."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

from ...common.errors import InputError
from ...common.files.documents import MAX_BYTES, Document, parse_document, validate
from ...common.files.documents import SUFFIXES as TEXT_SUFFIXES
from ...common.files.text import from_home, read_text
from ...common.merging import merged
from .description import Description
from .importers import Imported, isaac_lab, mjlab, rl_sar, telling_name, unitree_rl_gym, unitree_rl_lab
from .weight_files import SUFFIXES, kind_of, onnx_facts

SUFFIX = ".policy.yaml"
MAX_BASES = 8

_STACKS = (rl_sar, unitree_rl_lab, unitree_rl_gym, isaac_lab)
_DESCRIPTORS = "*IO_descriptors.yaml"
_CONFIGS = ("config.yaml", "params/deploy.yaml", "deploy.yaml", _DESCRIPTORS, "io_descriptors/*.yaml")
# Exporters leave these two before plain lists. They are dropped unread, and any other tag is refused.
_LIST_TAGS = re.compile(r"!!python/(tuple|object/apply:builtins\.slice)(?=\s)")
_DESCRIBE = "Describe it with `sirius-bench new policy NAME`, and run -c NAME.policy.yaml"


class Undescribed(InputError):
    """Weights with nothing that says what they take."""


def is_policy(path: Path) -> bool:
    """Whether `path` is meant as a policy: weights, a description, a stack's config or a folder with one."""
    try:
        if path.suffix.lower() in SUFFIXES or (path.is_dir() and _configs_in(path)):
            return True
        if path.suffix.lower() not in TEXT_SUFFIXES or not path.is_file():
            return False
    except (OSError, ValueError):  # No file can have this name.
        return False
    document = _document(path)
    keys = document.data if isinstance(document.data, dict) else {}
    if "controller" in keys or "controllers" in keys:
        return False
    return _is_description(document) or any(stack.wrote(keys) for stack in _STACKS)


def read_policy(path: Path, depth: int = 0) -> Imported:
    """What the file says, as the settings of `ExportedPolicy`. Only a description's are validated yet."""
    path = from_home(path)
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
    for stack in _STACKS:
        if stack.wrote(document.data):
            return stack.read(document).tidied()
    raise InputError(f"{path}: not the config of a stack that we know. {_DESCRIBE}")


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
    based = str(keys.get("base")).lower().endswith(TEXT_SUFFIXES + SUFFIXES)  # A hardware's base is a name.
    return document.path.stem.lower().endswith(".policy") or "default_pose" in keys or based


def _configs_in(folder: Path) -> list[Path]:
    return next(filter(None, (sorted(folder.glob(name)) for name in (f"*{SUFFIX}", *_CONFIGS))), [])


def _read_description(document: Document, depth: int) -> Imported:
    own, folder = dict(document.data), document.path.absolute().parent
    base, inherited = own.pop("base", None), {}
    if isinstance(own.get("model"), str):
        own["model"] = folder / from_home(own["model"])
    if base is not None:
        if not isinstance(base, str) or depth >= MAX_BASES:
            raise InputError(
                f"{document.where(['base'])}: base: name another file, in a chain of at most {MAX_BASES}"
            )
        inherited = read_policy(folder / from_home(base), depth + 1).settings
    description = validate(Description, merged(inherited, own), document)
    label = re.sub(r"\.policy$", "", document.path.stem, flags=re.IGNORECASE)
    return Imported(description.model_dump(exclude_unset=True), label or "policy", "a description file")


def _read_weights(path: Path, depth: int) -> Imported:
    """In this order: a description of the same name, their own config, their metadata, any config near."""
    kind_of(path)
    folder = path.absolute().parent
    described = [path.with_name(path.stem + SUFFIX)] if depth == 0 else []
    near = [file for name in _CONFIGS for file in sorted(folder.glob(name))]
    near += [file for name in _CONFIGS[1:] for file in sorted(folder.parent.glob(name))]
    near.append(folder.parent.parent / "deploy_mujoco" / "configs" / f"{folder.name}.yaml")
    metadata = onnx_facts(path).metadata
    for file in (*described, *near):
        if file.is_file() and is_policy(file):
            found = read_policy(file, depth + 1)
            same = found.settings.get("model") == path.absolute()
            if same or file in described or not mjlab.wrote(metadata):
                label = found.label if same else telling_name(path)
                return replace(found, settings=found.settings | {"model": path.absolute()}, label=label)
    if mjlab.wrote(metadata):
        return mjlab.read(Document(metadata, path)).tidied()
    raise Undescribed(
        f"{path}: nothing says what this network observes: it has no metadata, and no config lies beside it. "
        "Give -c its stack's config, with --set model=FILE. Or describe it, from the preset legged_gym or "
        f"mujoco_playground: sirius-bench new policy NAME --preset PRESET --model {shlex.quote(str(path))}"
    )
