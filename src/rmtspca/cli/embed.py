"""`rmtspca embed`: from a file of counts to an embedding."""

from argparse import Namespace

import anndata
import numpy as np

from rmtspca.cli.embed_input import counts_of
from rmtspca.cli.embed_options import PAPER_CHOICES, user_path
from rmtspca.cli.embed_outputs import TSV_PARTS, write_report, write_tsv
from rmtspca.cli.outputs import check_outputs, say, write_h5ad
from rmtspca.common.errors import InputError, warn
from rmtspca.common.progress import working
from rmtspca.embedding.fitted import FittedRecipe, Normalisation
from rmtspca.io.stored_fit import Keys, fitted_recipe, store_fit
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.preprocessing.filters import filter_as_in_paper
from rmtspca.preprocessing.genes import TARGET_TOTAL
from rmtspca.preprocessing.preparation import most_variable, normalised
from rmtspca.solvers.estimator import RMTSparsePCA
from rmtspca.tools.embedding import embedded
from rmtspca.tools.sparse_pca import fit_into

RECIPES = {
    "paper": "paper. --recipe auto, which is what rmtspca.embed runs in Python, tells cell types apart better",
    "auto": "auto, as rmtspca.embed in Python. --recipe paper runs the paper's",
    "0.2.0": "0.2.0. --recipe auto runs the present one",
}


def embed(arguments: Namespace) -> int:
    tsv_files = {
        part: user_path(f"{arguments.tsv}.{part}.tsv") for part in TSV_PARTS if arguments.tsv
    }
    outputs = [arguments.output, *tsv_files.values(), *filter(None, [arguments.report])]
    check_outputs([arguments.counts], outputs)
    if (
        arguments.genes < 2
        or arguments.seed < 0
        or (arguments.components is not None and arguments.components < 1)
    ):
        raise InputError("--genes must be 2 or more, --components 1 or more, and --seed 0 or more.")
    _choose_recipe(arguments)
    method = {
        name: getattr(arguments, name) for name in ("solver", "penalty_scale", "extra_components")
    }
    model = RMTSparsePCA(**method, n_components=arguments.components, random_state=arguments.seed)
    model.check_parameters()

    say(f"Reading {arguments.counts} …")
    with counts_of(arguments) as (adata, values):
        print(f"Read {adata.n_obs:,} cells × {adata.n_vars:,} genes", flush=True)
        adata, matrices, depths = _fitted(adata, values, model, arguments)
        findings = _findings(fitted_recipe(adata))
        print("\n".join(findings))
        if arguments.umap:
            say("Laying out the UMAP …")
            adata.obsm["X_umap"] = _umap(adata.obsm["X_spca"], arguments.seed)
        with working():
            write_h5ad(arguments.output, adata, matrices)
    write_tsv(adata, tsv_files, arguments.raw_names)
    if arguments.report:
        write_report(adata, arguments.report, arguments.counts.name, findings, depths)
    say(f"Wrote {', '.join(map(str, outputs))}")
    return 0


def _choose_recipe(arguments: Namespace) -> None:
    needs_auto = (
        "--batch-key" if arguments.batch_key else "--mask-var" if arguments.mask_var else None
    )
    if needs_auto and arguments.recipe == "paper":
        raise InputError(f"The paper's recipe has no {needs_auto}. Use --recipe auto.")
    arguments.recipe = arguments.recipe or ("auto" if needs_auto else "paper")
    for name, usual in PAPER_CHOICES.items():
        if arguments.recipe != "paper" and getattr(arguments, name) != usual:
            raise InputError(
                f"--recipe {arguments.recipe} makes its own choices, so leave out --{name.replace('_', '-')}."
            )


