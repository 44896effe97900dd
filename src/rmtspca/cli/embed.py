"""`rmtspca embed`: from files of counts to an embedding."""

from argparse import Namespace
from typing import Any

import anndata
import numpy as np

from rmtspca.cli.files import check_outputs, opened_input, say
from rmtspca.cli.options import PAPER_FLAGS, user_path
from rmtspca.cli.tsv import TSV_PARTS, write_tsv
from rmtspca.common.errors import InputError, warn
from rmtspca.embedding.fitted import FittedRecipe
from rmtspca.io.anndata_parts import free_name
from rmtspca.io.h5ad_writer import write_h5ad
from rmtspca.io.opening import OpenedCells
from rmtspca.io.stored_fit import USUAL_COUNTS_LAYER, fitted_recipe
from rmtspca.linalg.matrices import Array
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.preprocessing.preparation import log_normalised
from rmtspca.preprocessing.values import COUNT_LIKE
from rmtspca.tools.droplets import drop_empty_droplets
from rmtspca.tools.embedding import embed

PAPER_MIN_GENES = 20  # the paper's recipe keeps the cells with more genes than this
UMAP_NEIGHBOURS = 15  # scanpy's default


def run(arguments: Namespace) -> None:
    """Read the counts, call `embed` or `spca_from_counts`, and write the results."""
    parts = TSV_PARTS if arguments.tsv else ()
    tsv_files = {part: user_path(f"{arguments.tsv}.{part}.tsv") for part in parts}
    outputs = [arguments.output, *tsv_files.values()]
    if arguments.report:
        outputs.append(arguments.report)
    check_outputs(arguments.counts, outputs)
    if arguments.seed < 0 or (arguments.components is not None and arguments.components < 1):
        raise InputError("--components must be 1 or more, and --seed 0 or more.")
    recipe_name = _recipe_asked_for(arguments)

    with opened_input(arguments) as opened:
        adata, layer = _fitted(opened, recipe_name, arguments)
        recipe = fitted_recipe(adata)
        findings = _lines_of_findings(recipe)
        print("\n".join(findings))
        if recipe.params["recipe"] == "paper" and "highly_variable" not in adata.var:
            adata.var["highly_variable"] = recipe.mask
        if arguments.umap:
            _add_umap(adata, arguments.seed)
        if layer != opened.layer:  # X held the counts, which are in a layer by now
            _put_logs_in_x(adata, recipe)
        write_h5ad(arguments.output, adata)
        write_tsv(adata, tsv_files, arguments.raw_names)
        if arguments.report:
            from rmtspca.cli.report import write_report  # which loads Matplotlib

            source = ", ".join(path.name for path in arguments.counts)
            write_report(adata, layer, arguments.report, source, findings)
    say(f"Wrote {', '.join(map(str, outputs))}")


def _recipe_asked_for(arguments: Namespace) -> str | None:
    """Return the recipe that the flags name or imply, or None if they leave it open."""
    for_paper = [PAPER_FLAGS[name] for name in _paper_choices(arguments)]
    for_auto = []
    if arguments.batch_key:
        for_auto.append("--batch-key")
    if arguments.mask_var:
        for_auto.append("--mask-var")
    if arguments.recipe == "auto" and for_paper:
        raise InputError(f"--recipe auto makes its own choices, so leave out {for_paper[0]}.")
    if arguments.recipe == "paper" or for_paper:
        if for_auto:
            cause = for_paper[0] if for_paper else "--recipe paper"
            raise InputError(f"The paper's recipe has no {for_auto[0]}. Leave out that or {cause}.")
        return "paper"
    return "auto" if for_auto else arguments.recipe


def _paper_choices(arguments: Namespace) -> dict[str, Any]:
    """Return the flags of the paper's recipe that were given, as arguments of its function."""
    given = {name: getattr(arguments, name) for name in PAPER_FLAGS}
    return {name: value for name, value in given.items() if value is not None}


