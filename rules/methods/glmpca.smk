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

method(
    "glmpca_unselected",
    label="GLM-PCA",
    family="PCA",
    input="counts",
    script="run_glmpca_unselected.py",
    settings={"gene_cap": config["unselected"]["gene_caps"]["glmpca"], "components": 20},
    paper=False,
    slow=True,
    gene_sets=("unselected",),
    mem_mb=lambda cells, genes: 800 + cells * genes / 1e4,
    runtime=lambda cells, genes: 10 + cells * min(genes, config["unselected"]["gene_caps"]["glmpca"] or genes) / 1e5,
)
