method(
    "scvi",
    label="scVI",
    rows={"scvi_latent": "scVI (latent)", "scvi_denoised": "scVI (denoised)"},
    family="autoencoder",
    input="counts",
    integer_counts=True,
    script="run_scvi.py",
    settings=config["tuning"],
    env="torch",
    gpu=True,
    slow=True,
    resumable=True,
    mem_mb=lambda cells, genes: 2500 + cells * genes / 1e4,
    runtime=lambda cells, genes: 10
    + (config["tuning"]["trials"] + 1) * config["tuning"]["epochs"] * cells * genes / 2e8,
)

method(
    "scvi_defaults",
    label="scVI (defaults)",
    family="autoencoder",
    input="counts",
    integer_counts=True,
    script="run_scvi_defaults.py",
    settings={"gene_cap": config["unselected"]["gene_caps"]["scvi"]},
    env="torch",
    gpu=True,
    paper=False,
    slow=True,
    gene_sets=("unselected",),
    mem_mb=lambda cells, genes: 2500 + cells * genes / 1e4,
    runtime=lambda cells, genes: 10 + cells * min(genes, config["unselected"]["gene_caps"]["scvi"] or genes) / 1e5,
)
