"""The JSON Schema of scenario and suite files, for editors."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from .disturbance import disturbance_types
from .loading import SuiteFile
from .motion import PATTERNS
from .quantities import Fixed, type_and_markers
from .scenario import Scenario

Schema = dict[str, Any]

_LIMITS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")


class _Generator(GenerateJsonSchema):
    """Schema generator that omits pydantic's titles and writes defaults as a user would."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def encode_default(self, default: Any) -> Any:
        return default.definition() if hasattr(default, "definition") else super().encode_default(default)


def json_schema() -> Schema:
    """Return a schema that accepts a scenario or a suite, with all registered disturbance types."""
    kinds = dict(sorted(disturbance_types().items()))
    models: list[type[BaseModel]] = [Scenario, SuiteFile, *kinds.values()]
    references, top = models_json_schema([(m, "validation") for m in models], schema_generator=_Generator)
    reference = {model: references[model, "validation"] for model in models}
    definitions = top["$defs"]

    def properties_of(model: type[BaseModel]) -> Schema:
        return definitions[reference[model]["$ref"].rsplit("/", 1)[1]]["properties"]

    fixed = {name for name, field in Scenario.model_fields.items() if Fixed in type_and_markers(field)} | {
        "windows"
    }
    for definition in list(definitions.values()):
        properties = definition.get("properties", {})
        for name in sorted(properties.keys() - (fixed if properties is properties_of(Scenario) else set())):
            properties[name] = _with_ranges(properties[name], definitions)
    for name, kind in kinds.items():
        properties_of(kind)["type"] = {"const": name}

    # Selecting by `type`, instead of trying every type, lets an editor mark the key that is wrong.
    definitions["Disturbance"] = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"enum": list(kinds)}},
        "allOf": [
            {"if": {"required": ["type"], "properties": {"type": {"const": name}}}, "then": reference[kind]}
            for name, kind in kinds.items()
        ],
    }
    scenario = properties_of(Scenario)
    scenario["disturbances"]["items"] = {"$ref": "#/$defs/Disturbance"}
    scenario["gait"]["anyOf"].append({"enum": list(PATTERNS)})
    properties_of(SuiteFile)["scenarios"]["items"] = {"anyOf": [{"type": "string"}, reference[Scenario]]}
    return {
        "$schema": _Generator.schema_dialect,
        "title": "Sirius Bench scenario or suite",
        "type": "object",
        "if": {"required": ["scenarios"]},
        "then": reference[SuiteFile],
        "else": reference[Scenario],
        "$defs": definitions,
    }


def _with_ranges(node: Any, definitions: Schema) -> Any:
    """Return `node` with a range allowed for every number. Numbers with equal limits share a definition."""
    if isinstance(node, list):
        return [_with_ranges(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    if node.get("type") != "number":
        return {key: _with_ranges(value, definitions) for key, value in node.items()}
    number = {key: value for key, value in node.items() if key in ("type", *_LIMITS)}
    pair = {"type": "array", "items": number, "minItems": 2, "maxItems": 2}
    named = {
        "type": "object",
        "properties": {"min": number, "max": number},
        "required": ["min", "max"],
        "additionalProperties": False,
    }
    name = "_".join(["Number", *(f"{limit}_{number[limit]:g}" for limit in _LIMITS if limit in number)])
    definitions[name] = {"anyOf": [number, pair, named]}
    return {key: value for key, value in node.items() if key not in number} | {"$ref": f"#/$defs/{name}"}
