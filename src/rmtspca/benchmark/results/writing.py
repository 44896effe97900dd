"""Writing a table. It needs no pandas, which would take longer to import than most tables take to make."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rmtspca.common.atomic import atomic_path


def write_table(path: str | Path, columns: Sequence[str], rows: Any) -> None:
    """`rows` is a data frame, or mappings. A column that a row lacks is left blank."""
    columns = columns or list(rows[0] if isinstance(rows, list) else rows.columns)
    rows = rows if isinstance(rows, list) else rows.to_dict("records")
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_field(row.get(column)) for column in columns] for row in rows)


def write_tables(
    paths: Iterable[str], columns: Mapping[str, Sequence[str]], rows: Mapping[str, Any]
) -> None:
    """Each path ends in tables/<name>.tsv. Rows are listed under the last part of that name."""
    for path in paths:
        name = path.rpartition("/tables/")[2].removesuffix(".tsv")
        write_table(path, columns[name], rows.get(name.removeprefix("detail/"), []))


def _field(value: Any) -> Any:
    """Text becomes one line, which a spreadsheet will not take for a formula."""
    if isinstance(value, float):
        return "" if value != value else f"{value:.8g}"
    if not isinstance(value, str):
        return value
    line = " ".join(value.split())
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line
