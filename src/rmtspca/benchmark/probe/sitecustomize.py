"""Make each Python process of a method report the files that it loads, and its start-up time.

The guard puts this folder on PYTHONPATH, so Python imports this file as it starts. It runs in the
method's own environment, and so uses only the standard library of Python 3.8.
"""

from __future__ import annotations

import atexit
import json
import os
import sys
import threading
import time
from pathlib import Path
from types import FrameType
from typing import Any

REPORTS = Path(os.environ["RMTSPCA_REPORTS"])  # a folder that the guard reads afterwards
SECONDS_BETWEEN_LOOKS = 0.005
# Parts of the file names of Python's import system and of Numba's compiler.
START_UP_FILES = ("<frozen importlib", "/numba/core/")


def note_source_file(event: str, arguments: tuple[Any, ...]) -> None:
    """List a file as soon as Python loads it, as the process may hang or crash later."""
    if event == "exec":
        name = getattr(arguments[0], "co_filename", None)
    elif event in ("compile", "import"):  # a file with a syntax error, or a compiled module
        name = arguments[1]
    else:
        return
    if isinstance(name, str) and ("site-packages" not in name or "rmtspca" in name):
        with (REPORTS / "loaded.txt").open("a", encoding="utf-8") as listing:
            listing.write(f"{Path(name).absolute()}\n")


def is_starting_up(frame: FrameType | None) -> bool:
    """Return whether any call on this stack is an import or a compilation."""
    while frame:
        if any(part in frame.f_code.co_filename for part in START_UP_FILES):
            return True
        frame = frame.f_back
    return False


class StartUpClock(threading.Thread):
    """Adds up the CPU time of imports and compilation, by sampling the main thread's stack."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.seconds = time.process_time()  # the interpreter's own start
        self.stopped = threading.Event()
        self.process_id = os.getpid()

    def run(self) -> None:
        """At each look that finds a start-up under way, add the CPU time since the last look."""
        last_look = self.seconds
        main_thread = threading.main_thread().ident or 0
        while not self.stopped.wait(SECONDS_BETWEEN_LOOKS):
            now = time.process_time()
            if is_starting_up(sys._current_frames().get(main_thread)):
                self.seconds += now - last_look
            last_look = now

    def report(self) -> None:
        """Write the start-up time, and the CPU time so far, which leaves out Python's shutdown."""
        self.stopped.set()
        if os.getpid() != self.process_id:  # a fork, which had no start-up of its own
            return
        usage = os.times()
        until_exit = time.process_time() + usage.children_user + usage.children_system
        times = {"start_up": self.seconds, "until_exit": until_exit}
        (REPORTS / f"{self.process_id}.times.json").write_text(json.dumps(times))


sys.addaudithook(note_source_file)
clock = StartUpClock()
clock.start()
atexit.register(clock.report)
