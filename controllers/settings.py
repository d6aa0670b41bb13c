"""The base class of controller settings, and the annotation for those that `sirius-bench tune` searches."""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class Settings(BaseModel):
    """Typed, frozen settings. Unknown keys and non-finite numbers are refused.

    A field of type `pathlib.Path` names a file that the controller reads: its content is part of the resume
    key, and it is sent along to cluster workers.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _keep_group_defaults(cls, given: Any) -> Any:
        """When one setting of a group is given, keep this class's defaults for the rest of the group."""
        if not isinstance(given, dict):
            return given
        groups = {name: field.default for name, field in cls.model_fields.items()}
        return {
            name: {**groups[name].model_dump(exclude_unset=True), **value}
            if isinstance(value, dict) and isinstance(groups.get(name), BaseModel)
            else value
            for name, value in given.items()
        }


@dataclass(frozen=True)
class Tunable:
    """The range in which to search a setting: `gain: Annotated[float, Tunable(0.1, 10, log=True)] = 1`."""

    low: float
    high: float
    log: bool = False
