"""Telling cells × genes from genes × cells, by the user's word or by what the names plainly are."""

import re

import pandas as pd

from rmtspca.common.errors import InputError
from rmtspca.io.base import Counts
from rmtspca.linalg.matrices import Matrix

ORIENTATIONS = ("cells_by_genes", "genes_by_cells")

_CELL = re.compile(r"[ACGT]{8,}|(?i:(?<![a-z])cell(?![a-z]))")
_GENE_ID = re.compile(r"^(ENS[A-Z]*G\d{6,}|WBGene\d+|FBgn\d+|AT[1-5CM]G\d{5}|(?i:gene)[ _.-]?\d)")
# Large families and ubiquitous genes: any few hundred human or mouse symbols include some.
_SYMBOL = re.compile(
    r"(RP[LS]\d+[A-Z]?|MT-[A-Z]+\d?|SLC\d+A\d+|ZNF\d+|ZFP\d+|TMEM\d+[A-Z]?|S100A\d+|HLA-[A-Z]+\d?|CD\d+[A-Z]?"
    r"|LINC\d{5}|C\d+ORF\d+|COL\d+A\d|CX?CL\d+|ACTB|GAPDH|MALAT1|B2M|TMSB4X|EEF1A1|FTL|FTH1|LYZ|NKG7|MS4A1)",
    re.IGNORECASE,
)


def _axis_kind(names: pd.Index) -> str | None:
    if sum(bool(_CELL.search(name)) for name in names) > len(names) / 2:
        return "cells"
    if sum(bool(_GENE_ID.match(name)) for name in names) > len(names) / 2:
        return "genes"
    symbols = {name for name in names if _SYMBOL.fullmatch(name)}
    # Rows named by cell type, such as CD4 and CD8, repeat; genes do not.
    return "genes" if len(symbols) >= max(3, len(names) / 200) and names.nunique() > len(names) / 2 else None


def oriented(matrix: Matrix, rows: pd.DataFrame, columns: pd.DataFrame, orientation: str | None) -> Counts:
    kinds = (_axis_kind(rows.index), _axis_kind(columns.index))
    evidence = None
    if kinds[0] != kinds[1]:
        evidence = "cells_by_genes" if kinds[0] == "cells" or kinds[1] == "genes" else "genes_by_cells"
    examples = f"rows such as {list(rows.index[:2])}, columns such as {list(columns.index[:2])}"
    if orientation is None and evidence is None:
        raise InputError(
            f"cannot tell cells from genes in this {len(rows):,} × {len(columns):,} matrix ({examples}). "
            "Set `orientation` to cells_by_genes or genes_by_cells."
        )
    if orientation and evidence and orientation != evidence and all(kinds):
        raise InputError(f"`orientation` is {orientation}, but the names say {evidence} ({examples}).")
    if (orientation or evidence) == "cells_by_genes":
        return Counts(matrix, rows, columns)
    return Counts(matrix.T, columns, rows)
