"""Saying what a long fit is doing, to a person who is waiting. Pipes and logs get nothing."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

QUIET_SECONDS = 2.0  # work that ends sooner shows nothing
_WITH_BAR = "rmtspca [{elapsed}] {desc} |{bar:20}| {percentage:.0f}%"
_WITHOUT_BAR = "rmtspca [{elapsed}] {desc}"

_current_line: ContextVar[tqdm | None] = ContextVar("current_line", default=None)


@contextmanager
def working() -> Iterator[None]:
    """Show the stages of the enclosed work on one line, which nested work shares."""
    if _current_line.get() is not None or not _is_watched():
        yield
        return
    line = tqdm(total=1, bar_format=_WITHOUT_BAR, delay=QUIET_SECONDS, miniters=0, leave=False)
    token = _current_line.set(line)
    try:
        yield
    finally:
        _current_line.reset(token)
        line.close()


def stage(text: str, share_done: float | None = None) -> None:
    """Name the stage that the work has reached, with a bar if `share_done` is given."""
    line = _current_line.get()
    if line is None:
        return
    line.bar_format = _WITHOUT_BAR if share_done is None else _WITH_BAR
    line.set_description_str(text, refresh=False)
    line.n = share_done or 0
    line.update(0)  # which redraws, but unlike `refresh` not before the delay has passed


def _is_watched() -> bool:
    """Return whether standard error is a terminal or a notebook."""
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or (sys.stderr is not None and sys.stderr.isatty())
