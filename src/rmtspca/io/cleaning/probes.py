"""Matrices with a column for each probe, as Cell Ranger and Space Ranger write for some assays."""

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import warn
from rmtspca.io.base import as_text, compact, named
from rmtspca.linalg.matrices import Matrix

# Such as ENSG00000187634|SAMD11|87d23c4, which ends in a hash of the probe.
_PROBE_NAME = r"(?:(?P<gene_id>[^|]+)\|)?(?P<symbol>[^|]+)\|[0-9a-f]{7}"
_MIN_SHARE_OF_PROBES = 0.9  # of the names, since custom probes may be named freely


def genes_of_probes(features: pd.DataFrame) -> pd.DataFrame | None:
    """Return each probe's gene, by symbol and id, or None if the features are not probes."""
    describes_probes = "probe_region" in features or "filtered_probes" in features
    if describes_probes and "gene_name" in features and "gene_id" in features:
        return named(features["gene_name"]).assign(gene_ids=as_text(features["gene_id"]))
    if "gene_ids" in features:
        genes = _genes_in_probe_names(features["gene_ids"])
        if genes is not None:
            return genes
    return _genes_in_probe_names(features.index)


def _genes_in_probe_names(probes: pd.Series | pd.Index) -> pd.DataFrame | None:
    """Return the gene that each probe's name spells out, or None if the names are not probes'."""
    names = pd.Series(as_text(probes))
    if names.empty or names.str.fullmatch(_PROBE_NAME).mean() <= _MIN_SHARE_OF_PROBES:
        return None
    parts = names.str.extract(_PROBE_NAME)
    symbols = parts["symbol"].fillna(names)
    return named(symbols).assign(gene_ids=parts["gene_id"].fillna(symbols).to_numpy())


def summed_over_probes(matrix: Matrix, features: pd.DataFrame) -> tuple[Matrix, pd.DataFrame]:
    """Return the matrix and the table of genes. Features that are not probes stay as they are."""
    genes = genes_of_probes(features)
    if genes is None:
        return matrix, features
    n_probes = len(features)
    # The vendor's own matrix of genes leaves out the probes that may bind elsewhere.
    # Despite its name, "filtered_probes" is true for those that it keeps.
    passed = np.flatnonzero(features.get("filtered_probes", np.ones(n_probes)))
    genes = genes.iloc[passed]
    gene_of_probe, gene_ids = pd.factorize(genes["gene_ids"].to_numpy())

    notice = (
        f"The features are probes, so {passed.size:,} probes were added up into "
        f"{gene_ids.size:,} genes."
    )
    if passed.size < n_probes:
        notice += f" Left out {n_probes - passed.size:,} that the vendor filters out."
    warn(notice)
    membership = sparse.csr_matrix(
        (np.ones(passed.size, np.float32), (passed, gene_of_probe)), (n_probes, gene_ids.size)
    )
    return compact(matrix @ membership), genes.drop_duplicates("gene_ids")
