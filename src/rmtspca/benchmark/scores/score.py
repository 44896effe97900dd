"""Applying the metrics to a method's results, and checking the rows that they give."""

import runpy
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from rmtspca.benchmark.metric import Result, Skip
from rmtspca.common.errors import InputError


def measure(name: str, file: str, columns: dict[str, list[str]], results: list[Result]) -> list[dict[str, Any]]:
    """The rows of one metric, for each of a method's results that it does not skip."""
    function, rows, skips = runpy.run_path(file)[name], [], []
    for result in results:
        try:
            rows += [{"method": result.method, **row} for row in _checked(name, function(result), columns)]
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
    rows = list(found) if isinstance(found, Iterable) and not isinstance(found, Mapping | str) else [found]
    for row in rows:
        if not isinstance(row, Mapping) or set(row) != wanted:
            raise InputError(f"The metric {name} gave {row!r}, but declares the columns {sorted(wanted)}.")
    return rows
