"""An example method on plain files: Matrix Market in, TSV out."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
from sklearn.decomposition import PCA

matrix, cells, size_factors, rank, seed, output = sys.argv[1:]
counts = scipy.io.mmread(matrix).toarray()  # cells × genes

values = np.sqrt(counts / np.loadtxt(size_factors)[:, None])
embedding = PCA(int(rank), random_state=int(seed)).fit_transform(values)

# One line per cell, in any order: its id, then its coordinates.
pd.DataFrame(embedding, index=Path(cells).read_text().splitlines()).to_csv(output, sep="\t", header=False)
