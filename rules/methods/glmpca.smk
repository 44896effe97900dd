method(
    "glmpca",
    label="GLM-PCA",
    family="PCA",
    input="counts",
    script="run_glmpca.py",
    paper=False,
    slow=True,
    gene_sets=("main",),
    mem_mb=lambda cells, genes: 800 + cells * genes / 1e4,
    runtime=lambda cells, genes: 10 + cells * genes / 1e5,
)
