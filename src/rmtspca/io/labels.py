"""Reading cell labels, and joining them to cells by id."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

import pandas as pd

from rmtspca.common.errors import InputError, unknown_name, warn
from rmtspca.io.archives import unpacked
from rmtspca.io.base import as_text
from rmtspca.io.containers import file_type
from rmtspca.io.errors import blamed_on
from rmtspca.io.formats.r.reader import read_r_table
from rmtspca.io.names import CELL_HEADING, MISSING, bare
from rmtspca.io.text import TextTable

# The soft hyphen, spaces and joiners without width, and marks of direction and of byte order.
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
    """Read one label for each cell id.

    Parameters
    ----------
    path
        A text table, or an R file with a data frame, a Seurat object or a SingleCellExperiment.
    column
        The column of labels. It may be left out if there is only one besides the ids.
    id_column
        The column of ids. By default one with a name such as "barcode", or else the first,
        which for an R table is its row names.
    member, encoding, delimiter
        As for `read_counts`.

    Returns
    -------
    pandas.Series
        Text indexed by the ids, with None where a label is missing.
    """
    with blamed_on(path), unpacked(Path(path).expanduser(), member) as content:
        kind = file_type(content)
        if kind == "r":
            table = _with_row_names_first(read_r_table(content, member))
        elif kind == "text":
            table = _read_whole(TextTable.open(content, encoding, delimiter), column)
        else:
            raise InputError(
                "labels must be in a text table or an R file. In an archive, set `member`."
            )
        if table.empty:
            raise InputError("the table is empty.")
        id_column = _find_column(table, id_column or _likely_id_column(table))
        others = [name for name in table.columns if name not in (id_column, "")]
        if column is None and len(others) != 1:
            raise InputError(
                f"set `column` to the one that holds the labels: {', '.join(others) or 'none'}."
            )
        labels = as_labels(table[_find_column(table, column or others[0])])
        ids = [_tidy(text) for text in as_text(table[id_column])]
        return labels.set_axis(pd.Index(ids, dtype=object))


def as_labels(values: pd.Series) -> pd.Series:
    """Return labels as text, with None where one is missing. Those that look alike become one."""
    written = as_text(values.astype(object))
    tidied = {text: _tidy(text) for text in dict.fromkeys(written)}
    longest_first = sorted(tidied.values(), key=len, reverse=True)
    shortest_spelling = {_as_seen(label): label for label in longest_first}  # the last one stays
    label_of = {text: shortest_spelling[_as_seen(label)] for text, label in tidied.items()}

    n_spellings = Counter(label_of.values())
    merged = [label for label, count in n_spellings.items() if count > 1 and label not in MISSING]
    if merged:
        warn(
            "Labels that differ only in their spaces were taken as one: "
            f"{', '.join(map(repr, merged))}."
        )
    labels = pd.Series(
        [label_of[text] for text in written], values.index, dtype=object, name=values.name
    )
    return labels.where(values.notna() & ~labels.isin(MISSING), None)


def join_labels(cells: pd.Index, labels: pd.Series) -> pd.Series:
    """Return the label of each cell, or None, from labels that are indexed by cell id."""
    labels = labels.dropna()
    if labels.empty:
        raise InputError("The label column is empty.")
    cell_keys, label_keys = _matching_keys(cells, labels.index)
    by_cell = labels.groupby(label_keys)
    has_several = by_cell.nunique() > 1
    if has_several.any():
        raise InputError(f"The cell {str(has_several.idxmax())!r} has several different labels.")
    joined = as_labels(by_cell.first().reindex(cell_keys).set_axis(cells))
    n_unlabelled = joined.isna().sum()
    if n_unlabelled == len(cells):
        raise InputError(
            f"No label matches a cell: the counts have ids like {str(cells[0])!r}, and the labels "
            f"like {str(labels.index[0])!r}. Set `id_column` if the ids are in another column."
        )
    if n_unlabelled:
        warn(f"{n_unlabelled:,} of {len(cells):,} cells have no label.")
    return joined


def _matching_keys(cells: pd.Index, ids: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Return both sides' ids, with hyphens for dots if more cells find a label that way.

    R turns the -1 at the end of a barcode into .1.
    """
    undotted_cells = cells.map(lambda name: name.replace(".", "-"))
    undotted_ids = ids.map(lambda name: name.replace(".", "-"))
    if undotted_cells.isin(undotted_ids).sum() > cells.isin(ids).sum():
        return undotted_cells, undotted_ids
    return cells, ids


def _with_row_names_first(table: pd.DataFrame) -> pd.DataFrame:
    """Return an R table with its row names, if it has any, as a first column without a heading."""
    if not isinstance(table.index, pd.RangeIndex):
        table.insert(0, "", table.index, allow_duplicates=True)
    return table


def _read_whole(table: TextTable, label_column: str | None) -> pd.DataFrame:
    """Read every field of a table as text.

    If `label_column` is not in the header but in the first row, that row is the header.
    """
    header = table.header
    rows = [table.fields(number, line) for number, line in table.rows]
    # Over two columns, a title passes for a short header.
    if label_column not in header and label_column in rows[0]:
        header = rows.pop(0)
    return pd.DataFrame(rows, columns=header)


def _likely_id_column(table: pd.DataFrame) -> str:
    """Return a column with a heading such as "barcode" and mostly distinct values, or the first."""
    for name in table.columns:
        if not CELL_HEADING.fullmatch(bare(name)):
            continue
        if len(table[[name]].drop_duplicates()) > len(table) / 2:
            return name
    return table.columns[0]


def _find_column(table: pd.DataFrame, name: str) -> str:
    """Return the one heading that equals `name`, if need be in another case."""
    exact = [heading for heading in table.columns if heading == name]
    matches = exact or [heading for heading in table.columns if heading.lower() == name.lower()]
    if len(matches) > 1:
        raise InputError(f"several columns are called {name!r}.")
    if not matches:
        raise InputError(unknown_name("column", name, table.columns))
    return matches[0]


def _tidy(text: str) -> str:
    """Return text with its accents composed, plain spaces, and nothing unseen at either end."""
    return re.sub(r"\s", " ", unicodedata.normalize("NFC", text)).strip(f" {_INVISIBLE}")


def _as_seen(text: str) -> str:
    """Return text without invisible characters, and with one space between its words."""
    return " ".join(re.sub(f"[{_INVISIBLE}]", "", text).split())
