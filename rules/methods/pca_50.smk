method(
    "pca_50",
    label="PCA (50 components)",
    family="PCA",
    script="run_pca.py",
    quick=True,
    settings={"components": 50},
    paper=False,
    gene_sets=("main",),
)
