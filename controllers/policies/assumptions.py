"""Values of a policy description that an importer assumed, because the framework's files do not hold them."""

import json
from collections.abc import Mapping
from typing import Any

from ..settings import Settings


class Assumption(Settings):
    """One assumed value. It no longer applies once the setting has another value."""

    key: str
    """The setting, as for `--set`. `observations` stands for the names and the order of the terms."""
    value: str
    """The assumed value, as `value_text` formats it."""
    reason: str


def value_text(settings: Mapping[str, Any], key: str) -> str:
    """Format the setting `key` in the same way before and after validation."""
    value: Any = settings
    for part in key.split("."):
        if isinstance(value, Mapping):
            value = value.get(part)
        else:
            terms = value if isinstance(value, list | tuple) else ()
            value = next((x for x in terms if isinstance(x, Mapping) and x.get("term") == part), None)
    if key == "observations":
        value = [term["term"] for term in value]
    return json.dumps(_floats(value), default=str)


def _floats(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_floats(item) for item in value]
    return float(value) if isinstance(value, int) else value
