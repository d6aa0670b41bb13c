"""Controllers that are programs of their own. `docs/programs.md` describes the file and the protocols."""

from .base import Program
from .pipe import PipeProgram


def program_class(protocol: str) -> type[Program]:
    """Return the controller class that speaks `protocol`, a valid value of that key of a program file."""
    if protocol == "unitree":
        from .unitree.controller import UnitreeProgram

        return UnitreeProgram
    return PipeProgram
