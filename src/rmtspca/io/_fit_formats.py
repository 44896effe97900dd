"""Translating between a `FittedRecipe` and its *summary*, the nested dictionaries in `uns`.

Only `stored_fit.py` imports this. The latest format is written, and every format is read.

| format | release | what it lacks |
|---|---|---|
| 1 | 0.1.0 | `model`, so that it cannot embed new cells; `mask`; `variance_ratio` |
| 2 | 0.2.0 | `study`; its `embed` scaled every cell to unit length |
| 3 | 0.3.0 on | |
"""

from dataclasses import asdict, fields
from typing import Any

import anndata
import numpy as np

from rmtspca.check.benefit import Benefit
from rmtspca.decomposition.scores import NoiseScorer, RootScorer, Scorer, UnitLengthScorer
from rmtspca.embedding.correction import Correction
from rmtspca.embedding.fitted import Findings, FittedRecipe, Normalisation
from rmtspca.embedding.integration import Integration
from rmtspca.embedding.study import Study
from rmtspca.linalg.matrices import Array

FORMAT = 3  # of what `spca` and `embed` store


def summary_of(recipe: FittedRecipe) -> dict[str, Any]:
    """Return the fit, less its loadings, as nested dictionaries of what anndata can write."""
    assert recipe.scorer is not None
    summary = asdict(recipe.findings)
    if not recipe.findings.criterion.size:  # anndata 0.12.0 cannot open an empty array lazily
        summary["criterion"] = np.zeros((1, 2))
    summary["format"] = FORMAT
    summary["params"] = {name: value for name, value in recipe.params.items() if np.isscalar(value)}
    summary["mask"] = recipe.mask
    # The genes go by name, so that `project` still works after some are dropped or reordered.
    summary["model"] = asdict(recipe.scorer) | {
        "genes": recipe.genes,
        "values": recipe.values,
        "per_depth": isinstance(recipe.scorer, RootScorer),  # for `_scorer_from`
    }
    if recipe.normalisation:
        summary["model"]["normalisation"] = asdict(recipe.normalisation)
    if recipe.study:
        summary["study"] = asdict(recipe.study)
        if not recipe.study.integration:  # older anndata can neither write nor read None
            del summary["study"]["integration"]
    if recipe.batch_key:
        summary["batch_key"] = np.array(recipe.batch_key, dtype=object)
    if recipe.check:
        summary["check"] = recipe.check.as_stored()
    return summary


def recipe_from(
    summary: dict[str, Any], adata: anndata.AnnData, *, loadings_key: str, sparse_loadings_key: str
) -> FittedRecipe:
    """Build the fit from a summary of any format. A missing entry raises a `KeyError`.

    The loadings are not in the summary, but in `adata.varm` under the two keys.
    """
    if summary["format"] == 1:
        mask = np.any(adata.varm[loadings_key], axis=1)  # a gene that was not fitted has zeros
        model = {"genes": adata.var_names[mask], "values": "log_normalised"}
        ratios = summary["variance"] / np.sum(summary["eigenvalues"])
        summary = {"mask": mask, "variance_ratio": ratios} | summary
        scorer = None
    else:
        model = summary["model"]
        scorer = _scorer_from({"noise_level": summary["noise_level"]} | model)
    genes = np.asarray(model["genes"], dtype=object)
    mask = np.asarray(summary["mask"])
    return FittedRecipe(
        genes=genes,
        mask=mask,
        findings=_built(Findings, summary),
        params=dict(summary["params"]),
        values=str(model["values"]),
        loadings=_rows_of_genes(adata, loadings_key, genes, mask),
        sparse_loadings=_rows_of_genes(adata, sparse_loadings_key, genes, mask),
        scorer=scorer,
        normalisation=(
            _built(Normalisation, model["normalisation"]) if "normalisation" in model else None
        ),
        study=_study_from(summary["study"]) if isinstance(scorer, RootScorer) else None,
        batch_key=tuple(summary.get("batch_key", ())),
        check=Benefit.from_stored(summary["check"]) if "check" in summary else None,
    )


def _scorer_from(model: dict[str, Any]) -> Scorer:
    """Build the kind of scorer that the stored entries describe.

    Only a fit of `embed` has a `power`. Its two scorers have the same fields, so `per_depth` tells
    the present one from that of format 2.
    """
    if "power" not in model:
        return _built(NoiseScorer, model)
    return _built(RootScorer if model.get("per_depth") else UnitLengthScorer, model)


def _study_from(stored: dict[str, Any]) -> Study:
    """Build a `Study`, with its batches if it had several."""
    integration = None
    if "integration" in stored:
        correction = _built(Correction, stored["integration"]["correction"])
        integration = _built(Integration, stored["integration"] | {"correction": correction})
    return _built(Study, stored | {"integration": integration})


def _built(kind: type, stored: dict[str, Any]) -> Any:
    """Build a dataclass from the stored entries that are named as its fields."""
    return kind(**{field.name: stored[field.name] for field in fields(kind)})


def _rows_of_genes(adata: anndata.AnnData, name: str, genes: Array, mask: Array) -> Array | None:
    """Return the rows of varm[name] for the fitted genes, or None if it or any of them is gone.

    While the genes stand where `mask` has them, their names may repeat.
    """
    if name not in adata.varm:
        return None
    if mask.size == adata.n_vars and np.array_equal(adata.var_names[mask], genes):
        return np.asarray(adata.varm[name])[mask]
    is_unique = ~adata.var_names.duplicated(keep=False)
    rows = adata.var_names[is_unique].get_indexer(genes)
    if np.any(rows < 0):
        return None
    return np.asarray(adata.varm[name])[is_unique][rows]
