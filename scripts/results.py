"""Write tables, a figure, the report or the snapshot. Each imports only what it needs."""

import sys
from pathlib import Path

from rmtspca.benchmark.planning.session import plain_errors

what, results, *arguments = sys.argv[1:]
with plain_errors():
    if what == "tables":
        from rmtspca.benchmark.planning.plan import Plan
        from rmtspca.benchmark.results.collect import write_group

        write_group(Plan.from_json(Path(results, "work/plan.json").read_text()), arguments[0])
    elif what == "summaries":
        from rmtspca.benchmark.results.summaries import write_summaries

        write_summaries(Path(results, "tables"))
    elif what == "figure":
        from rmtspca.figures.render import render

        render(Path(results), arguments[0])
    elif what == "report":
        from rmtspca.benchmark.results.report import write_report

        write_report(Path(results))
    else:
        from rmtspca.benchmark.results.snapshot import write_snapshot

        write_snapshot(Path(results), Path(arguments[0]))
