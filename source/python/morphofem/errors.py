"""What the package raises, and how it warns."""
import inspect
import warnings
from pathlib import Path


class Error(Exception):
    """The base of InputError and RunError."""


class InputError(Error, ValueError):
    """A parameter, a file or an argument cannot be used. The message says where and why."""


class RunError(Error, RuntimeError):
    """The run cannot go on. The message gives the time, the place and the cause."""


class RunWarning(UserWarning):
    """What the program would print as a warning: a reason to doubt a result."""


def warn(text: str) -> None:
    """Blames the user's own line, and does so each time: a warning holds for one result alone."""
    frame = inspect.currentframe()
    while frame and frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame = frame.f_back
    warnings.warn_explicit(text, RunWarning, frame.f_code.co_filename if frame else __file__,
                           frame.f_lineno if frame else 0)
