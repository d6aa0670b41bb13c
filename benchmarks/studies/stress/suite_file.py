"""Write the findings as `found.yaml`: a commented suite that `sirius-bench run` repeats."""

import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from ....common.errors import InputError
from ....common.files.text import write_atomically
from ....scenarios import Disturbance, Scenario, load_scenario
from ....scenarios.part import Part
from ...controller_specs.overrides import map_leaves
from ...report.style import printable

FOUND = "found.yaml"
WIDTH = 110


def suite_text(
    header: Sequence[str], entries: Sequence[tuple[Sequence[str], Scenario]], seeds: int, folder: Path
) -> str:
    """Return a suite file for `folder`. `header` and the first item of each entry are lines of comment."""
    lines = [*_comments(header), "version: 1", "description: Failures found by sirius-bench stress"]
    lines += [f"seeds: {seeds}", "scenarios:"]
    for comments, scenario in entries:
        body = [line for key, value in _content(scenario, folder).items() for line in _lines(key, value)]
        entry = [*_comments(comments), f"- {body[0]}", *(f"  {line}" for line in body[1:])]
        lines += ["", *(f"  {line}" for line in entry)]
    return "\n".join(lines) + "\n"


def replace_suite(folder: Path, text: str, log: Callable[[str], None]) -> None:
    """Write `text` to `found.yaml`, or no file if it is empty. A different earlier file is renamed.

    It stays in the same folder, so that its relative paths still hold.
    """
    path = folder / FOUND
    if path.is_file() and text and path.read_bytes() == text.encode():
        return
    if os.path.lexists(path):
        kept = next(p for n in count(1) if not os.path.lexists(p := folder / f"superseded-{n}.yaml"))
        path.rename(kept)
        log(f"The earlier {FOUND} is not a result of this search. It is now {kept}.")
    if text:
        write_atomically(path, text)


def _content(scenario: Scenario, folder: Path) -> dict[str, Any]:
    paths = {str(path): _portable(path, folder) for path in scenario.files()}
    return map_leaves(_shortest(scenario), lambda value: paths.get(value, value))


def _portable(path: Path, folder: Path) -> str:
    """Return a relative path if both are in the current folder, which can then be moved or committed."""
    here, folder = Path.cwd().resolve(), folder.resolve()
    is_near = path.is_relative_to(folder) or (path.is_relative_to(here) and folder.is_relative_to(here))
    return os.path.relpath(path, folder) if is_near else str(path)


def _shortest(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's definition without default values, unless it needs one of them."""
    short = _without_defaults(scenario)
    with suppress(InputError):
        if load_scenario(short).digest() == scenario.digest():
            return short
    return scenario.definition()


def _without_defaults(part: Part) -> dict[str, Any]:
    content, fields = part.definition(), type(part).model_fields
    for key, value in part:
        if value == fields[key].default and not (key == "type" and isinstance(part, Disturbance)):
            del content[key]
        elif isinstance(value, Part):
            content[key] = _without_defaults(value)
        elif isinstance(value, tuple) and value and all(isinstance(item, Part) for item in value):
            content[key] = [_without_defaults(item) for item in value]
    return {key: value for key, value in content.items() if value != {} or fields[key].is_required()}


def _lines(key: str, value: Any) -> list[str]:
    """Format one key of a scenario, with a line for each item of a list."""
    if isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        return [f"{key}:", *(f"  - {_flow(item)}" for item in value)]
    return [f"{key}: {_flow(value)}"]


def _flow(value: Any) -> str:
    """Format a value on one line."""
    style = '"' if isinstance(value, str) and not value.isprintable() else None
    options: dict[str, Any] = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    return yaml.safe_dump([value], default_style=style, width=10**9, **options).strip()[1:-1]


def _comments(lines: Sequence[str]) -> list[str]:
    """Wrap lines of comment, except indented ones, which are commands."""
    parts = (
        [f"  {printable(s)}"] if s.startswith(" ") else textwrap.wrap(printable(s), WIDTH) for s in lines
    )
    return [f"# {part}" for wrapped in parts for part in wrapped]
