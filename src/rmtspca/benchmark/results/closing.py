"""The lines that a run ends with: the headline numbers, any failures, and where the report is."""

import sys
from collections import Counter
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.fingerprints import RETRY_VARIABLE, Fingerprints
from rmtspca.benchmark.planning.plan import JobId, Plan

MOST_SHOWN = 15


class Closing:
    def __init__(self, plan: Plan, fingerprints: Fingerprints, workflow: Any) -> None:
        self._plan, self._fingerprints, self._workflow = plan, fingerprints, workflow
        self._had_error = False

    def note_error(self) -> None:
        self._had_error = True

    def print_lines(self) -> None:
        if self._workflow.execution_settings is None:  # a lint, an unlock or the like
            return
        self._fingerprints.forget()
        report = self._fingerprints.record_of(JobId("report"))
        page = Path(self._fingerprints.prefix + self._plan.results, "report.html")
        # Numbers are shown only while nothing behind them is out of date.
        is_current = report and page.exists() and not self._workflow.dryrun and not self._had_error
        is_current = is_current and self._fingerprints.is_current(JobId("report"))
        parts = [
            report.details["headline"] if report and is_current else [],
            self._notes() if is_current else [],
            self._failures(),
            self._crashed_rules() if self._had_error else [],
            [f"Report: {page}"] if is_current else [],
        ]
        print("".join("\n" + "\n".join(lines) + "\n" for lines in parts if lines), end="", file=sys.stderr)

    def _notes(self) -> list[str]:
        records = filter(None, map(self._fingerprints.record_of, self._plan.data_jobs()))
        notes = list(
            dict.fromkeys(f"Note on {found.keys['dataset']}: {note}" for found in records for note in found.notes)
        )
        return notes[:5] + [f"The report has {len(notes) - 5} more notes on the data."] * (len(notes) > 5)

    def _failures(self) -> list[str]:
        records = filter(None, map(self._fingerprints.record_of, self._plan.all_jobs()))
        # Jobs that never ran carry the reason and the log of the one that failed before them.
        causes = Counter((record.reason, record.log) for record in records if record.status == "failed")
        if not causes:
            return []
        lines = [f"{len(causes)} JOB(S) FAILED. The tables and figures have gaps where their results belong."]
        for (reason, log), jobs in list(causes.items())[:MOST_SHOWN]:
            lines += [f"* {reason}", f"  log: {log} ({jobs - 1} later job(s) depend on it)"]
        return [
            *lines,
            f"All are listed in {self._plan.results}/tables/runs.tsv and steps.tsv.",
            f"To retry only these, use `rmtspca retry`, or repeat your command with {RETRY_VARIABLE}=1 in front.",
        ]

    def _crashed_rules(self) -> list[str]:
        """Plain rules that had their input, and left no output."""
        unfinished = set()
        for unit, name in self._plan.fits:
            method, given = self._plan.methods[name], unit.job("replicate_files")
            if method.is_plain and (record := self._fingerprints.record_of(given)) and record.status == "ok":
                folder = self._fingerprints.path_of(unit.job(method.rule)).parent
                unfinished |= {name} if not all((folder / file).exists() for file in method.outputs) else set()
        if not unfinished:
            return []
        names = ",".join([*self._plan.config["skip_methods"], *sorted(unfinished)])
        return [
            f"There is no new report, as {' and '.join(sorted(unfinished))} did not finish.",
            f"To get the report without it, add this to your command: --config 'skip_methods=[{names}]'",
        ]
