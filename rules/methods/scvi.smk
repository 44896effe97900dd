# scVI, tuned as in the paper. A killed job goes on from its last finished trial.
use rule method as method_scvi with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_scvi"),
    output:
        latent=method_output("scvi", "scvi_latent.result.npz"),
        denoised=method_output("scvi", "scvi_denoised.result.npz"),
    priority: 1  # so that a run does not end on one long job
    retries: RESUMED_RETRIES
    resources:
        **needs.of(
            "method_scvi",
            mem_mb=TUNED_MB,
            runtime=TUNED_MINUTES,
            gpu=config["gpu"],
            resumable=True,
        ),
    params:
        script="run_tuned_scvi.py",
        settings=config["tuning"],
        rows={"scvi_latent": "scVI (latent)", "scvi_denoised": "scVI (denoised)"},
        steps={
            "scvi_latent": ["scVI, tuned", "latent space"],
            "scvi_denoised": ["scVI, tuned", "log-normalise", *THEN_PCA],
        },
        family="autoencoder",
        input="counts",
        integer_counts=True,
        gpu=config["gpu"],
        slow=True,
        resumable=True,


# At its package's defaults, on genes of its own.
use rule method as method_scvi_defaults with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_scvi_defaults"),
    output:
        result=method_output("scvi_defaults", "scvi_defaults.result.npz"),
    priority: 1
    resources:
        **needs.of(
            "method_scvi_defaults",
            mem_mb=NETWORK_MB,
            runtime=linear_minutes(1e5, GENE_CAPS["scvi"]),
            gpu=config["gpu"],
        ),
    params:
        script="run_scvi.py",
        settings={
            "gene_cap": GENE_CAPS["scvi"],
            "epochs": None,
            "n_latent": 10,
            "n_layers": 1,
            "gene_likelihood": "zinb",
        },
        label="scVI (defaults)",
        family="autoencoder",
        input="counts",
        integer_counts=True,
        gpu=config["gpu"],
        slow=True,
        gene_sets=["unselected"],
        paper=False,
