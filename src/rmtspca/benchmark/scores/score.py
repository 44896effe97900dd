"""Applying the metrics to a method's results, and checking the rows that they give."""

import csv
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import located
from rmtspca.benchmark.metric import Result, Skip
from rmtspca.benchmark.planning.declarations import import_file
from rmtspca.benchmark.recording import Record, provenance
from rmtspca.common.errors import InputError

Declaration = dict[str, Any]  # the fields of a `Metric`


def take_over_costs(score: Record, method: Record | None, benchmark: str) -> None:
    """Copy a method's time, memory and facts to its score's record, which runs.tsv is made from.

    A rule with no guard leaves no record, but may have a `benchmark:` file.
    """
    if method:
        for name in ("seconds", "cpu_seconds", "peak_memory_mb", "notes", "tables", "provenance"):
            setattr(score, name, getattr(method, name))
        score.watch([method.path])
        return
    score.provenance = provenance(score) | {"code": "a plain rule"}
    if benchmark and Path(benchmark).exists():
        row = next(csv.DictReader(Path(benchmark).read_text().splitlines(), delimiter="\t"))
        # Snakemake writes NA or a dash for what it could not measure.
        measured = {name: float(text) for name, text in row.items() if _is_number(text)}
        score.seconds = measured.get("s")
        score.cpu_seconds = measured.get("cpu_time")
        score.peak_memory_mb = measured.get("max_rss")


def measure(name: str, declared: Declaration, results: list[Result]) -> list[dict[str, Any]]:
    """Return the rows of one metric, for each of a method's results that it does not skip."""
    function = getattr(import_file(located(declared["file"])), name)
    rows = []
    skips = []
    for result in results:
        try:
            measured = _as_rows(name, function(result), declared)
            rows += [{"method": result.method, **row} for row in measured]
        except Skip as skip:
            skips.append(skip)
    if skips and not rows:
        raise skips[0]
    return rows


def _is_number(text: str) -> bool:
    return text.replace(".", "", 1).isdigit()


def _as_rows(name: str, returned: Any, declared: Declaration) -> list[Mapping[str, Any]]:
    """Return a metric's number, row or rows as a list, if they have its declared columns."""
    rows: list[Any]
    if isinstance(returned, Real):
        rows = [{declared["values"][0]: returned}]
    elif isinstance(returned, Iterable) and not isinstance(returned, Mapping | str):
        rows = list(returned)
    else:
        rows = [returned]
    columns = {*declared["by"], *declared["values"]}
    for row in rows:
        if not isinstance(row, Mapping) or set(row) != columns:
            raise InputError(
                f"The metric {name} gave {row!r}, but declares the columns {sorted(columns)}."
            )
    return rows
