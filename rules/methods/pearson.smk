method(
    "pearson",
    label="Pearson residuals + PCA",
    family="PCA",
    input="counts",
    script="run_pearson.py",
    quick=True,
    paper=False,
    gene_sets=("main",),
)
