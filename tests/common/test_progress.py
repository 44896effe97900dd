import sys

import pytest

from rmtspca.common import progress


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_shown_the_stage(is_terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with progress.working(), progress.working():
        line = progress._current_line.get()
        if line is not None:
            line.mininterval = 0
        progress.stage("fitting the genes", 0.5)
    shown = capsys.readouterr().err
    assert ("fitting the genes" in shown and "50%" in shown) if is_terminal else not shown
