"""The lines that a run ends with: the headline numbers, any failures, and where the report is."""

import sys
from collections import Counter
from pathlib import Path

from rmtspca.benchmark.freshness.stamps import RETRY_VARIABLE
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.records import Record

MOST_SHOWN = 15


def print_closing(
    plan: Plan, results: Path, reasons: dict[Path, str], began: float, errors: list[bool]
) -> None:
    """`reasons` has the record of each job that the targets need, and why it was out of date when the run `began`."""
    records, report = (
        [Record.read(path) for path in reasons if path.exists()],
        results / "work/_records/report.json",
    )
    # Numbers are shown only while nothing behind them is out of date.
    is_current = report in reasons and report.exists() and not errors
    is_current = is_current and (report.stat().st_mtime > began or not any(reasons.values()))
    parts = [_failures(records, results), _way_out(plan) if errors else []]
    if is_current:
        parts = [
            Record.read(report).details["headline"],
            _notes(records),
            *parts,
            [f"Report: {results}/report.html"],
        ]
    print(
        "".join("\n" + "\n".join(lines) + "\n" for lines in parts if lines), end="", file=sys.stderr
    )


def _notes(records: list[Record]) -> list[str]:
    of_data = [
        record
        for record in records
        if record.step in ("download", "counts", "full_set", "subsample")
    ]
    notes = list(
        dict.fromkeys(
            f"Note on {found.keys['dataset']}: {note}" for found in of_data for note in found.notes
        )
    )
    return notes[:5] + [f"The report has {len(notes) - 5} more notes on the data."] * (
        len(notes) > 5
    )


def _failures(records: list[Record], results: Path) -> list[str]:
    # Jobs that never ran carry the reason and the log of the one that failed before them.
    if not (
        causes := Counter(
            (record.reason, record.log) for record in records if record.status == "failed"
        )
    ):
        return []
    shown = list(causes.items())[:MOST_SHOWN]
    return [
        f"{len(causes)} JOB(S) FAILED. The tables and figures have gaps where their results belong.",
        *(
            f"* {reason}\n  log: {log} ({jobs - 1} later job(s) depend on it)"
            for (reason, log), jobs in shown
        ),
        f"All are listed in {results}/tables/runs.tsv and steps.tsv.",
        f"To retry only these, use `rmtspca retry`, or repeat your command with {RETRY_VARIABLE}=1 in front.",
    ]


def _way_out(plan: Plan) -> list[str]:
    """Only a rule with no guard stops a run by crashing. Snakemake has just said whether one did."""
    names = [
        name
        for name, method in plan.methods.items()
        if not (method.is_guarded or method.is_built_in)
    ]
    skipped = f"--config 'skip_methods=[{','.join([*plan.config['skip_methods'], *names])}]'"
    return [
        f"There is no new report. To get it without your own rules, add this: {skipped}"
    ] * bool(names)
