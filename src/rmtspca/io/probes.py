"""Matrices with one column for each probe, as Cell Ranger and Space Ranger write for probe-based assays."""

import numpy as np
import pandas as pd
from scipy import sparse

from rmtspca.common.errors import warn
from rmtspca.io.base import as_text, compact, named
from rmtspca.linalg.matrices import Matrix

_PROBE = r"(?:([^|]+)\|)?([^|]+)\|[0-9a-f]{7}"  # the gene's id, its symbol, and a hash of the probe


def genes_of_probes(features: pd.DataFrame) -> pd.DataFrame | None:
    """Each probe's gene, by symbol and id. None if the features are not probes."""
    if {"gene_name", "gene_id"} <= set(features) and {"probe_region", "filtered_probes"} & set(
        features
    ):
        return named(features["gene_name"]).assign(gene_ids=as_text(features["gene_id"]))
    for names in (
        pd.Series(as_text(found))
        for found in (features.get("gene_ids", features.index), features.index)
    ):
        if len(names) and names.str.fullmatch(_PROBE).mean() > 0.9:
            ids, symbols = (column for _, column in names.str.extract(_PROBE).items())
            symbols = symbols.fillna(names)
            return named(symbols).assign(gene_ids=ids.fillna(symbols).to_numpy())
    return None


def summed_over_probes(matrix: Matrix, features: pd.DataFrame) -> tuple[Matrix, pd.DataFrame]:
    if (genes := genes_of_probes(features)) is None:
        return matrix, features
    # The vendor's own matrix of genes leaves out the probes that may bind elsewhere.
    passed = np.flatnonzero(features.get("filtered_probes", np.ones(len(features))))
    codes, distinct = pd.factorize(genes["gene_ids"].to_numpy()[passed])
    failed = f" Left out {len(features) - passed.size:,} that the vendor filters out." * (
        passed.size < len(features)
    )
    warn(
        f"The features are probes, so {passed.size:,} probes were added up into {distinct.size:,} genes.{failed}"
    )
    adding = sparse.csr_matrix(
        (np.ones(passed.size, np.float32), (passed, codes)), (len(features), distinct.size)
    )
    return compact(matrix @ adding), genes.iloc[passed[np.unique(codes, return_index=True)[1]]]
