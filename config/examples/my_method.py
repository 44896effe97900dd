"""An example method: a replicate's counts in, an embedding out."""

import anndata
import pandas as pd
from sklearn.decomposition import PCA

adata = anndata.read_h5ad(snakemake.input.counts)  # cells × genes, without labels

normalised = adata.X.toarray() / adata.obs[["size_factor"]].to_numpy()
values = normalised ** snakemake.params.settings["power"]
pca = PCA(int(adata.uns["rank"]), random_state=int(adata.uns["seed"]))
embedding = pd.DataFrame(pca.fit_transform(values), index=adata.obs_names)

# One line per cell, in any order: its id, then its coordinates.
embedding.to_csv(snakemake.output.embedding, sep="\t", header=False)
