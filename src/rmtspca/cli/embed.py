"""`rmtspca embed`: from a file of counts to an embedding."""

import io
import os
import re
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from tqdm import tqdm

from rmtspca.cli.embed_options import READER_OPTIONS
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError, warn
from rmtspca.io.counts import read_counts
from rmtspca.linalg.matrices import scaled
from rmtspca.model.biwhitening import MIN_CELLS
from rmtspca.model.check import Benefit
from rmtspca.model.estimator import RMTSparsePCA
from rmtspca.model.genes import TARGET_TOTAL, seen_enough, variable_genes
from rmtspca.tools.sparse_pca import spca, top_genes

TSV_PARTS = ("embedding", "loadings", "top_genes")


def embed(arguments: Namespace) -> int:
    tsv_files = {part: Path(f"{arguments.tsv}.{part}.tsv") for part in TSV_PARTS if arguments.tsv}
    _check_outputs(arguments.counts, [arguments.output, *tsv_files.values(), *filter(None, [arguments.report])])
    method = {name: getattr(arguments, name) for name in ("solver", "penalty_scale", "extra_components")}
    RMTSparsePCA(**method).check_parameters()
    if arguments.genes < 2 or arguments.seed < 0:
        raise InputError("--genes must be 2 or more, and --seed 0 or more.")

    _say(f"Reading {arguments.counts} …")
    adata = _prepared(_read(arguments), arguments)
    _say(f"Fitting {adata.n_obs:,} cells × {adata.var['highly_variable'].sum():,} variable genes …")
    progress = partial(tqdm, desc="Checking on unseen cells", unit="fit", leave=False, disable=None)
    check = arguments.check or bool(arguments.report)
    spca(adata, **method, random_state=arguments.seed, check=check, progress=progress)
    findings = _findings(adata)
    print("\n".join(findings))

    with atomic_path(arguments.output) as draft:
        adata.write_h5ad(draft, compression="gzip")
    for part, path in tsv_files.items():
        with atomic_path(path) as draft:
            _table(adata, part).to_csv(draft, sep="\t", index=False, float_format="%.6g")
    if arguments.report:
        _write_report(adata, arguments.report, arguments.counts.name, findings)
    _say(f"Wrote {', '.join(map(str, filter(None, [arguments.output, *tsv_files.values(), arguments.report])))}")
    return 0


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _check_outputs(source: Path, outputs: list[Path]) -> None:
    """Before the work, so that none of it is lost."""
    if outputs[0].suffix != ".h5ad":
        raise InputError(f"The output {outputs[0]} must end in .h5ad. For text, add --tsv.")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError("Two of the outputs have the same name.")
    inputs = list(source.rglob("*")) if source.is_dir() else [source]
    for path in outputs:
        if path.exists() and any(file.exists() and path.samefile(file) for file in inputs):
            raise InputError(f"{path} is the input, or a part of it, and is never overwritten. Choose another name.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(
                f"{path} cannot be written: it is a folder, or {folder} is not a folder that you can write to."
            )


def _read(arguments: Namespace) -> anndata.AnnData:
    try:
        adata = read_counts(
            arguments.counts, **{name: getattr(arguments, name) for name in READER_OPTIONS}, verbose=False
        )
    except InputError as error:
        as_flags = re.sub(rf"`({'|'.join(READER_OPTIONS)})`", lambda name: f"--{name[1].replace('_', '-')}", str(error))
        raise InputError(
            as_flags.replace(
                "--row-names to false if they are counts, or to true",
                "--no-row-names if they are counts, or --row-names",
            )
        ) from None
    print(f"Read {adata.n_obs:,} cells × {adata.n_vars:,} genes", flush=True)
    for table in (adata.obs, adata.var):  # h5ad cannot store a column of mixed types
        for column in table.select_dtypes("object"):
            table[column] = table[column].fillna("").astype(str)
    return adata


def _prepared(adata: anndata.AnnData, arguments: Namespace) -> anndata.AnnData:
    """With log-normalised values in X, and the genes to fit marked as highly variable."""
    is_logged, usable = (
        adata.uns["values"] == "log_normalised",
        seen_enough(adata.X, arguments.min_cell_percent),
    )
    if is_logged and arguments.flavor == "seurat_v3":
        raise InputError("--flavor seurat_v3 needs counts, and these values are log-normalised.")
    kept = adata.X[:, usable].getnnz(axis=1) > max(arguments.min_genes, 0)
    if kept.sum() < MIN_CELLS:
        raise InputError(
            f"Too few cells: {kept.sum()} of {adata.n_obs:,} have more than {arguments.min_genes} of the "
            f"{usable.sum():,} usable genes, and the method needs {MIN_CELLS}. See --min-genes and --min-cell-percent."
        )
    if not kept.all():
        warn(f"{np.sum(~kept):,} cell(s) with {arguments.min_genes} genes or fewer are left out. See --min-genes.")
        adata = adata[kept].copy()
    if is_logged:
        _say("The values are already log-normalised, and are used as they are.")
    else:
        adata.layers[adata.uns["values"] if adata.uns["values"] == "normalised" else "counts"] = counts = adata.X
        size_factors = counts @ usable.astype(float) / TARGET_TOTAL
        adata.X = scaled(counts, 1 / size_factors, np.ones(adata.n_vars)).log1p().astype(np.float32)
        adata.uns["values"] = "log_normalised"
    ranked = counts if arguments.flavor == "seurat_v3" else adata.X
    selected = np.zeros(adata.n_vars, dtype=bool)
    selected[usable] = variable_genes(ranked[:, usable], arguments.genes, arguments.flavor)
    adata.var["highly_variable"] = selected
    return adata


def _findings(adata: anndata.AnnData) -> list[str]:
    summary = adata.uns["spca"]
    penalty = f"{summary['penalty']:.4g} (γ* = {summary['critical_penalty']:.4g})" if summary["penalty"] else "none"
    lines = [f"Rank: {summary['rank']}", f"KS distance: {summary['ks_distance']:.4f}", f"Penalty: {penalty}"]
    return lines + [
        str(Benefit(check["gain"], check["standard_error"])) for check in filter(None, [summary.get("check")])
    ]


def _table(adata: anndata.AnnData, part: str) -> pd.DataFrame:
    if part == "top_genes":
        return top_genes(adata, 50)
    fitted = adata.var["highly_variable"].to_numpy()
    kind, names, values = (
        ("cell", adata.obs_names, adata.obsm["X_spca"])
        if part == "embedding"
        else ("gene", adata.var_names[fitted], adata.varm["sPCs"][fitted])
    )
    return pd.DataFrame(values, names, [f"sPC{number + 1}" for number in range(values.shape[1])]).reset_index(
        names=kind
    )


def _write_report(adata: anndata.AnnData, path: Path, source: str, findings: list[str]) -> None:
    from rmtspca.common.pages import data_uri, write_page
    from rmtspca.tools.diagnostics import plot_diagnostics

    image = io.BytesIO()
    plot_diagnostics(adata).savefig(image, format="png", dpi=130)
    genes = top_genes(adata)
    signed = (genes["gene"] + np.where(genes["loading"] > 0, " (+)", " (−)")).groupby(genes["component"]).agg(", ".join)
    write_page(
        path,
        Path(__file__).with_name("diagnostics.html.jinja"),
        source=source,
        shape=(adata.n_obs, int(adata.var["highly_variable"].sum())),
        solver=adata.uns["spca"]["params"]["solver"],
        findings=findings,
        image=data_uri(image.getvalue(), "image/png"),
        genes=signed.reset_index(name="top genes"),
    )
