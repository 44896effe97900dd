"""The tables of imaging platforms, in which a field of view and a number within it name each cell."""

import numpy as np

from rmtspca.common.errors import warn
from rmtspca.io.base import Counts, named
from rmtspca.io.names import bare

_VIEW, _CELL = "fov", "cellid"
_IDS = (_VIEW, _CELL, "slide", "slideid", "slideidnumeric")


def has_views(header: list[str]) -> bool:
    return {_VIEW, _CELL} <= set(map(bare, header[:10] + header[-10:]))


def without_ids(counts: Counts) -> Counts:
    """The ids move to `obs`. CosMx gives the molecules that lie in no cell the id 0, in each field of view."""
    headings = [bare(name) if len(name) < 20 else "" for name in counts.genes.index]
    if _VIEW not in headings:
        return counts
    is_id, cells = np.isin(headings, _IDS), counts.cells.copy()
    ids = {
        place: counts.matrix[:, [place]].toarray().ravel()
        for place in np.flatnonzero(is_id).tolist()
    }
    if any(np.any(values % 1) for values in ids.values()):
        return counts
    for place, values in ids.items():
        cells[counts.genes.index[place]] = values.astype(np.int64)
    is_cell = np.ones(len(cells), dtype=bool)
    if _CELL in headings:
        views, numbers = (ids[headings.index(name)].astype(np.int64) for name in (_VIEW, _CELL))
        is_cell = numbers != 0
        if cells.index.str.fullmatch(r"(row_)?\d+").all():
            cells.index = named(
                [f"{number}_{view}" for number, view in zip(numbers, views, strict=True)]
            ).index
    rows = (
        ""
        if is_cell.all()
        else f", and the {np.sum(~is_cell):,} row(s) of cell 0, which is no cell"
    )
    warn(
        f"Left out of the matrix: the id column(s) {', '.join(map(repr, counts.genes.index[is_id]))}{rows}."
    )
    return Counts(
        counts.matrix[is_cell][:, ~is_id], cells[is_cell], counts.genes[~is_id], is_table=True
    )
