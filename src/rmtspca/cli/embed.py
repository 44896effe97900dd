"""`rmtspca embed`: from a file of counts to an embedding."""

import sys
from argparse import Namespace
from pathlib import Path

import anndata
import numpy as np

from rmtspca.cli.embed_input import counts_of
from rmtspca.cli.embed_options import PAPER_CHOICES
from rmtspca.cli.embed_outputs import TSV_PARTS, check_outputs, write_h5ad, write_report, write_tsv
from rmtspca.common.errors import InputError
from rmtspca.common.progress import working
from rmtspca.linalg.chunks import Chunks
from rmtspca.linalg.matrices import Array
from rmtspca.model.check import Benefit
from rmtspca.model.estimator import RMTSparsePCA
from rmtspca.model.genes import TARGET_TOTAL
from rmtspca.model.preparation import filtered, most_variable, normalised
from rmtspca.tools.embedding import embed_into
from rmtspca.tools.sparse_pca import fit_into
from rmtspca.tools.stored import Keys


def embed(arguments: Namespace) -> int:
    tsv_files = {part: Path(f"{arguments.tsv}.{part}.tsv") for part in TSV_PARTS if arguments.tsv}
    outputs = [arguments.output, *tsv_files.values(), *filter(None, [arguments.report])]
    check_outputs(arguments.counts, outputs)
    if arguments.genes < 2 or arguments.seed < 0 or (arguments.components is not None and arguments.components < 1):
        raise InputError("--genes must be 2 or more, --components 1 or more, and --seed 0 or more.")
    if arguments.recipe == "auto":
        for name in (name for name, usual in PAPER_CHOICES.items() if getattr(arguments, name) != usual):
            raise InputError(f"--recipe auto makes its own choices, so leave out --{name.replace('_', '-')}.")
    method = {name: getattr(arguments, name) for name in ("solver", "penalty_scale", "extra_components")}
    model = RMTSparsePCA(**method, n_components=arguments.components, random_state=arguments.seed)
    model.check_parameters()

    _say(f"Reading {arguments.counts} …")
    with counts_of(arguments) as (adata, values):
        print(f"Read {adata.n_obs:,} cells × {adata.n_vars:,} genes", flush=True)
        adata, matrices = _fitted(adata, values, model, arguments)
        findings = _findings(adata)
        print("\n".join(findings))
        with working():
            write_h5ad(arguments.output, adata, matrices)
    write_tsv(adata, tsv_files, arguments.raw_names)
    if arguments.report:
        write_report(adata, arguments.report, arguments.counts.name, findings)
    _say(f"Wrote {', '.join(map(str, outputs))}")
    return 0


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _fitted(
    adata: anndata.AnnData, values: Chunks, model: RMTSparsePCA, arguments: Namespace
) -> tuple[anndata.AnnData, dict[str, Chunks]]:
    """The cells that pass, with the fit, and the matrices to store beside it."""
    kind = adata.uns["values"]
    is_logged = kind == "log_normalised"
    if is_logged and (arguments.flavor == "seurat_v3" or arguments.recipe == "auto"):
        flag = "--recipe auto" if arguments.recipe == "auto" else "--flavor seurat_v3"
        raise InputError(f"{flag} needs counts, and these values are log-normalised.")
    with working():
        cells, usable = filtered(
            values, arguments.min_cell_percent, arguments.min_genes, arguments.min_counts, is_logged
        )
        adata, values = adata if cells.all() else adata[cells].copy(), values.cells(cells)
        logs = values if is_logged else normalised(values, usable)
    adata.uns["values"] = "log_normalised"
    if arguments.recipe == "auto":
        _say(f"Fitting {adata.n_obs:,} cells …")
        check = bool(arguments.check or arguments.report)
        embed_into(adata, values, arguments.components, arguments.seed, Keys(), {}, check)
        adata.var["highly_variable"] = adata.uns["spca"]["mask"]
    else:
        _fit_as_in_paper(adata, None if is_logged else values, logs, usable, model, arguments)
    return adata, {"X": logs} | ({} if is_logged else {f"layers/{kind if kind == 'normalised' else 'counts'}": values})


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
        adata.var["highly_variable"] = selected = most_variable(ranked, usable, arguments.genes, arguments.flavor)
    if counts is None:
        _say("The values are already log-normalised, and are used as they are.")
    if not usable.all():
        _say(f"{np.sum(~usable):,} gene(s) are too rare to be fitted. See --min-cell-percent.")
    _say(f"Fitting {adata.n_obs:,} cells × {selected.sum():,} variable genes …")
    X, given = logs.genes(selected), {"mask_var": "highly_variable"}
    check = iter if arguments.check or arguments.report else None
    fit_into(adata, X.load() if X.is_in_memory else X, selected, model, Keys(), given, check, counts)
    adata.uns["spca"]["model"]["values"] = "log_normalised"
    if counts:
        counted = np.array(adata.var_names[usable], dtype=object)
        adata.uns["spca"]["model"]["normalisation"] = {"genes": counted, "total": TARGET_TOTAL}


def _findings(adata: anndata.AnnData) -> list[str]:
    summary = adata.uns["spca"]
    penalty = f"{summary['penalty']:.4g} (γ* = {summary['critical_penalty']:.4g})" if summary["penalty"] else "none"
    lines = [f"Rank: {summary['rank']}", f"KS distance: {summary['ks_distance']:.4f}", f"Penalty: {penalty}"]
    return lines + (str(Benefit.from_stored(summary["check"])).splitlines() if "check" in summary else [])