def _fitted(
    opened: OpenedCells, recipe_name: str | None, arguments: Namespace
) -> tuple[anndata.AnnData, str | None]:
    """Return the cells with their fit, and the layer of the values that were fitted.

    Empty droplets are dropped first. Counts in X are put in a layer too, so that X is free for
    their logarithms. Values that are logarithms already take the paper's recipe.
    """
    is_logged = opened.values == "log_normalised"
    if is_logged:
        if recipe_name == "auto" or (recipe_name is None and opened.batch_key):
            raise InputError(
                "--recipe auto, which takes out batches, needs counts, and these values are "
                "log-normalised."
            )
        say("The values are already log-normalised, so the paper's recipe uses them as they are.")
    follows_paper = is_logged or recipe_name == "paper"
    min_genes = arguments.min_genes
    if min_genes is None and follows_paper:
        min_genes = PAPER_MIN_GENES
    least_genes = None if min_genes is None else min_genes + 1  # the flag asks for more than N
    adata = drop_empty_droplets(
        opened.adata, min_counts=arguments.min_counts, min_genes=least_genes, layer=opened.layer
    )
    layer = opened.layer
    if layer is None and not is_logged:
        usual_name = "normalised" if opened.values == "normalised" else USUAL_COUNTS_LAYER
        layer = free_name(usual_name, adata.layers)
        adata.layers[layer] = adata.X

    say(f"Fitting {adata.n_obs:,} cells …")
    check = bool(arguments.check or arguments.report)
    common = {"layer": layer, "random_state": arguments.seed, "check": check}
    if follows_paper:
        from rmtspca.tools.paper_recipe import spca_from_counts  # which loads scikit-learn

        if opened.batch_key:
            warn("The paper's recipe takes out no batches, so the samples are only joined.")
        filters = {"min_genes": min_genes, "min_counts": arguments.min_counts}
        choices = _paper_choices(arguments)
        spca_from_counts(adata, arguments.components, **common, **filters, **choices)
    else:
        batch_key = arguments.batch_key or opened.batch_key
        embed(
            adata, arguments.components, batch_key=batch_key, mask_var=arguments.mask_var, **common
        )
    return adata, layer


def _put_logs_in_x(adata: anndata.AnnData, recipe: FittedRecipe) -> None:
    """Replace X by its log-normalised values, which scanpy's plots and cellxgene expect."""
    counted = np.ones(adata.n_vars, dtype=bool)  # the genes that make up a cell's total
    if recipe.normalisation:
        counted = adata.var_names.isin(recipe.normalisation.genes)
    counts = adata.X
    adata.X = None  # or anndata would copy the logarithms into the counts
    if as_chunks(counts) is None:
        adata.X = log_normalised(counts, counted)
    else:
        adata.X = counts.map_blocks(log_normalised, counted=counted, meta=counts._meta)
    if str(adata.uns.get("values")) in COUNT_LIKE:  # the reader's note on what X holds
        adata.uns["values"] = "log_normalised"


def _lines_of_findings(recipe: FittedRecipe) -> list[str]:
    """Return the lines that say what the fit found."""
    found = recipe.findings
    lines = [
        f"Recipe: {recipe.params['recipe']}",
        f"Rank: {found.rank}",
        f"KS distance: {found.ks_distance:.4f}",
    ]
    if found.penalty:
        lines.append(f"Penalty: {found.penalty:.4g} (γ* = {found.critical_penalty:.4g})")
    if recipe.study and recipe.study.integration:
        n_batches = recipe.study.integration.names.size
        before, after = recipe.study.integration.mixing
        lines.append(
            f"Mixing of the {n_batches:,} batches: {after:.2f}, from {before:.2f} (1 is full)"
        )
    if recipe.check:
        lines += str(recipe.check).splitlines()
    return lines


def _add_umap(adata: anndata.AnnData, seed: int) -> None:
    """Set obsm["X_umap"], and keep a layout that the input had under another name."""
    say("Laying out the UMAP …")
    if "X_umap" in adata.obsm:
        name = free_name("X_umap_original", adata.obsm)
        adata.obsm[name] = adata.obsm["X_umap"]
        warn(f"The input's own UMAP is kept as obsm[{name!r}].")
    adata.obsm["X_umap"] = _umap(adata.obsm["X_spca"], seed)


def _umap(embedding: Array, seed: int) -> Array:
    """Return scanpy's UMAP of the embedding."""
    import scanpy

    if not embedding.shape[1]:
        warn("There are no components, so the UMAP has all cells on one point.")
        return np.zeros((len(embedding), 2), np.float32)
    cells = anndata.AnnData(embedding)
    n_neighbours = min(UMAP_NEIGHBOURS, len(embedding) - 1)
    scanpy.pp.neighbors(cells, n_neighbours, use_rep="X", random_state=seed)
    scanpy.tl.umap(cells, random_state=seed)
    return cells.obsm["X_umap"]
