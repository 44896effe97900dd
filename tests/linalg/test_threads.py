"""Work on other threads."""

import os
import signal
import threading
import time

import pytest

from rmtspca.linalg import threads


def test_ctrl_c_does_not_wait_for_the_long_call(request):
    # A background shell ignores the signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    released = threading.Event()

    def long_call():
        time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGINT)
        released.wait(60)
        released.set()

    with pytest.raises(KeyboardInterrupt):
        threads.interruptibly(long_call)
    assert not released.is_set()
    released.set()
