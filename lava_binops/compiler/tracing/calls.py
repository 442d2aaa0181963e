"""Find the user's own line of code, for a report and for an error."""

import sys
import traceback
from collections.abc import Callable, Iterable
from itertools import chain
from types import FrameType
from typing import Any

from lava_binops.errors import BadValueError, BinopsError

_LIBRARIES = "lava_binops", "lava", "numpy", "scipy", "contextlib"
_OUR_OWN_PROGRAMS = "lava_binops.cli"  # it uses the compiler as users do


def users_frame() -> FrameType:
    return _innermost_of_the_user(())[0]


def current_line() -> tuple[str, int, int]:
    """The file, the line and the instruction that the user's code has reached."""
    frame, line = _innermost_of_the_user(())
    return frame.f_code.co_filename, line, frame.f_lasti


def call_naming_lines(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function, and put the user's file and line in front of any refusal.

    A refusal whose cause lies on an earlier line has that file and line as its `source`.
    """
    try:
        return function(*arguments)
    except Exception as error:
        frames = list(traceback.walk_tb(error.__traceback__))[:0:-1]
        # NumPy puts an error of its own on top of some of ours.
        refusal = next((e for e in (error, error.__cause__) if isinstance(e, BinopsError)), None)
        misuse = isinstance(error, (ValueError, IndexError, TypeError))
        if not refusal and not (misuse and frames and not _is_the_users(frames[0][0])):
            raise
        frame, line = _innermost_of_the_user(frames)
        kind = type(refusal) if refusal else BadValueError
        file, line = getattr(refusal, "source", (frame.f_code.co_filename, line))
        located = kind(f"{file}, line {line}: {refusal or error}")
        raise located.with_traceback(error.__traceback__) from None


def _is_the_users(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__") or ""
    return module.partition(".")[0] not in _LIBRARIES or module.startswith(_OUR_OWN_PROGRAMS)


def _innermost_of_the_user(frames: Iterable[tuple[FrameType, int]]) -> tuple[FrameType, int]:
    """Search some frames, and then the stack. The outermost frame stands in if none is theirs."""
    for pair in chain(frames, traceback.walk_stack(sys._getframe())):
        if _is_the_users(pair[0]):
            break
    return pair
