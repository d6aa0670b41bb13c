"""One-line messages that say where in the user's code something went wrong."""

import re
import sys
import traceback
from pathlib import Path

from ....common.errors import InputError
from .imports import is_installed

MAX_LENGTH = 500

Frame = tuple[str, object, str]
"""File, line and function."""


def describe_error(error: BaseException) -> str:
    """The type and text of an exception, and where it was raised."""
    text = " ".join(str(error).split())[:MAX_LENGTH]
    if isinstance(error, InputError):
        return text
    summary = f"{type(error).__name__}: {text}" if text else type(error).__name__
    if isinstance(error, SyntaxError):  # It names its own place.
        return summary
    return summary + describe_frames(traceback.extract_tb(error.__traceback__))


def describe_frames(frames: traceback.StackSummary) -> str:
    """Where this process was."""
    return _place([(frame.filename, frame.lineno, frame.name) for frame in frames])


def describe_stack(dump: str) -> str:
    """Where a process was, from what `faulthandler` wrote about it."""
    return _place(re.findall(r'File "(.*)", line (\d+) in (.*)', dump)[::-1])


def _place(frames: list[Frame]) -> str:
    """The innermost of `frames` in the user's own files, or else in anything but this package."""
    packages = (
        sys.modules.get(f"sirius_bench.{name}")
        for name in ("common", "assets", "scenarios", "envs", "controllers")
    )
    ours = {Path(folder) for package in packages if package for folder in package.__path__}
    here = Path(__file__).parents[2]
    others = [f for f in frames if not f[0].startswith("<frozen") and not Path(f[0]).is_relative_to(here)]
    users = [f for f in others if not is_installed(Path(f[0])) and ours.isdisjoint(Path(f[0]).parents)]
    for file, line, function in (users or others)[-1:]:
        return f" ({Path(file).name}, line {line}, in {function})"
    return ""
