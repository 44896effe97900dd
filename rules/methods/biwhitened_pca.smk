method(
    "biwhitened_pca",
    label="Biwhitening + PCA",
    family="PCA",
    script="run_biwhitened_pca.py",
    quick=True,
    loadings=True,
    bar=False,
)
