"""The last thing that a run prints, if anything failed."""

import sys
from collections import Counter
from pathlib import Path

from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.planning.retries import RETRY_VARIABLE
from rmtspca.benchmark.records import RECORD_FILE, Record

MOST_SHOWN = 15


def print_failures(plan: Plan) -> None:
    records = [Record.read(folder) for folder in plan.all_folders() if Path(folder, RECORD_FILE).exists()]
    # Steps that never ran carry the reason and the log of the one that failed before them.
    causes = Counter((record.reason, record.log) for record in records if record.status == "failed")
    if not causes:
        return
    lines = [f"{len(causes)} JOB(S) FAILED. The tables and figures have gaps where their results belong.", ""]
    for (reason, log), steps in list(causes.items())[:MOST_SHOWN]:
        lines += [f"* {reason}", f"  log: {log} ({steps - 1} later step(s) depend on it)"]
    lines += [
        "",
        f"All are listed in {plan.results}/tables/runs.tsv and steps.tsv.",
        f"To retry only these, repeat your command with {RETRY_VARIABLE}=1 in front, or use `rmtspca retry`.",
    ]
    print("\n".join(["", "!" * 100, *lines, "!" * 100]), file=sys.stderr)
