"""A limit on how long a user's file may take to import in this process. Workers have their watchdog."""

import faulthandler
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import FrameType

from ....common.errors import InputError
from .tracebacks import describe_frames

IMPORT_GRACE = 5.0
"""Seconds on top of the timeout, since a sound file may import a large library."""
_LONGEST = 1e6  # s

_limit: ContextVar[tuple[float, bool] | None] = ContextVar("import_limit", default=None)


class _Overdue(BaseException):
    """Passes through the `except Exception` of the code that it interrupts."""


@contextmanager
def import_timeout(timeout: float, may_exit: bool = False) -> Iterator[None]:
    """Within this, an import that outlasts `timeout` and `IMPORT_GRACE` raises `InputError`.

    Compiled code can be deaf to that. With `may_exit`, the process then prints where it was and exits.
    """
    token = _limit.set((timeout + IMPORT_GRACE, may_exit) if 0 < timeout < _LONGEST else None)
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def bounded_import(name: object) -> Iterator[None]:
    """Hold the import of `name` to the limit in force. Only the main thread can be interrupted."""
    limit = _limit.get()
    on_main = threading.current_thread() is threading.main_thread()
    if limit is None or not on_main or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return
    seconds, may_exit = limit

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise _Overdue(describe_frames(traceback.extract_stack(frame)))

    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, 0.5)
    if may_exit and sys.__stderr__ is not None:
        with suppress(OSError, ValueError):
            faulthandler.dump_traceback_later(seconds + IMPORT_GRACE, exit=True, file=sys.__stderr__)
    try:
        yield
    except _Overdue as place:
        raise InputError(
            f"cannot load {name}: it timed out, still importing after {seconds:g} s{place}. Move slow work "
            "into the controller, or raise --timeout"
        ) from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if previous is None else previous)
        if may_exit:
            faulthandler.cancel_dump_traceback_later()
