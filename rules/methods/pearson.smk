method(
    "pearson",
    label="Pearson residuals + PCA",
    family="PCA",
    input="counts",
    script="run_pearson.py",
    paper=False,
    gene_sets=("main",),
)
