"""One-line error messages with the location in the user's code."""

import re
import sys
import traceback
from pathlib import Path

from ....common.errors import InputError
from ....controllers.programs.process import ProgramError
from .imports import is_installed

MAX_LENGTH = 500

Frame = tuple[str, object, str]
"""File, line and function."""


def describe_error(error: BaseException) -> str:
    """Format the type and message of an exception, and where it was raised."""
    text = " ".join(str(error).split())[:MAX_LENGTH]
    if isinstance(error, InputError):
        return text
    summary = f"{type(error).__name__}: {text}" if text else type(error).__name__
    if isinstance(error, SyntaxError | ProgramError):  # The location is in its message, or in no Python file.
        return summary
    return summary + describe_frames(traceback.extract_tb(error.__traceback__))


def describe_frames(frames: traceback.StackSummary) -> str:
    """Format the location in the user's code, from a call stack of this process."""
    return _format_location([(frame.filename, frame.lineno, frame.name) for frame in frames])


def describe_traceback_dump(dump: str) -> str:
    """Format the location in the user's code, from a `faulthandler` dump of another process."""
    return _format_location(re.findall(r'File "(.*)", line (\d+) in (.*)', dump)[::-1])


def _format_location(frames: list[Frame]) -> str:
    """Format the innermost frame in the user's files, or else the innermost one outside `benchmarks`."""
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
