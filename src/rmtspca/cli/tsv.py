"""The text files of `rmtspca embed --tsv`."""

import re
from pathlib import Path

import anndata
import pandas as pd

from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import warn
from rmtspca.io.stored_fit import Keys, fitted_recipe, top_genes

TSV_PARTS = ("embedding", "loadings", "top_genes")
TOP_GENES = 50  # of each component
# What a spreadsheet would run. Apostrophes in front count too, or '=1 and =1 would become one name.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_PLAIN_NUMBER = re.compile(r"[-+]\d+(\.\d+)?")  # such as -1, which is no formula


def write_tsv(adata: anndata.AnnData, files: dict[str, Path], raw_names: bool) -> None:
    """Write each of the `TSV_PARTS` that `files` has a path for.

    A name that a spreadsheet would run gets an apostrophe in front, unless `raw_names` is set.
    """
    escaped: set[str] = set()
    for part, path in files.items():
        table = _table(adata, part)
        column = "cell" if part == "embedding" else "gene"
        if not raw_names:
            formulas = set(filter(_looks_like_formula, table[column]))
            table[column] = [f"'{name}" if name in formulas else name for name in table[column]]
            escaped |= formulas
        # Python quotes only the characters of the line ending that it is given.
        line_ending = "\r\n" if any("\r" in name for name in table[column]) else "\n"
        with atomic_path(path) as draft:
            table.to_csv(
                draft, sep="\t", index=False, float_format="%.6g", lineterminator=line_ending
            )
    if escaped:
        warn(
            f"In the TSV files, {len(escaped):,} name(s) such as {min(escaped)!r} got a ' in "
            "front, so that a spreadsheet does not run them as formulas. --raw-names leaves them "
            "as they are."
        )


def _looks_like_formula(name: str) -> bool:
    """Return whether a spreadsheet would run this name."""
    return bool(_FORMULA.match(name)) and not _PLAIN_NUMBER.fullmatch(name)


def _table(adata: anndata.AnnData, part: str) -> pd.DataFrame:
    """Return one of the `TSV_PARTS`, with the names in a column "cell" or "gene"."""
    if part == "top_genes":
        return top_genes(adata, TOP_GENES)
    if part == "embedding":
        table = pd.DataFrame(adata.obsm[Keys().embedding], index=adata.obs_names.rename("cell"))
    else:
        recipe = fitted_recipe(adata)
        table = pd.DataFrame(recipe.loadings, index=pd.Index(recipe.genes, name="gene"))
    table.columns = [f"sPC{number}" for number in range(1, table.shape[1] + 1)]
    return table.reset_index()
