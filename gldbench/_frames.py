"""Finds the user's code that has called into gldbench."""

import inspect
from types import FrameType


def users_frame() -> tuple[FrameType | None, int]:
    """The nearest calling frame outside gldbench, and how many calls lead from it to here."""
    frame, depth = inspect.currentframe(), 0
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] == "gldbench":
        frame, depth = frame.f_back, depth + 1
    return frame, depth
