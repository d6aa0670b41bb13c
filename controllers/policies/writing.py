"""A description as the text of `NAME.policy.yaml`, and the schema of that file."""

import os
from pathlib import Path
from typing import Any

import yaml

from .description import Description


def description_text(description: Description, folder: Path | None = None) -> str:
    """Every setting that has a value. The weights' path is relative to `folder`, if that is given."""
    data = description.model_dump(mode="json", exclude_none=True)
    data["observations"] = [
        t.model_dump(mode="json", exclude_defaults=True) for t in description.observations
    ]
    if description.model and folder:
        data["model"] = os.path.relpath(description.model, folder.resolve())
    if not data["history"]["ages"]:
        del data["history"]["ages"]
    comments = "".join(f"# {line}\n" for note in data.pop("notes") for line in note.splitlines())
    return comments + yaml.safe_dump(
        data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110
    )


def description_schema() -> dict[str, Any]:
    """The JSON Schema. With `base`, no other key is required."""
    schema = Description.model_json_schema()
    properties, term = schema["properties"], schema["$defs"]["Term"]["properties"]
    properties["base"] = {
        "type": "string",
        "description": "A policy's file, whose settings this one changes.",
    }
    listed = properties["observations"]
    listed["items"] = {"anyOf": [{"type": "string"}, listed["items"]]}
    properties["observations"] = {"anyOf": [listed, {"type": "object"}]}
    for clip in (term["clip"], properties["action_clip"], properties["target_clip"]):
        clip["anyOf"].append({"type": "number"})
    schema["anyOf"] = [{"required": schema.pop("required")}, {"required": ["base"]}]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": "Sirius Bench policy",
    }
