"""Saying what a long fit is doing, to a person who is waiting for it. Pipes and logs get nothing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

QUIET_SECONDS, REFRESH_SECONDS = 2.0, 0.25
BAR_WIDTH = 20


class _Line(threading.Thread):
    """It has a thread of its own, so that the clock goes on during a long call."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.stages: list[str] = []
        self.finished = threading.Event()
        self._stream, self._began = sys.stderr, time.monotonic()

    def run(self) -> None:
        width, wait = 0, QUIET_SECONDS
        while not self.finished.wait(wait):
            text = f"rmtspca, {time.monotonic() - self._began:.0f} s: {', '.join(filter(None, self.stages))}"[
                :79
            ]
            print(f"\r{text:{width}}", end="", file=self._stream, flush=True)
            width, wait = max(width, len(text)), REFRESH_SECONDS
        if width:
            print(f"\r{'':{width}}\r", end="", file=self._stream, flush=True)


_line: ContextVar[_Line | None] = ContextVar("line", default=None)


@contextmanager
def working() -> Iterator[None]:
    """Around a piece of work that names its stages. One inside another adds its stage to the same line."""
    is_watched = (
        type(sys.stderr).__module__.startswith("ipykernel") or getattr(sys.stderr, "isatty", bool)()
    )
    line = (outer := _line.get()) or (_Line() if is_watched else None)
    if line is None:
        yield
        return
    token = _line.set(line)
    line.stages.append("")
    if not outer:
        line.start()
    try:
        yield
    finally:
        line.stages.pop()
        _line.reset(token)
        if not outer:
            line.finished.set()
            line.join()


def stage(text: str, share_done: float | None = None) -> None:
    if (line := _line.get()) and line.stages:
        bar = (
            ""
            if share_done is None
            else f" [{'#' * round(BAR_WIDTH * share_done):.<{BAR_WIDTH}}] {share_done:.0%}"
        )
        line.stages[-1] = text + bar
