"""An example method: a replicate's counts in, an embedding out."""

import anndata
import numpy as np
import pandas as pd
from sklearn.decomposition import PCA

adata = anndata.read_h5ad(snakemake.input.counts)  # cells × genes, without labels

values = np.sqrt(adata.X.toarray() / adata.obs[["size_factor"]].to_numpy())
embedding = PCA(int(adata.uns["rank"]), random_state=int(adata.uns["seed"])).fit_transform(values)

# One line per cell, in any order: its id, then its coordinates.
pd.DataFrame(embedding, index=adata.obs_names).to_csv(
    snakemake.output.embedding, sep="\t", header=False
)
