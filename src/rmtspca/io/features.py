"""Keeping the genes where a file also holds antibodies, peaks or guides."""

import numpy as np
import pandas as pd

from rmtspca.common.errors import InputError, warn
from rmtspca.linalg.matrices import Array

_GENE_TYPES = {"gene expression", "gex", "rna", "gene"}
_OTHER_TYPES = {"antibody capture", "adt", "atac", "peaks", "crispr guide capture", "multiplexing capture"}


def gene_mask(features: pd.DataFrame) -> Array:
    column = next((name for name in ("feature_types", "feature_type") if name in features), None)
    if column is None:
        return np.ones(len(features), dtype=bool)
    types = features[column].astype(str)
    is_gene = types.str.lower().isin(_GENE_TYPES).to_numpy()
    if not is_gene.any():
        if types.str.lower().isin(_OTHER_TYPES).any():
            raise InputError(f"no feature is a gene. The feature types are {sorted(set(types))}.")
        return ~is_gene  # the column means something else, such as the biotype
    if not is_gene.all():
        dropped = ", ".join(f"{count:,} {kind}" for kind, count in types[~is_gene].value_counts().items())
        warn(f"Kept the {is_gene.sum():,} genes and left out the other features: {dropped}.")
    return is_gene
