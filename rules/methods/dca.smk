method(
    "dca",
    label="DCA",
    rows={"dca_latent": "DCA (latent)", "dca_denoised": "DCA (denoised)"},
    family="autoencoder",
    input="counts",
    integer_counts=True,
    script="run_dca.py",
    settings=config["tuning"],
    env="dca_gpu" if config["gpu"] else "dca",
    gpu=True,
    slow=True,
    resumable=True,
    mem_mb=lambda cells, genes: 2500 + cells * genes / 1e4,
    runtime=lambda cells, genes: 10
    + (config["tuning"]["trials"] + 1) * config["tuning"]["epochs"] * cells * genes / 2e8,
)