def _fitted(
    adata: anndata.AnnData, values: Chunks, model: RMTSparsePCA, arguments: Namespace
) -> tuple[anndata.AnnData, dict[str, Chunks], Array]:
    """The cells that pass with the fit, the matrices to store beside it, and how many genes each cell has."""
    kind = adata.uns["values"]
    is_logged = kind == "log_normalised"
    if is_logged and (arguments.flavor == "seurat_v3" or arguments.recipe != "paper"):
        flag = (
            f"--recipe {arguments.recipe}" if arguments.recipe != "paper" else "--flavor seurat_v3"
        )
        raise InputError(f"{flag} needs counts, and these values are log-normalised.")
    with working():
        cells, usable, detected = filter_as_in_paper(
            values, arguments.min_cell_percent, arguments.min_genes, arguments.min_counts, is_logged
        )
        adata, values = adata if cells.all() else adata[cells].copy(), values.cells(cells)
        logs = values if is_logged else normalised(values, usable)
    adata.uns["values"] = "log_normalised"
    if arguments.recipe != "paper":
        say(f"Fitting {adata.n_obs:,} cells …")
        check = bool(arguments.check or arguments.report)
        given = arguments.components, arguments.batch_key, arguments.mask_var, arguments.seed
        found = embedded(adata, values, *given, check, arguments.recipe)
        store_fit(adata, Keys(), found.recipe, found.embedding)
        adata.var["highly_variable"] = found.recipe.mask
    else:
        _fit_as_in_paper(adata, None if is_logged else values, logs, usable, model, arguments)
    counts = {} if is_logged else {f"layers/{kind if kind == 'normalised' else 'counts'}": values}
    return adata, {"X": logs} | counts, detected[cells]


def _fit_as_in_paper(
    adata: anndata.AnnData,
    counts: Chunks | None,
    logs: Chunks,
    usable: Array,
    model: RMTSparsePCA,
    arguments: Namespace,
) -> None:
    with working():
        ranked = counts if counts and arguments.flavor == "seurat_v3" else logs
        adata.var["highly_variable"] = selected = most_variable(
            ranked, usable, arguments.genes, arguments.flavor
        )
    if counts is None:
        say("The values are already log-normalised, and are used as they are.")
    if not usable.all():
        say(f"{np.sum(~usable):,} gene(s) are too rare to be fitted. See --min-cell-percent.")
    say(f"Fitting {adata.n_obs:,} cells × {selected.sum():,} variable genes …")
    X, given = logs.genes(selected), {"mask_var": "highly_variable"}
    check = iter if arguments.check or arguments.report else None
    normalisation = counts and Normalisation(
        np.array(adata.var_names[usable], dtype=object), TARGET_TOTAL
    )
    X = X.load() if X.is_in_memory else X
    fit_into(
        adata,
        X,
        selected,
        model,
        Keys(),
        given,
        check,
        counts,
        values="log_normalised",
        normalisation=normalisation,
    )


def _findings(recipe: FittedRecipe) -> list[str]:
    found, integration = recipe.findings, recipe.study and recipe.study.integration
    penalty = (
        f"{found.penalty:.4g} (γ* = {found.critical_penalty:.4g})" if found.penalty else "none"
    )
    lines = [f"Recipe: {RECIPES[recipe.params.get('recipe', 'paper')]}", f"Rank: {found.rank}"]
    lines += [f"KS distance: {found.ks_distance:.4f}", f"Penalty: {penalty}"]
    if integration:
        before, after = integration.mixing
        lines.append(
            f"Mixing of the {integration.names.size:,} batches: {after:.2f}, from {before:.2f} (1 is full)"
        )
    return lines + (str(recipe.check).splitlines() if recipe.check else [])


def _umap(embedding: Array, seed: int) -> Array:
    import scanpy

    if not embedding.shape[1]:
        warn("There are no components, so the UMAP has all cells on one point.")
        return np.zeros((len(embedding), 2), np.float32)
    cells = anndata.AnnData(embedding)
    scanpy.pp.neighbors(cells, min(15, len(embedding) - 1), use_rep="X", random_state=seed)
    scanpy.tl.umap(cells, random_state=seed)
    return cells.obsm["X_umap"]
