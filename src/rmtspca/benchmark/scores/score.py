"""Applying the metrics to a method's results, and checking the rows that they give."""

import csv
import runpy
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import located
from rmtspca.benchmark.metric import Result, Skip
from rmtspca.benchmark.recording import Record, provenance
from rmtspca.common.errors import InputError


def take_over_costs(score: Record, method: Record | None, benchmark: str) -> None:
    """A fit has one row of runs.tsv. A rule with no guard leaves no record, but may have a `benchmark:`."""
    score.provenance = provenance(score) | {"code": "a plain rule"}
    if method:
        for name in ("seconds", "cpu_seconds", "peak_memory_mb", "notes", "tables", "provenance"):
            setattr(score, name, getattr(method, name))
    elif benchmark and Path(benchmark).exists():
        row = next(csv.DictReader(Path(benchmark).read_text().splitlines(), delimiter="\t"))
        measured = (
            float(row[name]) if row[name][0].isdigit() else None
            for name in ("s", "cpu_time", "max_rss")
        )
        score.seconds, score.cpu_seconds, score.peak_memory_mb = measured


def measure(name: str, columns: dict[str, Any], results: list[Result]) -> list[dict[str, Any]]:
    """The rows of one metric, for each of a method's results that it does not skip."""
    function, rows, skips = runpy.run_path(str(located(columns["file"])))[name], [], []
    for result in results:
        try:
            rows += [
                {"method": result.method, **row}
                for row in _checked(name, function(result), columns)
            ]
        except Skip as skip:
            skips.append(skip)
    if skips and not rows:
        raise skips[0]
    return rows


def _checked(name: str, found: Any, columns: dict[str, list[str]]) -> list[Mapping[str, Any]]:
    """A metric returns a number, a row, or rows, with the columns that it declares under `by` and `values`."""
    found, wanted = (
        {columns["values"][0]: found} if isinstance(found, Real) else found,
        {*columns["by"], *columns["values"]},
    )
    rows = (
        list(found)
        if isinstance(found, Iterable) and not isinstance(found, Mapping | str)
        else [found]
    )
    for row in rows:
        if not isinstance(row, Mapping) or set(row) != wanted:
            raise InputError(
                f"The metric {name} gave {row!r}, but declares the columns {sorted(wanted)}."
            )
    return rows
