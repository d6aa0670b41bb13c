"""Field types for the name and the format version of scenario, suite and hardware files."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

FORMAT_VERSION = 1
MAX_NAME = 100

_NOT_IN_NAMES = re.compile(r"[/\\\x00-\x1f\x7f-\x9f\u2028\u2029]")


def _check_name(name: str) -> str:
    if not name.strip(". ") or len(name) > MAX_NAME or _NOT_IN_NAMES.search(name):
        raise ValueError(f"a name is one line of 1 to {MAX_NAME} characters without slashes")
    return name


def _number_as_text(name: Any) -> Any:
    return str(name) if type(name) in (int, float) else name


def _check_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"format {version} is newer than the {FORMAT_VERSION} known here. Upgrade sirius-bench"
        )
    return version


Name = Annotated[str, BeforeValidator(_number_as_text), AfterValidator(_check_name)]
Version = Annotated[int, Field(ge=1), AfterValidator(_check_version)]
