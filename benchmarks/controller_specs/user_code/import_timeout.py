"""Timeout for importing a user's file in the main process. Workers are covered by their watchdog."""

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

EXTRA_TIMEOUT = 5.0
"""Extra timeout, s, because a correct file may import a large library."""
_MAX_TIMEOUT = 1e6  # s

_limit: ContextVar[tuple[float, bool] | None] = ContextVar("import_limit", default=None)


class _ImportTimeout(BaseException):
    """Derives from BaseException, so that `except Exception` in the interrupted code does not catch it."""


@contextmanager
def import_timeout(timeout: float, may_exit: bool = False) -> Iterator[None]:
    """Limit each import of user code in the block to `timeout` + `EXTRA_TIMEOUT` seconds.

    A slower import raises `InputError`. Compiled code may ignore the signal: with `may_exit`, the process
    then prints a traceback and exits.
    """
    token = _limit.set((timeout + EXTRA_TIMEOUT, may_exit) if 0 < timeout < _MAX_TIMEOUT else None)
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def bounded_import(name: object) -> Iterator[None]:
    """Apply the current timeout to the import of `name`. Only the main thread can be interrupted."""
    limit = _limit.get()
    on_main = threading.current_thread() is threading.main_thread()
    if limit is None or not on_main or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return
    seconds, may_exit = limit

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise _ImportTimeout(describe_frames(traceback.extract_stack(frame)))

    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, seconds, 0.5)
    if may_exit and sys.__stderr__ is not None:
        with suppress(OSError, ValueError):
            faulthandler.dump_traceback_later(seconds + EXTRA_TIMEOUT, exit=True, file=sys.__stderr__)
    try:
        yield
    except _ImportTimeout as place:
        raise InputError(
            f"cannot load {name}: it timed out, still importing after {seconds:g} s{place}. Move slow work "
            "into the controller, or raise --timeout"
        ) from None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if previous is None else previous)
        if may_exit:
            faulthandler.cancel_dump_traceback_later()
