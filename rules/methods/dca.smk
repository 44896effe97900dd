rule method_dca:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("dca_gpu" if config["gpu"] else "dca"),
        stamp=stamp("method_dca"),
    output:
        latent=method_output("dca", "dca_latent.result.npz"),
        denoised=method_output("dca", "dca_denoised.result.npz"),
        record=method_output("dca", "record.json"),
    log:
        method_log("dca"),
    priority: 1
    retries: RESUMED_RETRIES
    resources:
        **needs.of("method_dca", **TUNED_NETWORK),
    params:
        rows={"dca_latent": "DCA (latent)", "dca_denoised": "DCA (denoised)"},
        family="autoencoder",
        input="counts",
        integer_counts=True,
        settings=config["tuning"],
        gpu=config["gpu"],
        resumable=True,
        slow=True,
    script:
        guarded("run_dca.py")
