"""Telling a method's own CPU time from that of its imports and of compiling, wherever in its run they happen."""

import _thread
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

EVERY = 0.005  # seconds between two looks at the stack
STARTING_UP = (
    "<frozen importlib",
    "/numba/core/",
)  # parts of the names of files; compiled code runs outside them


@contextmanager
def warm_seconds(found: dict[str, float]) -> Iterator[None]:
    """Fill `found["seconds"]` with the block's CPU time, less what it spent under an import or in Numba's compiler."""
    found["seconds"], last = 0.0, time.process_time()

    def look(_signal: int, frame: FrameType | None) -> None:
        nonlocal last
        while frame and not any(part in frame.f_code.co_filename for part in STARTING_UP):
            frame = frame.f_back
        last, earlier = time.process_time(), last
        found["seconds"] += 0 if frame else last - earlier

    def ask_for_looks() -> None:
        # The signal is only simulated: a real one corrupts the heap of TensorFlow's kernels for AVX-512.
        while not over.wait(EVERY):
            _thread.interrupt_main(signal.SIGVTALRM)

    signal.signal(signal.SIGVTALRM, look)
    over, clock = threading.Event(), threading.Thread(target=ask_for_looks, daemon=True)
    clock.start()
    try:
        yield
    finally:
        over.set()
        clock.join()
        look(0, None)
