# DCA, tuned as in the paper. A killed job goes on from its last finished trial.
use rule method as method_dca with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("dca_gpu" if config["gpu"] else "dca"),
        stamp=stamp("method_dca"),
    output:
        latent=method_output("dca", "dca_latent.result.npz"),
        denoised=method_output("dca", "dca_denoised.result.npz"),
    priority: 1  # so that a run does not end on one long job
    retries: RESUMED_RETRIES
    resources:
        **needs.of(
            "method_dca",
            mem_mb=linear_mb(least=2500 if config["gpu"] else 1800, entries_per_mb=1e4),
            runtime=TUNED_MINUTES,
            gpu=config["gpu"],
            resumable=True,
        ),
    params:
        script="run_tuned_dca.py",
        settings=config["tuning"],
        rows={"dca_latent": "DCA (latent)", "dca_denoised": "DCA (denoised)"},
        steps={
            "dca_latent": ["DCA, tuned", "latent space"],
            "dca_denoised": ["DCA, tuned", "log-normalise", *THEN_PCA],
        },
        family="autoencoder",
        input="counts",
        integer_counts=True,
        gpu=config["gpu"],
        slow=True,
        resumable=True,
