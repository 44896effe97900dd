method(
    "sclens",
    label="scLENS (reimplementation)",
    family="PCA",
    input="counts",
    script="run_sclens.py",
    slow=True,
    runtime=lambda cells, genes: 10 + cells * genes * min(cells, genes) / 1e9,
)
