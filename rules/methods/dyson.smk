method(
    "dyson",
    label="Dyson Equalizer + PCA",
    family="PCA",
    script="run_dyson.py",
    quick=True,
    paper=False,
    gene_sets=("main",),
)
