"""The files that `rmtspca embed` writes."""

import io
import re
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import warn
from rmtspca.io.stored_fit import fitted_recipe, top_genes
from rmtspca.linalg.matrices import Array
from rmtspca.solvers.components import fits_poorly

TSV_PARTS = ("embedding", "loadings", "top_genes")
_FORMULA = re.compile(
    r"'*(\s*[=+\-@]|[\t\r])"
)  # with apostrophes in front too, or '=1 and =1 would become one name
_PLAIN_NUMBER = re.compile(r"[-+]\d+(\.\d+)?")


def write_tsv(adata: anndata.AnnData, files: dict[str, Path], raw_names: bool) -> None:
    escaped: set[str] = set()
    for part, path in files.items():
        table = _table(adata, part)
        kind = "cell" if part == "embedding" else "gene"
        risky = {
            name
            for name in table[kind]
            if _FORMULA.match(name) and not _PLAIN_NUMBER.fullmatch(name)
        }
        if risky and not raw_names:
            table[kind], escaped = (
                [f"'{name}" if name in risky else name for name in table[kind]],
                escaped | risky,
            )
        with atomic_path(path) as draft:
            # Python quotes only the characters of the line ending that it is given.
            has_return = any("\r" in name for name in table[kind])
            table.to_csv(
                draft,
                sep="\t",
                index=False,
                float_format="%.6g",
                lineterminator="\r\n" if has_return else "\n",
            )
    if escaped:
        warn(
            f"In the TSV files, {len(escaped):,} name(s) such as {min(escaped)!r} got a ' in front, so that a "
            "spreadsheet does not run them as formulas. --raw-names leaves them as they are."
        )


def _table(adata: anndata.AnnData, part: str) -> pd.DataFrame:
    if part == "top_genes":
        return top_genes(adata, 50)
    fitted = adata.var["highly_variable"].to_numpy()
    kind, names, values = (
        ("cell", adata.obs_names, adata.obsm["X_spca"])
        if part == "embedding"
        else ("gene", adata.var_names[fitted], adata.varm["sPCs"][fitted])
    )
    return pd.DataFrame(
        values, names, [f"sPC{number + 1}" for number in range(values.shape[1])]
    ).reset_index(names=kind)


def write_report(
    adata: anndata.AnnData, path: Path, source: str, findings: list[str], detected: Array
) -> None:
    from rmtspca.common.pages import data_uri, write_page
    from rmtspca.plotting.cell_map import plot_cells
    from rmtspca.plotting.diagnostics import plot_diagnostics

    def picture(figure: Any) -> str:
        figure.savefig(image := io.BytesIO(), format="png", dpi=130)
        return data_uri(image.getvalue(), "image/png")

    recipe = fitted_recipe(adata)
    genes = top_genes(adata)
    signed = (
        (genes["gene"] + np.where(genes["loading"] > 0, " (+)", " (−)"))
        .groupby(genes["component"])
        .agg(", ".join)
    )
    write_page(
        path,
        Path(__file__).with_name("diagnostics.html.jinja"),
        source=source,
        shape=(adata.n_obs, int(adata.var["highly_variable"].sum())),
        solver=recipe.params["solver"],
        fits_poorly=fits_poorly(recipe.findings.ks_distance, recipe.findings.eigenvalues.size),
        findings=findings,
        image=picture(plot_diagnostics(adata)),
        cells=picture(plot_cells(adata, detected, recipe.batch_key))
        if recipe.findings.variance.size
        else None,
        genes=signed.reset_index(name="top genes"),
    )
