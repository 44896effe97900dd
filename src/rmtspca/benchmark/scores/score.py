"""Applying the metrics to a method's results, and checking the rows that they give."""

import runpy
from collections.abc import Mapping
from numbers import Real
from typing import Any

from rmtspca.benchmark.metric import Result
from rmtspca.common.errors import InputError


def measure(name: str, file: str, columns: dict[str, list[str]], results: list[Result]) -> list[dict[str, Any]]:
    """The rows of one metric. It returns a number, a row, or rows, with the declared `by` and `values` columns."""
    function, wanted, rows = runpy.run_path(file)[name], {*columns["by"], *columns["values"]}, []
    for result in results:
        found = function(result)
        found = {columns["values"][0]: found} if isinstance(found, Real) else found
        if found is None or isinstance(found, str):
            raise InputError(f"The metric {name} returned {found!r}, not a number or rows.")
        for row in [found] if isinstance(found, Mapping) else found:
            if not isinstance(row, Mapping) or set(row) != wanted:
                raise InputError(f"The metric {name} gave {row!r}, but declares the columns {sorted(wanted)}.")
            rows.append({"method": result.method, **row})
    return rows
