"""Reading cell labels, and joining them to cells by id."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

import pandas as pd

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.base import as_text
from rmtspca.io.containers import blamed_on, kind_of, unpacked
from rmtspca.io.names import CELL_HEADING, MISSING, bare
from rmtspca.io.r.reader import read_r_table
from rmtspca.io.text import TextTable

_INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"


def read_labels(
    path: str | Path,
    column: str | None = None,
    *,
    id_column: str | None = None,
    member: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> pd.Series:
    """Labels by cell id, from a text table, an R data frame, a Seurat object or a SingleCellExperiment.

    The ids are the row names, a column named like `barcode`, or else the first column. `column` may be left
    out if there is only one other.
    """
    with blamed_on(path), unpacked(Path(path).expanduser(), member) as content:
        kind = kind_of(content)
        if kind == "r":
            frame = read_r_table(content, member)
            if not isinstance(frame.index, pd.RangeIndex):
                frame.insert(0, "", frame.index, allow_duplicates=True)
        elif kind == "text":
            table = TextTable.open(content, encoding, delimiter)
            header, rows = table.header, [table.fields(*row) for row in table.rows]
            if (
                column not in header and column in rows[0]
            ):  # over two columns, a title passes for a short header
                header = rows.pop(0)
            frame = pd.DataFrame(rows, columns=header)
        else:
            raise InputError(
                "labels must be in a text table or an R file. In an archive, set `member`."
            )
        if frame.empty:
            raise InputError("the table is empty.")
        id_column = _column(frame, id_column or _id_column(frame))
        others = [name for name in frame.columns if name not in (id_column, "")]
        if column is None and len(others) != 1:
            raise InputError(
                f"set `column` to the one that holds the labels: {', '.join(others) or 'none'}."
            )
        labels = as_labels(frame[_column(frame, column or others[0])])
        return labels.set_axis(pd.Index(list(map(_tidy, as_text(frame[id_column]))), dtype=object))


def as_labels(values: pd.Series) -> pd.Series:
    """Text labels, with None where one is missing. Spellings that look the same become one."""
    written = as_text(values.astype(object))
    tidied = {text: _tidy(text) for text in dict.fromkeys(written)}
    shortest = {_as_seen(label): label for label in sorted(tidied.values(), key=len, reverse=True)}
    tidied = {text: shortest[_as_seen(label)] for text, label in tidied.items()}
    if merged := [
        label
        for label, count in Counter(tidied.values()).items()
        if count > 1 and label not in MISSING
    ]:
        warn(
            f"Labels that differ only in their spaces were taken as one: {', '.join(map(repr, merged))}."
        )
    text = pd.Series(
        [tidied[text] for text in written], values.index, dtype=object, name=values.name
    )
    return text.where(values.notna() & ~text.isin(MISSING), None)


def _tidy(text: str) -> str:
    return re.sub(r"\s", " ", unicodedata.normalize("NFC", text)).strip(f" {_INVISIBLE}")


def _as_seen(text: str) -> str:
    return " ".join(re.sub(f"[{_INVISIBLE}]", "", text).split())


def join_labels(cells: pd.Index, labels: pd.Series) -> pd.Series:
    """The label of each cell, or None. R turns the `-1` of a barcode into `.1`, so the two count as one."""
    labels = labels.dropna()
    if labels.empty:
        raise InputError("The label column is empty.")
    exact = cells.isin(labels.index).sum()
    cell_keys, label_keys = cells.map(_without_r_dots), labels.index.map(_without_r_dots)
    if cell_keys.isin(label_keys).sum() == exact:
        cell_keys, label_keys = cells, labels.index
    by_cell = labels.groupby(label_keys)
    if (clashes := by_cell.nunique() > 1).any():
        raise InputError(f"The cell {str(clashes.idxmax())!r} has several different labels.")
    joined = as_labels(by_cell.first().reindex(cell_keys).set_axis(cells))
    if joined.isna().all():
        raise InputError(
            f"No label matches a cell: the counts have ids like {str(cells[0])!r}, and the labels like "
            f"{str(labels.index[0])!r}. Set `id_column` if the ids are in another column."
        )
    if unmatched := int(joined.isna().sum()):
        warn(f"{unmatched:,} of {len(cells):,} cells have no label.")
    return joined


def _without_r_dots(name: str) -> str:
    return re.sub(r"[-.]", "-", name)


def _id_column(frame: pd.DataFrame) -> str:
    return next(
        (
            name
            for name in frame.columns
            if CELL_HEADING.fullmatch(bare(name))
            and len(frame[[name]].drop_duplicates()) > len(frame) / 2
        ),
        frame.columns[0],
    )


def _column(frame: pd.DataFrame, name: str) -> str:
    found = [column for column in frame.columns if column == name]
    found = found or [column for column in frame.columns if column.lower() == name.lower()]
    if len(found) > 1:
        raise InputError(f"several columns are called {name!r}.")
    if not found:
        raise InputError(unknown_name("column", name, frame.columns))
    return found[0]
