"""`sirius-bench new`."""

import keyword
import re
import shlex
from enum import StrEnum
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from ....common.errors import InputError

STARTERS = Path(__file__).parent.parent / "starters"
_NAME = re.compile(r"\w[\w .-]{0,59}")
_IMPORTED = {"Annotated", "Controller", "Disturbance", "ErrorModel", "Field", "Sample", "Tick", "Tunable"}


class Kind(StrEnum):
    scenario = "scenario"
    suite = "suite"
    controller = "controller"
    disturbance = "disturbance"


# The suffixes that each kind of file may have, and what to do with it next.
_USE = {
    Kind.scenario: ((".yaml", ".yml"), "Run it: sirius-bench run {path}"),
    Kind.suite: ((".yaml", ".yml"), "Run it: sirius-bench run {path}"),
    Kind.controller: ((".py",), "Run it: sirius-bench run quick -c mpc -c {path}:{kind}"),
    Kind.disturbance: (
        (".py",),
        "Add {{type: {type}}} to a scenario's disturbances, and run that with --plugin {path}",
    ),
}


def command(
    kind: Annotated[Kind, typer.Argument(help="What to start.", case_sensitive=False, show_default=False)],
    name: Annotated[str, typer.Argument(help="Its name, or the path of the new file.", show_default=False)],
    whole: Annotated[
        bool, typer.Option("--whole", help="A controller that gives torques, in place of an error model.")
    ] = False,
) -> None:
    """Write a commented starter file that works as it is. Never overwrites."""
    if whole and kind is not Kind.controller:
        raise InputError("--whole goes with `new controller` only")
    suffixes, advice = _USE[kind]
    path = Path(name if name.lower().endswith(suffixes) else name + suffixes[0])
    if not (_NAME.fullmatch(path.stem) and re.search(r"[^\W_]", path.stem)):
        raise InputError(f"{name!r} is not a usable name. Use up to 60 letters, digits, '-' and '_'.")
    words = re.findall(r"[^\W_]+", path.stem)
    names = {"file": shlex.quote(path.name), "kind": _class_name(words), "type": "_".join(words).lower()}
    if kind is Kind.disturbance:
        _require_new_type(names["type"])
    starter = STARTERS / f"{'whole_' * whole}{kind}.txt"
    _create(path, Template(starter.read_text(encoding="utf-8")).substitute(names))
    print(f"Wrote {path}\n{advice.format(path=shlex.quote(str(path)), **names)}")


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
            f"{error.filename} already exists and was left as it is. Choose another name."
        ) from None
    except PermissionError:
        raise InputError(f"{path.parent.absolute()}: this folder cannot be written to") from None
