"""The page of `rmtspca embed --report`."""

import io
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rmtspca.common.pages import data_uri, write_page
from rmtspca.io.anndata_parts import matrix_of
from rmtspca.io.stored_fit import fitted_recipe, top_genes
from rmtspca.plotting.cell_map import plot_cells
from rmtspca.plotting.diagnostics import plot_diagnostics
from rmtspca.preprocessing.filters import Survey
from rmtspca.solvers.components import fits_poorly

TEMPLATE = Path(__file__).with_name("diagnostics.html.jinja")
DPI = 130


def write_report(
    adata: anndata.AnnData, layer: str | None, path: Path, source: str, findings: list[str]
) -> None:
    """Write the page on the fit of this layer.

    `source` names the input in its title, and `findings` are the lines that the command printed.
    """
    recipe = fitted_recipe(adata)
    cells = None
    if recipe.findings.variance.size:
        genes_detected = Survey.of(matrix_of(adata, layer)).genes_detected
        cells = _picture(plot_cells(adata, genes_detected, recipe.batch_key))
    write_page(
        path,
        TEMPLATE,
        source=source,
        shape=(adata.n_obs, recipe.genes.size),
        solver=recipe.params["solver"],
        fits_poorly=fits_poorly(recipe.findings.ks_distance, recipe.findings.eigenvalues.size),
        findings=findings,
        image=_picture(plot_diagnostics(adata)),
        cells=cells,
        genes=_genes_of_components(adata),
    )


def _picture(figure: Figure) -> str:
    """Return a figure as the URI of a PNG."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DPI)
    return data_uri(image.getvalue(), "image/png")


def _genes_of_components(adata: anndata.AnnData) -> pd.DataFrame:
    """Return a row for each component, with its top genes and their signs in one text."""
    genes = top_genes(adata)
    signed = genes["gene"] + np.where(genes["loading"] > 0, " (+)", " (−)")
    return signed.groupby(genes["component"]).agg(", ".join).reset_index(name="top genes")
