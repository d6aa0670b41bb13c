"""Accounting for every key of a framework's config, and for every value that an importer assumes.

A key is applied (a field of a `FrameworkConfig`), known to be irrelevant (listed in its `irrelevant`), or
named in a warning.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict

from ....common.errors import InputError, error_prefix
from ....common.files.documents import Document, validate
from ..assumptions import value_text
from ..robots import OTHER_KINDS
from . import ImportedPolicy, robot_from_path

SCALE_KEYS = {
    "linear_velocity": "lin_vel_scale",
    "angular_velocity": "ang_vel_scale",
    "command": "cmd_scale",
    "joint_positions": "dof_pos_scale",
    "joint_velocities": "dof_vel_scale",
}
"""The field that holds each term's scale, in the frameworks that derive from legged_gym."""

_VERSION_KEY = re.compile(r"((format|schema|config|metadata|file)_)?version", re.IGNORECASE)


class FrameworkConfig(BaseModel):
    """Base class for a part of another framework's config. The importer must apply each field."""

    model_config = ConfigDict(extra="allow", protected_namespaces=())

    irrelevant: ClassVar[tuple[str, ...]] = ()
    """Keys that, according to the framework's source, do not affect the policy's inputs or targets."""


Config = TypeVar("Config", bound=FrameworkConfig)


class Ledger:
    """Parses one framework's config, and collects the warnings and assumptions of its import."""

    def __init__(self, document: Document, framework: str) -> None:
        self.document, self.framework = document, framework
        self.warnings: list[str] = []
        self._assumed: dict[str, str] = {}

    def parse(
        self, kind: type[Config], data: Any, loc: tuple[str, ...] = (), document: Document | None = None
    ) -> Config:
        """Validate the `data` at `loc` in `document` (default: the config), and warn of unknown keys."""
        document = document or self.document
        for key in data if isinstance(data, dict) else ():
            if _VERSION_KEY.fullmatch(str(key)):  # No known format states its version.
                self.refuse_version(f"it has `{key}: {data[key]!s:.40}`")
        if document.lines:
            config = validate(kind, data, document, loc)
        else:
            with error_prefix(f"{document.path}: in its metadata"):
                config = validate(kind, data)
        self.warn_unread([".".join(map(str, key)) for key in _unread(config, loc)], document.path.name)
        return config

    def refuse_version(self, evidence: str) -> None:
        raise InputError(
            f"{self.document.path}: this version of {self.framework}'s format is not known: {evidence}. "
            "Upgrade sirius-bench, or describe the policy with `sirius-bench new policy NAME`"
        )

    def warn(self, text: str, file: str | None = None) -> None:
        self.warnings.append(f"{file or self.document.path.name}: {text}")

    def warn_unread(self, keys: Sequence[str], file: str | None = None) -> None:
        if keys:
            names = ", ".join(key if key.isprintable() else ascii(key) for key in keys)
            self.warn(f"unknown keys are not applied: {names}", file)

    def assume(self, key: str, reason: str) -> None:
        """Record that the description's `key` was not read. A key of an absent term is dropped later."""
        self._assumed[key] = reason

    def assume_scales(self, config: FrameworkConfig, reason: str) -> None:
        """Record each of the `SCALE_KEYS` that `config` takes from its defaults."""
        for term, key in SCALE_KEYS.items():
            if key not in config.model_fields_set:
                self.assume(f"observations.{term}.scale", reason)

    def robot_from_path(self, named_legs: bool) -> str | None:
        """Assume the robot that the config's path names. With `named_legs`, only a quadruped is possible."""
        robot = robot_from_path(self.document.path)
        if robot is None or (named_legs and robot in OTHER_KINDS):
            return None
        self.assume("robot", "from the file's path")
        return robot

    def finish(self, settings: dict[str, Any], label: str) -> ImportedPolicy:
        """Return the imported policy, with the warnings and assumptions among its `settings`."""
        found = ImportedPolicy(settings, label, self.framework).simplify()
        present = {term["term"] for term in found.settings["observations"]}
        assumed = [
            {"key": key, "value": value_text(found.settings, key), "reason": reason}
            for key, reason in sorted(self._assumed.items())
            if not key.startswith("observations.") or key.split(".")[1] in present
        ]
        return replace(found, settings=found.settings | {"assumed": assumed, "warnings": self.warnings})


def _unread(value: Any, loc: tuple[str | int, ...]) -> Iterator[tuple[str | int, ...]]:
    """Yield the location of each key in `value` that is neither a field nor irrelevant."""
    if isinstance(value, FrameworkConfig):
        yield from ((*loc, key) for key in value.model_extra or () if key not in value.irrelevant)
        value = {name: getattr(value, name) for name in type(value).model_fields}
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _unread(item, (*loc, key))


def history_layout(document: Document, flattened: Sequence[bool], terms: int) -> str:
    """Return `history.layout` for the observation managers of Isaac Lab and mjlab.

    They join the terms along the last axis, so a history that is not flattened is laid out by frame.

    Args:
        document: The config, for messages.
        flattened: `flatten_history_dim` of each term that has a history.
        terms: The number of all terms.
    """
    if all(flattened):
        return "by_term"
    if any(flattened) or len(flattened) < terms:
        raise InputError(
            f"{document.path}: flatten_history_dim is false for only some terms, so they do not form one "
            "input. Describe the policy's `inputs` with `sirius-bench new policy NAME`"
        )
    return "by_frame"
