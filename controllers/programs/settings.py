"""The program file `NAME.program.yaml`: its keys, and its reader. Reading a file never runs the program."""

import json
import math
import re
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    field_validator,
    model_validator,
)

from ...common.errors import InputError
from ...common.files.documents import MAX_BYTES, parse_document, validate
from ...common.files.text import read_text
from ..settings import Settings

VERSION = 1
SUFFIXES = (".program.yaml", ".program.yml", ".program.json")
MAX_WORD = 100_000  # characters; Linux takes 128 KiB in one argument


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return () if value is None else [value] if isinstance(value, str) else value


def _as_mapping(value: Any) -> Any:
    return {} if value is None else value


def _without_nul(word: str) -> str:
    if "\0" in word:
        raise ValueError("must not contain a NUL character")
    return word


Word = Annotated[str, Field(max_length=MAX_WORD), AfterValidator(_without_nul)]
Paths = Annotated[tuple[Word, ...], BeforeValidator(_as_list)]
Command = Annotated[Literal["velocity", "height", "heading", "gait"], BeforeValidator(_lower)]


class ProgramSettings(Settings):
    """A controller that is a program of its own. Using this file runs that program, with your permissions."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    version: int = VERSION
    """File format version."""
    protocol: Annotated[Literal["pipe", "unitree"], BeforeValidator(_lower)]
    """`pipe`: our protocol on standard input and output. `unitree`: the DDS topics of a Go2."""
    command: Annotated[tuple[Word, ...], Field(min_length=1)]
    """The executable and its arguments. No shell is used."""
    directory: Word = "."
    """The program's working directory, relative to this file. Other paths are relative to it."""
    environment: Annotated[dict[Word, Word], BeforeValidator(_as_mapping)] = Field(default={})
    """Environment variables to set."""
    files: Paths = ()
    """Further files or folders that the program reads. Their content is part of the resume key."""
    outputs: Paths = ()
    """Files or folders that the program writes. They are left out of the resume key."""
    follows: Annotated[tuple[Command, ...] | None, BeforeValidator(lambda v: v and _as_list(v))] = None
    """The commands that it follows, and is scored on. Default: all for `pipe`, `velocity` for `unitree`."""
    show_output: bool = False
    """Copy the program's error stream to the terminal."""
    parameters: Annotated[dict[str, Any], BeforeValidator(_as_mapping)] = Field(default={})
    """For `pipe`: numbers, lists of numbers or lines of text, which the program receives at its start."""
    keys: Annotated[tuple[tuple[str, Annotated[float, Field(ge=0)]], ...], BeforeValidator(_as_list)] = ()
    """For `unitree`: the remote's keys to hold in turn before time 0, each as [KEY, seconds]."""
    sticks: tuple[PositiveFloat, PositiveFloat, PositiveFloat] | None = None
    """For `unitree`: the forward and lateral speed (m/s) and yaw rate (rad/s) of full sticks. Default: 1."""
    cyclonedds: Literal["0.10", "11"] | None = None
    """For `unitree`: the version of Cyclone DDS that the program uses."""

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this Sirius Bench reads version {VERSION}. A later one needs an upgrade")
        return version

    @field_validator("command", mode="before")
    @classmethod
    def _is_a_list(cls, command: Any) -> Any:
        if isinstance(command, str):
            words = command.split()
            with suppress(ValueError):
                words = shlex.split(command)
            raise ValueError(f"must be a list, because no shell is used. Write {json.dumps(words)[:200]}")
        return command

    @field_validator("cyclonedds", mode="before")
    @classmethod
    def _version_as_text(cls, version: Any) -> Any:
        return {0.1: "0.10", 11: "11"}.get(version, version) if isinstance(version, int | float) else version

    @field_validator("environment")
    @classmethod
    def _valid_names(cls, environment: dict[str, str]) -> dict[str, str]:
        for name in environment:
            if not name or "=" in name:
                raise ValueError(f"{name!r} is not the name of a variable. Write NAME: VALUE")
        return environment

    @field_validator("follows")
    @classmethod
    def _follows_something(cls, commands: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if commands == ():
            raise ValueError("name at least one of velocity, height, heading and gait")
        return commands

    @field_validator("parameters")
    @classmethod
    def _fit_on_a_line(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        for name, value in parameters.items():
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_-]*", name):
                raise ValueError(f"the name {name!r:.60} may have only ASCII letters, digits, '_' and '-'")
            numbers = value if isinstance(value, list | tuple) else [value]
            is_numeric = all(isinstance(each, int | float) and math.isfinite(each) for each in numbers)
            if not (is_numeric or (isinstance(value, str) and value.isprintable())):
                raise ValueError(f"{name} must be a finite number, a list of them, or one line of text")
        return parameters

    @model_validator(mode="after")
    def _keys_match_protocol(self) -> Self:
        owners = {"parameters": "pipe"} | dict.fromkeys(("keys", "sticks", "cyclonedds"), "unitree")
        for key, protocol in owners.items():
            if getattr(self, key) and self.protocol != protocol:
                raise ValueError(f"`{key}` applies only to `protocol: {protocol}`")
        return self


def is_program_file(path: str | Path) -> bool:
    """Whether `path` is named as a program file. Only the name counts, so no other file can run a program."""
    return str(path).lower().endswith(SUFFIXES)


def read_program(path: Path) -> ProgramSettings:
    """Read and validate a program file."""
    text = read_text(path, MAX_BYTES)
    document = parse_document(text, path)
    if not isinstance(document.data, dict):
        raise InputError(f"{document.where()}: a program file is a mapping with `protocol` and `command`")
    # Arguments are passed as they were typed: 0.50, 007 and true must not become 0.5, 7 and True.
    typed = {}
    with suppress(yaml.YAMLError):  # Such as JSON with tabs.
        typed = next(filter(None, yaml.load_all(text, yaml.BaseLoader)))
    verbatim = ("command", "directory", "environment", "files", "outputs")
    data = document.data | {key: typed[key] for key in verbatim if key in typed and document.data[key]}
    return validate(ProgramSettings, data, document)


def program_schema() -> dict[str, Any]:
    """Return the JSON Schema of a program file."""
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Sirius Bench program"}
    schema: dict[str, Any] = ProgramSettings.model_json_schema() | draft
    word = {"type": ["string", "number", "boolean"]}
    schema["properties"]["command"]["items"] = word
    schema["properties"]["environment"]["additionalProperties"] = word
    return schema
