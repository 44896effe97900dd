"""Matching the genes of several samples."""

from collections.abc import Mapping

import anndata
import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn

# Of the shortest gene list. Human and mouse symbols, or symbols and ids, share far less by chance.
_MIN_SHARED_FRACTION = 0.1


def on_shared_genes(samples: Mapping[str, anndata.AnnData]) -> dict[str, anndata.AnnData]:
    """Cut each sample to the genes that all have, in the order and under the names of the first."""
    keys = _gene_keys(samples)
    shared, *others = keys.values()
    for other in others:
        shared = shared[shared.isin(other)]
    if len(shared) < _MIN_SHARED_FRACTION * min(map(len, keys.values())):
        examples = [f"{name} has {adata.var_names[0]!r}" for name, adata in samples.items()]
        raise InputError(
            f"The samples share only {len(shared):,} gene(s): {', '.join(examples[:5])}. "
            "They must be of one species, and all name their genes by symbol or all by id."
        )

    cut = {}
    losses = []
    for name, adata in samples.items():
        lost = adata.var_names[~keys[name].isin(shared)]
        if len(lost):
            losses.append(f"{len(lost):,} of {name}, such as {lost[0]!r}")
        if not keys[name].equals(shared):
            adata = adata[:, keys[name].get_indexer(shared)].copy()
        cut[name] = adata
    if losses:
        warn(
            f"The samples were joined on the {len(shared):,} genes that they share. "
            f"Left out: {'; '.join(losses)}."
        )
    gene_names = next(iter(cut.values())).var_names
    for adata in cut.values():
        adata.var_names = gene_names
    return cut


def _gene_keys(samples: Mapping[str, anndata.AnnData]) -> dict[str, pd.Index]:
    """Return what each sample's genes are matched by: the name, or the id if the name repeats.

    Two genes of one symbol became TBCE and TBCE-1 in the order of their own file, which need not
    be the order of another. If any sample lacks unique ids, all genes are matched by name.
    """
    names = {sample: adata.var_names for sample, adata in samples.items()}
    if not all(_has_unique_ids(adata.var) for adata in samples.values()):
        return names
    stems = {sample: found.str.replace(r"-\d+$", "", regex=True) for sample, found in names.items()}
    repeated = set()
    for sample, found in names.items():
        has_suffix = stems[sample] != found
        repeated.update(stems[sample][has_suffix & stems[sample].isin(found)])
    keys = {}
    for sample, adata in samples.items():
        # The prefix keeps an id from matching another gene's name.
        by_id = "id " + adata.var["gene_ids"].astype(str).to_numpy(dtype=object)
        keys[sample] = pd.Index(np.where(stems[sample].isin(repeated), by_id, names[sample]))
    return keys


def _has_unique_ids(genes: pd.DataFrame) -> bool:
    """Tell whether each gene of a table has an id of its own."""
    return "gene_ids" in genes and genes["gene_ids"].is_unique
