"""Shows how far a long run has come."""
import re
import shutil
import sys
import time
from typing import Any, List

from . import _core

SECONDS_BEFORE_FIRST_LINE = 1
SECONDS_BETWEEN_UPDATES = 0.2
# Lines that stay come at intervals that grow by this factor, up to this many seconds.
SLOWING, MOST_SECONDS = 1.5, 300


class Progress:
    """One line that changes, in a terminal or a notebook. Elsewhere, a line now and then."""

    def __init__(self, is_wanted: bool) -> None:
        self.last_line = ""
        self._is_wanted = is_wanted and _core.rank() == 0 and sys.stdout is not None
        self._is_in_place = self._is_wanted and (sys.stdout.isatty() or "ipykernel" in sys.modules)
        self._pause = SECONDS_BETWEEN_UPDATES if self._is_in_place else SECONDS_BEFORE_FIRST_LINE
        self._due = time.monotonic() + SECONDS_BEFORE_FIRST_LINE
        self._width = 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: Any) -> None:
        self.clear()

    def show(self, text: str) -> None:
        """The last line of what the program would have printed."""
        lines: List[str] = [line.strip() for line in re.split(r"[\r\n]|\033\[K", text) if line.strip()]
        if not lines:
            return
        self.last_line = lines[-1]
        if not self._is_wanted or time.monotonic() < self._due:
            return
        if self._is_in_place:
            line = self.last_line[:shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else None]
            print("\r" + line.ljust(self._width), end="", flush=True)
            self._width = len(line)
        else:
            print(self.last_line, flush=True)
            self._pause = min(SLOWING * self._pause, MOST_SECONDS)
        self._due = time.monotonic() + self._pause

    def clear(self) -> None:
        if self._width > 0:
            print("\r" + " " * self._width + "\r", end="", flush=True)
            self._width = 0
