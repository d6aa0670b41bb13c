"""`sirius-bench new`."""

import json
import keyword
import os
import re
import shlex
from enum import StrEnum
from pathlib import Path
from string import Template
from typing import Annotated

from ....common.errors import InputError
from ....common.files.text import expand_home
from ..options import Text, argument, option

STARTERS = Path(__file__).parent.parent / "starters"
_NAME = re.compile(r"\w[\w .-]{0,59}")
_IMPORTED = {"Annotated", "Controller", "Disturbance", "ErrorModel", "Field", "Sample", "Tick", "Tunable"}


class Kind(StrEnum):
    scenario = "scenario"
    suite = "suite"
    controller = "controller"
    disturbance = "disturbance"
    policy = "policy"
    program = "program"


class Language(StrEnum):
    python = "python"
    cpp = "cpp"


class Preset(StrEnum):
    legged_gym = "legged_gym"
    mujoco_playground = "mujoco_playground"


# For each kind of file: its allowed suffixes, and the next step to print.
_USE = {
    Kind.scenario: ((".yaml", ".yml"), "Run it: sirius-bench run {path}"),
    Kind.suite: ((".yaml", ".yml"), "Run it: sirius-bench run {path}"),
    Kind.controller: ((".py",), "Run it: sirius-bench run quick -c mpc -c {path}:{kind}"),
    Kind.disturbance: (
        (".py",),
        "Add {{type: {type}}} to a scenario's disturbances, and run that with --plugin {path}",
    ),
    Kind.policy: (
        (".policy.yaml", ".policy.yml"),
        "Compare it with your training config, then test it: sirius-bench check {path} --robot ROBOT.xml",
    ),
    Kind.program: ((".program.yaml", ".program.yml"), "Run it: sirius-bench run quick -c mpc -c {path}"),
}


def command(
    kind: Annotated[Kind, argument(None, "The kind of file to write.", case_sensitive=False)],
    name: Annotated[str, argument(None, "Its name, or the path of the new file.")],
    whole: Annotated[bool, option("--whole", "Write a torque controller instead of an error model.")] = False,
    preset: Annotated[
        Preset | None,
        option("--preset", "The framework that trained the policy.", "legged_gym", case_sensitive=False),
    ] = None,
    model: Annotated[Path | None, option("FILE", "The policy's weight file.", "NAME.onnx")] = None,
    source: Annotated[Text, option("--from PATH", "Import the policy that `-c PATH` would run.")] = None,
    language: Annotated[
        Language | None, option("--language", "The language of the program.", "python", case_sensitive=False)
    ] = None,
) -> None:
    """Write a commented starter file that runs without changes. Never overwrites a file."""
    if whole and kind is not Kind.controller:
        raise InputError("--whole applies only to `new controller`")
    if (preset or model or source) and kind is not Kind.policy:
        raise InputError("--preset, --model and --from apply only to `new policy`")
    if language and kind is not Kind.program:
        raise InputError("--language applies only to `new program`")
    if preset and source:
        raise InputError("give --preset or --from, not both")
    suffixes, advice = _USE[kind]
    has_two_suffixes = kind in (Kind.policy, Kind.program)
    if has_two_suffixes and not name.lower().endswith(suffixes):
        name = re.sub(rf"\.(ya?ml|{kind})$", "", name, flags=re.IGNORECASE)
    if kind is Kind.program and (found := re.fullmatch(r"(.*)\.(py|cpp)", name)):
        name, language = found[1], language or (Language.cpp if found[2] == "cpp" else Language.python)
    path = Path(name if name.lower().endswith(suffixes) else name + suffixes[0])
    stem = path.stem[: -len(f".{kind}")] if has_two_suffixes else path.stem
    if not (_NAME.fullmatch(stem) and re.search(r"[^\W_]", stem)):
        raise InputError(f"{name!r} is not a valid name. Use up to 60 letters, digits, '-' and '_'.")
    if kind is Kind.program:
        _write_program(path, stem, language or Language.python)
        print(advice.format(path=shlex.quote(str(path))))
        return
    words = re.findall(r"[^\W_]+", stem)
    names = {"file": shlex.quote(path.name), "kind": _class_name(words), "type": "_".join(words).lower()}
    weights = (
        os.path.relpath(expand_home(model).resolve(), path.parent.resolve()) if model else f"{stem}.onnx"
    )
    names["model"] = json.dumps(weights, ensure_ascii=False)
    if kind is Kind.disturbance:
        _require_new_type(names["type"])
    variant = f"{preset or Preset.legged_gym}_" if kind is Kind.policy else "whole_" * whole
    starter = _starter(f"{variant}{kind}")
    _create(path, _import_policy(source, model, path.parent) if source else starter.substitute(names))
    print(f"Wrote {path}\n{advice.format(path=shlex.quote(str(path)), **names)}")


def _starter(name: str) -> Template:
    return Template((STARTERS / f"{name}.txt").read_text(encoding="utf-8"))


def _write_program(path: Path, stem: str, language: Language) -> None:
    """Write the program file `path` and the source beside it, or neither."""
    is_cpp = language is Language.cpp
    source, executable = path.with_name(f"{stem}.cpp" if is_cpp else f"{stem}.py"), path.with_name(stem)
    if source.name == "struct.py":
        raise InputError("struct.py would hide Python's own module of that name. Choose another name.")
    for taken in filter(os.path.lexists, [path, source, *[executable] * is_cpp]):
        raise InputError(f"{taken} already exists and was not changed. Choose another name.")
    names = {
        "file": shlex.quote(path.name),
        "command": json.dumps([f"./{stem}"] if is_cpp else ["python3", source.name], ensure_ascii=False),
        "build": shlex.join(["c++", "-O2", source.name, "-o", stem]),
    }
    _create(source, _starter(f"{language}_program").substitute(names))
    _create(path, _starter("program").substitute(names))
    print(f"Wrote {path} and {source}")
    if is_cpp:
        print(f"Build it: c++ -O2 {shlex.quote(str(source))} -o {shlex.quote(str(executable))}")


def _import_policy(source: str, model: Path | None, folder: Path) -> str:
    from ....common.files.documents import validate
    from ....controllers.policies.description import Description, description_text
    from ....controllers.policies.reading import read_policy

    settings = read_policy(Path(source)).settings | ({"model": expand_home(model).resolve()} if model else {})
    try:
        return description_text(validate(Description, settings), folder)
    except InputError as error:
        advice = "To save a correction, write it in a NAME.policy.yaml whose `base:` is this file"
        raise InputError(f"{source}: {error}\n{advice}") from None


def _class_name(words: list[str]) -> str:
    name = "".join(word[0].upper() + word[1:] for word in words)
    if name.isidentifier() and not keyword.iskeyword(name) and name not in _IMPORTED:
        return name
    return f"My{name}" if f"My{name}".isidentifier() else "Mine"


def _require_new_type(name: str) -> None:
    from ....scenarios.disturbance import disturbance_types

    taken = disturbance_types().get(name)
    if taken and taken.is_builtin():
        raise InputError(f"'{name}' is a built-in disturbance type. Choose another name.")


def _create(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"{error.filename} already exists and was not changed. Choose another name."
        ) from None
    except PermissionError:
        raise InputError(f"{path.parent.absolute()}: this folder cannot be written to") from None
