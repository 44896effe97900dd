"""Writing a run's tables, so that a spreadsheet shows users' text as text."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rmtspca.common.atomic import atomic_path

FORMULA_STARTS = ("=", "+", "-", "@")  # a spreadsheet runs a field that begins with one of these


def write_table(path: str | Path, columns: Sequence[str], rows: Any) -> None:
    """Write a data frame, or a list of dictionaries, as a tab-separated table.

    A column that a row lacks is left blank. With no `columns`, those of the rows are written.
    """
    if isinstance(rows, list):
        columns = columns or list(rows[0])
    else:
        columns = columns or list(rows.columns)
        rows = rows.to_dict("records")
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_as_field(row.get(column)) for column in columns] for row in rows)


def write_tables(
    paths: Iterable[str], columns: Mapping[str, Sequence[str]], rows: Mapping[str, Any]
) -> None:
    """Write each table whose path ends in tables/<name>.tsv.

    `columns` is keyed by that name, and `rows` by the name without any `detail/` before it.
    A table that `rows` lacks gets only its header.
    """
    for path in paths:
        name = path.rpartition("/tables/")[2].removesuffix(".tsv")
        write_table(path, columns[name], rows.get(name.removeprefix("detail/"), []))


def _as_field(value: Any) -> Any:
    """Round a float to eight digits or leave NaN blank, and make text one line and no formula."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    if not isinstance(value, str):
        return value
    line = " ".join(value.split())
    return f"'{line}" if line.startswith(FORMULA_STARTS) else line
