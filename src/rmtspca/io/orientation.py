"""Telling cells × genes from genes × cells, by the user's word or by what the names plainly are."""

import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.io.base import Counts, as_text
from rmtspca.io.names import CELL_HEADING, GENE_ID_HEADING, SYMBOL_HEADING, bare, kind_of_names
from rmtspca.linalg.matrices import Matrix

ORIENTATIONS = ("cells_by_genes", "genes_by_cells")


def orientation_of(rows: pd.DataFrame, columns: pd.DataFrame, stated: str | None) -> str:
    kinds, evidence = (_kind(rows), _kind(columns)), None
    if kinds[0] != kinds[1]:
        evidence = (
            "cells_by_genes" if kinds[0] == "cells" or kinds[1] == "genes" else "genes_by_cells"
        )
    elif kinds[0] is None and (heading := bare(rows.attrs.get("heading", ""))) not in (
        "name",
        "names",
    ):
        if SYMBOL_HEADING.fullmatch(heading) or GENE_ID_HEADING.fullmatch(heading):
            evidence = "genes_by_cells"
        elif CELL_HEADING.fullmatch(heading):
            evidence = "cells_by_genes"
    examples = f"rows such as {_first(rows)}, columns such as {_first(columns)}"
    if stated is None and evidence is None:
        raise InputError(
            f"cannot tell cells from genes in this {len(rows):,} × {len(columns):,} matrix ({examples}). "
            "Set `orientation` to cells_by_genes or genes_by_cells."
        )
    if stated and evidence and stated != evidence and all(kinds):
        raise InputError(f"`orientation` is {stated}, but the names say {evidence} ({examples}).")
    return str(stated or evidence)


def oriented(
    matrix: Matrix, rows: pd.DataFrame, columns: pd.DataFrame, orientation: str | None
) -> Counts:
    """For a plain table, in which any line may turn out to be annotation."""
    if orientation_of(rows, columns, orientation) == "cells_by_genes":
        return Counts(matrix, rows, columns, is_table=True)
    return Counts(matrix.T, columns, rows, is_table=True)


def is_turned(cells: pd.DataFrame, genes: pd.DataFrame, stated: str | None) -> bool:
    """For a format that is cells × genes by definition, but was given its matrix the other way round."""
    kinds = [_kind(table.iloc[:: len(table) // 50_000 + 1]) for table in (cells, genes)]
    if stated == "genes_by_cells" and kinds == ["cells", "genes"]:
        warn(
            "`orientation` is genes_by_cells, but the names show that this file is cells × genes, so it was not turned."
        )
        return False
    return (
        stated == "genes_by_cells"
        if stated
        else kinds in (["genes", "cells"], ["genes", None], [None, "cells"])
    )


def _kind(table: pd.DataFrame) -> str | None:
    return kind_of_names(table.index) or (
        kind_of_names(as_text(table["gene_ids"])) if "gene_ids" in table else None
    )


def _first(table: pd.DataFrame) -> list[str]:
    return [str(name)[:40] for name in table.index[:2]]
