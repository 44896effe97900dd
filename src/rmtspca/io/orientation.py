"""Telling cells × genes from genes × cells, by the user's word or by what the names plainly are."""

import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import Counts, as_text, excerpt
from rmtspca.io.names import CELL_HEADING, GENE_ID_HEADING, SYMBOL_HEADING, bare, kind_of_names
from rmtspca.linalg.matrices import Matrix

ORIENTATIONS = ("cells_by_genes", "genes_by_cells")
_MAX_SAMPLED_NAMES = 50_000  # evenly spaced, so that the millions of a raw matrix take no longer


def orientation_of(rows: pd.DataFrame, columns: pd.DataFrame, stated: str | None) -> str:
    """Return the orientation of a matrix, from the tables that name its rows and its columns.

    It is an error if neither the names nor the user tell it, or if both sides contradict the user.
    """
    row_kind = _kind_of_table(rows)
    column_kind = _kind_of_table(columns)
    evident = _orientation_by_names(row_kind, column_kind)
    if row_kind is None and column_kind is None:
        evident = _orientation_by_heading(rows.attrs.get("heading", ""))

    examples = f"rows such as {_first_names(rows)}, columns such as {_first_names(columns)}"
    if stated is None:
        if evident is None:
            raise InputError(
                f"cannot tell cells from genes in this {len(rows):,} × {len(columns):,} matrix "
                f"({examples}). Set `orientation` to cells_by_genes or genes_by_cells."
            )
        return evident
    if row_kind and column_kind and evident not in (None, stated):
        raise InputError(f"`orientation` is {stated}, but the names say {evident} ({examples}).")
    return stated


def oriented(
    matrix: Matrix, rows: pd.DataFrame, columns: pd.DataFrame, stated: str | None
) -> Counts:
    """Return a plain table as cells × genes. Any of its lines may yet turn out to be annotation."""
    if orientation_of(rows, columns, stated) == "cells_by_genes":
        return Counts(matrix, cells=rows, genes=columns, is_table=True)
    return Counts(matrix.T, cells=columns, genes=rows, is_table=True)


def is_turned(cells: pd.DataFrame, genes: pd.DataFrame, stated: str | None) -> bool:
    """Tell whether a format that is cells × genes by definition was filled the other way round.

    The user's `stated` orientation decides, unless it would turn a file whose names show on both
    sides that it is right. Without one, the names decide.
    """
    row_kind = _kind_of_table(cells.iloc[:: len(cells) // _MAX_SAMPLED_NAMES + 1])
    column_kind = _kind_of_table(genes.iloc[:: len(genes) // _MAX_SAMPLED_NAMES + 1])
    if stated is None:
        return _orientation_by_names(row_kind, column_kind) == "genes_by_cells"
    if stated == "genes_by_cells" and row_kind == "cells" and column_kind == "genes":
        warn(
            "`orientation` is genes_by_cells, but the names show that this file is "
            "cells × genes, so it was not turned."
        )
        return False
    return stated == "genes_by_cells"


def _orientation_by_names(row_kind: str | None, column_kind: str | None) -> str | None:
    """Return the orientation that the kinds of names show. One side is enough."""
    if row_kind == column_kind:
        return None
    if row_kind == "cells" or column_kind == "genes":
        return "cells_by_genes"
    return "genes_by_cells"


def _orientation_by_heading(heading: str) -> str | None:
    """Return the orientation that the heading above the row names shows, such as "gene"."""
    heading = bare(heading)
    if heading in ("name", "names"):  # of cells as well as of genes
        return None
    if SYMBOL_HEADING.fullmatch(heading) or GENE_ID_HEADING.fullmatch(heading):
        return "genes_by_cells"
    return "cells_by_genes" if CELL_HEADING.fullmatch(heading) else None


def _kind_of_table(table: pd.DataFrame) -> str | None:
    """Return "cells" or "genes" where a table's names, or else its gene ids, show it."""
    kind = kind_of_names(table.index)
    if kind is None and "gene_ids" in table:
        return kind_of_names(as_text(table["gene_ids"]))
    return kind


def _first_names(table: pd.DataFrame) -> list[str]:
    """Return two names to show in a message."""
    return [excerpt(str(name)) for name in table.index[:2]]
