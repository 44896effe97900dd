"""The variable genes, against scanpy's."""

import anndata
import numpy as np
import pytest
import scanpy as sc

from rmtspca.benchmark.data.simulate import simulate_counts
from rmtspca.preprocessing.genes import variable_genes


def assert_as_scanpy(adata, count):
    sc.pp.filter_genes(adata, min_cells=3)
    adata.X = adata.X.astype(np.float64)
    sc.pp.normalize_total(adata, target_sum=1e4)
    sc.pp.log1p(adata)
    sc.pp.highly_variable_genes(adata, n_top_genes=count)
    assert np.array_equal(variable_genes(adata.X, count), adata.var["highly_variable"])


def test_variable_genes_are_scanpys_on_simulated_cells():
    assert_as_scanpy(simulate_counts(400, 1500), 300)


@pytest.mark.parametrize("name", ["mouse_bladder", "mop_snareseq"])
def test_variable_genes_are_scanpys_on_real_cells(shared_data, name):
    assert_as_scanpy(anndata.read_h5ad(shared_data / f"labelled/{name}.h5ad"), 1000)
