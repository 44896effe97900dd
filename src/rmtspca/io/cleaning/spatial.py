"""The tables of imaging platforms, where a field of view and a number within it name each cell."""

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.io.base import Counts, named
from rmtspca.io.names import bare
from rmtspca.linalg.matrices import Array

# Headings, as `bare` leaves them.
_VIEW = "fov"
_CELL = "cellid"
_ID_HEADINGS = (_VIEW, _CELL, "slide", "slideid", "slideidnumeric")
_EDGE_COLUMNS = 10  # the ids stand among so many columns at either end


def has_views(header: list[str]) -> bool:
    """Tell whether a table has columns for the field of view and for the cell's number in it."""
    at_edges = set(map(bare, header[:_EDGE_COLUMNS] + header[-_EDGE_COLUMNS:]))
    return _VIEW in at_edges and _CELL in at_edges


def without_ids(counts: Counts) -> Counts:
    """Move the columns of ids from the matrix to `obs`, and leave out the rows of no cell.

    CosMx gives the molecules that lie in no cell the id 0, in each field of view. Rows that are
    only numbered are renamed: the cell 7 of the view 2 is "7_2".
    """
    headings = [bare(name) for name in counts.genes.index]
    if _VIEW not in headings:
        return counts
    is_id = np.isin(headings, _ID_HEADINGS)
    id_names = counts.genes.index[is_id]
    id_values = counts.matrix[:, is_id].toarray()
    if np.any(id_values % 1):  # fractions are no ids
        return counts
    cells = counts.cells.copy()
    ids: dict[str, Array] = {}
    for name, values in zip(id_names, id_values.astype(np.int64).T, strict=True):
        cells[name] = values
        ids.setdefault(bare(name), values)

    is_cell = np.ones(len(cells), dtype=bool)
    if _CELL in ids:
        is_cell = ids[_CELL] != 0
        are_only_numbered = cells.index.str.fullmatch(r"(row_)?\d+").all()
        if are_only_numbered:
            pairs = zip(ids[_CELL], ids[_VIEW], strict=True)
            cells.index = named([f"{number}_{view}" for number, view in pairs]).index

    left_out = f"the id column(s) {', '.join(map(repr, id_names))}"
    if not is_cell.all():
        left_out += f", and the {np.sum(~is_cell):,} row(s) of cell 0, which is no cell"
    warn(f"Left out of the matrix: {left_out}.")
    matrix = counts.matrix[is_cell][:, ~is_id]
    return Counts(matrix, cells=cells[is_cell], genes=counts.genes[~is_id], is_table=True)
