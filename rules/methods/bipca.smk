method(
    "bipca",
    label="BiPCA",
    rows={"bipca_shrunk": "BiPCA (shrunk)", "bipca_denoised": "BiPCA (denoised)"},
    family="PCA",
    input="counts",
    script="run_bipca.py",
    env="torch",
    scaling=True,
    slow=True,
    mem_mb=lambda cells, genes: 2500 + cells * genes / 5e3,
    runtime=lambda cells, genes: 10 + cells * genes * min(cells, genes) / 1e9,
)

method(
    "bipca_unselected",
    label="BiPCA",
    rows={"bipca_unselected_shrunk": "BiPCA (shrunk)", "bipca_unselected_denoised": "BiPCA (denoised)"},
    family="PCA",
    input="counts",
    script="run_bipca.py",
    settings={"gene_cap": config["unselected"]["gene_caps"]["bipca"]},
    env="torch",
    paper=False,
    slow=True,
    gene_sets=("unselected",),
    mem_mb=lambda cells, genes: 2500 + cells * genes / 5e3,
    runtime=lambda cells, genes: 10 + cells * genes * min(cells, genes) / 5e9,
)
