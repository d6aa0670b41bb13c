"""YAML and JSON files as plain data with line numbers. Reading a file never runs code.

Scalars follow YAML 1.2, so `1e-3` is a number and `no` is text. Keys are always text.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from ..errors import InputError
from .text import read_text
from .validation_errors import Location, describe_errors

SUFFIXES = (".yaml", ".yml", ".json")
MAX_BYTES = 500_000
MAX_DEPTH = 32
MAX_VALUES = 50_000
"""Counted with every alias expanded."""
MAX_ERRORS = 8

Model = TypeVar("Model", bound=BaseModel)

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,30}")
_FLOAT = re.compile(r"[-+]?([0-9][0-9_]*(\.[0-9_]*)?|\.[0-9]+)(e[-+]?[0-9]+)?")
_NON_FINITE = re.compile(r"[-+]?\.(inf|nan)")
_HINTS = {
    "\t": "Indent with spaces, not tabs.",
    "\xa0": "Replace the no-break space with an ordinary one.",
    "```": "Remove the ``` lines.",
}
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}


@dataclass(frozen=True)
class Document:
    """The content of a file: dictionaries, lists, text, numbers, booleans and None."""

    data: Any
    path: Path
    lines: Mapping[Location, int] = field(default_factory=dict, repr=False)

    @property
    def keys(self) -> set[str]:
        """The top-level keys. Empty unless the content is a mapping."""
        return set(self.data) if isinstance(self.data, dict) else set()

    def line(self, loc: Sequence[str | int] = ()) -> int:
        """Return the line (from 1) of the value at `loc`, or of its nearest parent that is in the file."""
        found: Location = ()
        for part in loc:
            if (*found, part) in self.lines:
                found = (*found, part)
        return self.lines.get(found, 1)

    def where(self, loc: Sequence[str | int] = ()) -> str:
        """Format the file and line of `loc` as the prefix of a message."""
        return f"{self.path}, line {self.line(loc)}"


def read_document(path: str | Path, max_bytes: int = MAX_BYTES, max_values: int = MAX_VALUES) -> Document:
    """Read a YAML or JSON file. Duplicate keys, tags and content beyond the limits raise `InputError`."""
    return parse_document(read_text(path, max_bytes), Path(path), max_values)


def parse_document(text: str, path: Path, max_values: int = MAX_VALUES) -> Document:
    """Parse `text` as `read_document` does. `path` is used in messages."""
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs, which YAML forbids.
    builder = _Builder(path, max_values)
    try:
        builder.check_events(text)
        roots = [node for node in yaml.compose_all(text, _LOADER) if node.value != ""]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        around = "".join(text.split("\n")[max(line - 1, 0) : line + 1])
        hint = "".join(f" {advice}" for sign, advice in _HINTS.items() if sign in around)
        begun = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        raise InputError(f"{path}, line {line + 1}: not valid YAML: {error.problem}{begun}.{hint}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if len(roots) > 1:
        raise builder.error_at(roots[1], "a second document begins here. Keep one per file.")
    if not roots:
        return Document(None, path)
    builder.lines[()] = roots[0].start_mark.line + 1
    return Document(builder.build(roots[0], ()), path, builder.lines)


def validate(
    model_class: type[Model],
    data: Any,
    document: Document | None = None,
    loc: Sequence[str | int] = (),
    context: Any = None,
) -> Model:
    """Validate `data` as a pydantic model.

    Args:
        model_class: The model to validate against.
        data: Plain data, such as `document.data` or a part of it.
        document: The file that `data` came from, if any, for line numbers.
        loc: The keys and list indices that lead to `data` in `document`.
        context: Passed on to the model's validators.

    Raises:
        InputError: With one line per error, which names the file, the line and the field.
    """
    try:
        return model_class.model_validate(data, context=context)
    except ValidationError as error:
        messages = []
        for place, text in describe_errors(model_class, data, error):
            full = (*loc, *place)
            parts = (document.where(full) if document else "", ".".join(map(str, full)), text)
            messages.append(": ".join(part for part in parts if part))
        if len(messages) > MAX_ERRORS:
            messages[MAX_ERRORS:] = [f"and {len(messages) - MAX_ERRORS} more"]
        raise InputError("\n".join(messages)) from None


_LOADER: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Builder:
    """Converts YAML nodes to plain data, and records their lines."""

    def __init__(self, path: Path, max_values: int) -> None:
        self.path = path
        self.max_values = max_values
        self.values = 0
        self.lines: dict[Location, int] = {}

    def error_at(self, at: Any, text: str) -> InputError:
        return InputError(f"{self.path}, line {at.start_mark.line + 1}: {text}")

    def check_events(self, text: str) -> None:
        """Reject tags and deep nesting before the recursive composer runs."""
        depth = 0
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise self.error_at(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
            tag = getattr(event, "tag", None)
            if tag is not None and tag not in _PLAIN_TAGS:
                tag = tag.replace("tag:yaml.org,2002:", "!!")
                raise self.error_at(event, f"the tag '{tag}' is not allowed. The file may hold only data.")

    def build(self, node: yaml.Node, loc: Location, depth: int = 0) -> Any:
        self.values += 1
        if self.values > self.max_values:
            raise self.error_at(node, f"more than the limit of {self.max_values} values, aliases expanded")
        if depth > MAX_DEPTH:
            raise self.error_at(node, f"aliases nest deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, loc, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            self.lines.update({(*loc, i): item.start_mark.line + 1 for i, item in enumerate(node.value)})
            return [self.build(item, (*loc, i), depth + 1) for i, item in enumerate(node.value)]
        return node.value if getattr(node, "style", None) else _scalar(node.value)

    def _mapping(self, node: yaml.MappingNode, loc: Location, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        seen: dict[str, int] = {}
        for key_node, value in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.error_at(key_node, "a key must be a name, not a list or a mapping")
            key = key_node.value
            if key in seen:
                raise self.error_at(key_node, f"duplicate key '{key}', first on line {seen[key]}. Keep one.")
            seen[key] = key_node.start_mark.line + 1
            if key != "<<":
                own[key] = self.build(value, (*loc, key), depth)
                continue
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if not isinstance(source, yaml.MappingNode):
                    raise self.error_at(key_node, "'<<' merges mappings only")
                merged = self.build(source, loc, depth) | merged
        self.lines.update({(*loc, key): line for key, line in seen.items()})
        return merged | own


def _scalar(text: str) -> Any:
    word = text.lower()
    if word in _WORDS:
        return _WORDS[word]
    if _INTEGER.fullmatch(word):
        return int(word.replace("_", ""))
    if _FLOAT.fullmatch(word):
        return float(word.replace("_", ""))
    return float(word.replace(".", "")) if _NON_FINITE.fullmatch(word) else text
