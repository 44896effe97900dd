"""The lines that a run ends with: the headline numbers, any failures, and where the report is."""

import re
import sys
from collections import Counter
from pathlib import Path

from rmtspca.benchmark.freshness.stamps import RETRY_VARIABLE
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.records import Record

MOST_FAILURES_SHOWN = 15
MOST_NOTES_SHOWN = 5
DATA_STEPS = ("download", "counts", "full_set", "subsample")


def print_closing(
    plan: Plan, results: Path, reasons: dict[Path, str], began: float, error_logs: list[str]
) -> None:
    """Print the closing lines.

    `reasons` has the record of each job that the targets need, and why it was out of date when the
    run `began`. `error_logs` has Snakemake's own log if an error stopped the run.
    """
    records = [Record.read(path) for path in reasons if path.exists()]
    paragraphs = [_failures(records, results), _way_out(plan, error_logs)]

    # Numbers are shown only while nothing behind them is out of date.
    report = results / "work/_records/report.json"
    has_report = report in reasons and report.exists() and not error_logs
    if has_report and (report.stat().st_mtime > began or not any(reasons.values())):
        headline = Record.read(report).details["headline"]
        paragraphs = [headline, _notes(records), *paragraphs, [f"Report: {results}/report.html"]]

    for lines in paragraphs:
        if lines:
            print("", *lines, sep="\n", file=sys.stderr)


def _notes(records: list[Record]) -> list[str]:
    """Return the first few warnings about the data."""
    notes = [
        f"Note on {record.keys['dataset']}: {note}"
        for record in records
        if record.step in DATA_STEPS
        for note in record.notes
    ]
    notes = list(dict.fromkeys(notes))
    n_more = len(notes) - MOST_NOTES_SHOWN
    if n_more > 0:
        return [*notes[:MOST_NOTES_SHOWN], f"The report has {n_more} more notes on the data."]
    return notes


def _failures(records: list[Record], results: Path) -> list[str]:
    """Return each cause of failure with its log, and how to try again."""
    # Jobs that never ran carry the reason and the log of the one that failed before them.
    causes = Counter((record.reason, record.log) for record in records if record.status == "failed")
    if not causes:
        return []
    lines = [
        f"{len(causes)} JOB(S) FAILED. The tables and figures have gaps where their results belong."
    ]
    for (reason, log), n_jobs in list(causes.items())[:MOST_FAILURES_SHOWN]:
        lines.append(f"* {reason}\n  log: {log} ({n_jobs - 1} later job(s) depend on it)")
    return [
        *lines,
        f"All are listed in {results}/tables/runs.tsv and steps.tsv.",
        "To retry only these, use `rmtspca retry`, or repeat your command with "
        f"{RETRY_VARIABLE}=1 in front.",
    ]


def _way_out(plan: Plan, error_logs: list[str]) -> list[str]:
    """Return what to do about the rules that stopped the run, as they have no guard."""
    text = "".join(Path(log).read_text(errors="replace") for log in error_logs)
    crashed_rules = re.findall(r"Error in rule (\w+):", text)
    names = [
        name
        for name, method in plan.methods.items()
        if method.rule in crashed_rules and not method.is_guarded
    ]
    if not names:
        return []
    skipped = ",".join([*plan.config["skip_methods"], *names])
    return [
        f"There is no new report, as {' and '.join(names)} crashed. A rule that begins "
        f"`use rule method as {names[0]} with:` would only have given a failed row.",
        f"To go on without it, add this: --config 'skip_methods=[{skipped}]'",
    ]
