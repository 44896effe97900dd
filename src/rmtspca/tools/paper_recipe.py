"""The paper's whole path, from counts to sparse components."""

from dataclasses import replace
from typing import Any

import anndata
import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.common.progress import working
from rmtspca.embedding.fitted import FittedRecipe, Normalisation
from rmtspca.embedding.query import without_negative_values
from rmtspca.io.anndata_parts import kind_in
from rmtspca.io.stored_fit import Keys, require_replaceable, store_fit
from rmtspca.preprocessing.filters import filter_as_in_paper
from rmtspca.preprocessing.genes import TARGET_TOTAL
from rmtspca.preprocessing.preparation import log_normalised_chunks, most_variable
from rmtspca.preprocessing.values import DESCRIPTIONS
from rmtspca.solvers.estimator import RMTSparsePCA
from rmtspca.tools.arguments import checked_values, require_anndata, result_for
from rmtspca.tools.sparse_pca import benefit_of, for_the_estimator


def spca_from_counts(
    adata: anndata.AnnData,
    n_comps: int | None = None,
    *,
    solver: str = "fista",
    penalty_scale: float = 0.6,
    extra_components: int = 0,
    n_genes: int = 2000,
    flavor: str = "seurat",
    min_cell_percent: float = 0.7,
    min_genes: int = 20,
    min_counts: float | None = None,
    layer: str | None = None,
    key_added: str | None = None,
    copy: bool = False,
    random_state: Any = 0,
    check: bool = False,
) -> anndata.AnnData | None:
    """Run the paper's recipe: filter, log-normalise, select variable genes, and fit `spca`.

    `X` is left as it is, and every cell is embedded, also those that the filters keep out of the
    fit. `project` then takes new counts.

    Parameters
    ----------
    adata
        Counts of all genes. Values that are log-normalised already are not logged again.
    n_comps
        The most components to keep. By default there is one for each outlier.
    solver, penalty_scale, extra_components, random_state
        Passed to `RMTSparsePCA`.
    n_genes, flavor
        How many variable genes to select, and how scanpy ranks them: "seurat" or "seurat_v3".
    min_cell_percent
        A gene must be seen in more than this percentage of the cells.
    min_genes
        A cell must have more than this many of those genes.
    min_counts
        And this many counts. By default, empty droplets are recognised.
    layer, key_added, copy
        As in `embed`.
    check
        As in `spca`.

    Returns
    -------
    anndata.AnnData or None
        The copy, if one was asked for. The fields that are set are those of `embed`, and
        `uns["spca"]["mask"]` marks the variable genes.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> rates = rng.gamma(2, size=(3, 200))[np.arange(300) % 3]  # three simulated cell types
    >>> adata = anndata.AnnData(rng.poisson(rates))
    >>> spca_from_counts(adata, n_genes=100)
    >>> int(adata.uns["spca"]["mask"].sum())
    100
    """
    require_anndata(adata, "spca_from_counts", copy)
    model = RMTSparsePCA(
        solver,
        penalty_scale,
        n_components=n_comps,
        extra_components=extra_components,
        random_state=random_state,
    )
    model.check_parameters()
    keys = Keys.under(key_added)
    require_replaceable(adata, keys)
    values = checked_values(adata, layer, verb="embed")
    kind = kind_in(values)
    _require_usable(kind, n_genes, flavor)
    values = values.then(without_negative_values)
    is_logged = kind == "log_normalised"

    with working():
        cells, usable_genes, _ = filter_as_in_paper(
            values, min_cell_percent, min_genes, min_counts, is_logged
        )
        logs = values if is_logged else log_normalised_chunks(values, usable_genes)
        ranked = values if flavor == "seurat_v3" else logs  # that flavor ranks by the counts
        genes = most_variable(ranked.cells(cells), usable_genes, n_genes, flavor)
        X = for_the_estimator(logs.cells(cells).genes(genes))
        embedding = model.fit(X).transform(for_the_estimator(logs.genes(genes)))
        counts = values.cells(cells) if kind == "counts" else None
        benefit = benefit_of(model, X, genes, counts) if check else None

    gene_names = np.array(adata.var_names, dtype=object)
    recipe = replace(
        FittedRecipe.of_estimator(model, gene_names, genes, "log_normalised"),
        params=model.get_params() | {"recipe": "paper", "layer": layer},
        normalisation=None if is_logged else Normalisation(gene_names[usable_genes], TARGET_TOTAL),
        check=benefit,
    )
    result = result_for(adata, copy)
    store_fit(result, keys, recipe, embedding)
    return result if copy else None


def _require_usable(kind: str, n_genes: int, flavor: str) -> None:
    """Refuse scaled values, and a selection of genes that these values do not allow."""
    if kind == "scaled":
        raise InputError(f"The matrix holds {DESCRIPTIONS[kind]}. Give the counts.")
    if flavor not in ("seurat", "seurat_v3"):
        raise InputError(f"`flavor` must be 'seurat' or 'seurat_v3', not {flavor!r}.")
    if flavor == "seurat_v3" and kind == "log_normalised":
        raise InputError("`flavor` seurat_v3 needs counts, and these values are log-normalised.")
    if n_genes < 2:
        raise InputError(f"`n_genes` must be 2 or more, not {n_genes}.")
