"""`snakemake --logger rmtspca`: one line of progress, with each job's detail left to the log file.

Snakemake finds a logger by the name of its package, so this one stands beside rmtspca.
"""

import logging
import re
import shutil
import sys
import time
from pathlib import Path
from typing import Any, TextIO

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

SECONDS_BETWEEN_LINES = 15  # where the output is a pipe or a file
LONGEST_LINE = 200  # characters, there
ERASE_TO_END_OF_LINE = "\x1b[K"
AFTER_A_KILL = ("LockException", "IncompleteFilesException")
ADVICE_AFTER_A_KILL = (
    "If the last run was killed, and no other is running here, `rmtspca resume` finishes it."
)
JOB_EVENTS = (LogEvent.RUN_INFO, LogEvent.PROGRESS, LogEvent.JOB_INFO, LogEvent.JOB_FINISHED)
# How those of Snakemake's opening lines begin that tell a user nothing.
CHATTER = (
    *("Assuming unrestricted", "host:", "Using ", "Provided "),
    *("Rules claiming", "Building DAG", "Conda env"),
)


class LogHandler(LogHandlerBase):
    """Shows a dry run whole. Of a real run it shows the progress, the warnings and the errors."""

    writes_to_stream = True
    writes_to_file = False
    has_filter = False
    has_formatter = False
    needs_rulegraph = False

    def __post_init__(self) -> None:
        """Start with no job. Snakemake calls this in place of a constructor."""
        self._running: dict[int, str] = {}  # names, by job id
        self._pictures: dict[int, list[str]] = {}  # those that each running job will write
        self._done = 0
        self._total = 0
        self._began = time.monotonic()
        self._last_line_at = -float("inf")
        self._is_terminal = sys.stderr.isatty()
        self._has_open_line = False  # of progress, which the next text must erase

    def emit(self, record: logging.LogRecord) -> None:
        """Show one of Snakemake's records, count it, or drop it."""
        fields = vars(record)
        event = fields.get("event")
        if self.common_settings.dryrun:
            self._say(self.format(record), sys.stdout)
        elif record.levelno >= logging.WARNING:
            self._running.pop(fields.get("jobid", -1), None)
            self._say(self.format(record))
            if fields.get("exception") in AFTER_A_KILL:
                self._say(ADVICE_AFTER_A_KILL)
        elif event in JOB_EVENTS:
            self._count(event, fields)
        else:
            message = record.getMessage()
            is_before_any_job = not self._total and event is None
            is_opening_news = is_before_any_job and not message.startswith(CHATTER)
            if is_opening_news or message.startswith("Complete log"):
                self._say(message)

    def _count(self, event: Any, fields: dict[str, Any]) -> None:
        """Keep track of the jobs, from one of the `JOB_EVENTS`."""
        if event == LogEvent.RUN_INFO:
            self._total = fields["stats"]["total"]
        elif event == LogEvent.JOB_FINISHED:
            self._running.pop(fields["job_id"], None)
            self._announce(self._pictures.pop(fields["job_id"], []))
        elif event == LogEvent.JOB_INFO:
            # The rule's name has the method's already.
            keys = [str(value) for key, value in fields["wildcards"].items() if key != "method"]
            self._running[fields["jobid"]] = f"{fields['rule_name']} {'/'.join(keys)}".strip()
            self._pictures[fields["jobid"]] = re.findall(r"\S+\.png", " ".join(fields["output"]))
            self._show_progress()
        else:
            self._done = fields["done"]
            self._total = fields["total"]
            if self._is_terminal or self._done == self._total:
                self._show_progress()

    def _announce(self, pictures: list[str]) -> None:
        """Name the figures that a job has drawn, which may be hours before the run ends."""
        if pictures:
            names = ", ".join(Path(picture).stem for picture in pictures)
            self._say(f"Drawn in {Path(pictures[0]).parent}: {names}")

    def _show_progress(self) -> None:
        """Rewrite the line of progress on a terminal. Elsewhere, add one now and then."""
        now = time.monotonic()
        minutes, seconds = divmod(int(now - self._began), 60)
        line = f"{self._done}/{self._total} jobs done in {minutes}:{seconds:02}"
        if self._running:
            line += f". Running: {', '.join(self._running.values())}"

        is_finished = self._done == self._total
        if self._is_terminal and not is_finished:
            width = shutil.get_terminal_size().columns - 1
            # The cursor goes back to the start, so that a job's own message writes over this line.
            sys.stderr.write(f"\r{line[:width]}{ERASE_TO_END_OF_LINE}\r")
            sys.stderr.flush()
            self._has_open_line = True
        elif is_finished or now - self._last_line_at >= SECONDS_BETWEEN_LINES:
            self._say(line[:LONGEST_LINE])
            self._last_line_at = now

    def _say(self, text: str, stream: TextIO | None = None) -> None:
        """Print a line that stays. A record with no message is formatted as "None"."""
        if text in ("", "None"):
            return
        erase = ERASE_TO_END_OF_LINE if self._has_open_line else ""
        print(erase + text, file=stream or sys.stderr, flush=True)
        self._has_open_line = False
