"""`snakemake --logger rmtspca`: one line of progress, with each job's detail left to the log file.

Snakemake finds a logger by the name of its package, so this one stands beside rmtspca and not in it.
"""

import logging
import re
import shutil
import sys
import time
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

SECONDS_BETWEEN_LINES = 15  # where the output is a pipe or a file
AFTER_A_KILL = ("LockException", "IncompleteFilesException")
_CHATTER = (
    "Assuming unrestricted",
    "host:",
    "Using ",
    "Provided ",
    "Rules claiming",
    "Building DAG",
    "Conda env",
)


class LogHandler(LogHandlerBase):
    writes_to_stream, writes_to_file = True, False
    has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._running: dict[int, str] = {}
        self._pictures: dict[int, list[str]] = {}  # those that each running job will write
        self._done = self._total = 0
        self._began, self._last_line = time.monotonic(), -float("inf")
        self._is_terminal, self._has_open_line = sys.stderr.isatty(), False

    def emit(self, record: logging.LogRecord) -> None:
        fields, event = vars(record), getattr(record, "event", None)
        if self.common_settings.dryrun:
            self._say(self.format(record), sys.stdout)
        elif record.levelno >= logging.WARNING:
            self._running.pop(fields.get("jobid", -1), None)
            self._say(self.format(record))
            if fields.get("exception") in AFTER_A_KILL:
                self._say(
                    "If the last run was killed, and no other is running here, `rmtspca resume` finishes it."
                )
        elif event in (
            LogEvent.RUN_INFO,
            LogEvent.PROGRESS,
            LogEvent.JOB_INFO,
            LogEvent.JOB_FINISHED,
        ):
            self._count(event, fields)
        elif (message := record.getMessage()).startswith("Complete log") or (
            not self._total and event is None and not message.startswith(_CHATTER)
        ):
            self._say(message)

    def _count(self, event: LogEvent, fields: dict[str, Any]) -> None:
        if event == LogEvent.RUN_INFO:
            self._total = fields["stats"]["total"]
        elif event == LogEvent.JOB_FINISHED:
            self._running.pop(fields["job_id"], None)
            self._announce(self._pictures.pop(fields["job_id"], []))
        elif event == LogEvent.JOB_INFO:
            keys = "/".join(map(str, fields["wildcards"].values()))
            self._running[fields["jobid"]] = f"{fields['rule_name']} {keys}".strip()
            self._pictures[fields["jobid"]] = re.findall(r"\S+\.png", " ".join(fields["output"]))
            self._show()
        else:
            self._done, self._total = fields["done"], fields["total"]
            if self._is_terminal or self._done == self._total:
                self._show()

    def _announce(self, pictures: list[str]) -> None:
        """Name the figures that a job has drawn, which may be hours before the run ends."""
        if pictures:
            names = ", ".join(Path(picture).stem for picture in pictures)
            self._say(f"Drawn in {Path(pictures[0]).parent}: {names}")

    def _show(self) -> None:
        now, is_finished = time.monotonic(), self._done == self._total
        minutes, seconds = divmod(int(now - self._began), 60)
        line = f"{self._done}/{self._total} jobs done in {minutes}:{seconds:02}"
        line += f". Running: {', '.join(self._running.values())}" if self._running else ""
        if self._is_terminal and not is_finished:
            # The cursor goes back to the start, so that a job's own message writes over this line.
            sys.stderr.write(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K\r")
            sys.stderr.flush()
            self._has_open_line = True
        elif is_finished or now - self._last_line >= SECONDS_BETWEEN_LINES:
            self._say(line[:200])
            self._last_line = now

    def _say(self, text: str, stream: Any = None) -> None:
        if text and text != "None":
            print("\x1b[K" * self._has_open_line + text, file=stream or sys.stderr, flush=True)
            self._has_open_line = False
