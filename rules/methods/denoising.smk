# The track of denoising. Each method gets nine tenths of the molecules, and gives expected counts on any scale.
for name, way, own in (
    ("denoise", "rmtspca", dict(label="rmtspca.denoise", colour="red")),
    ("denoise_magic", "magic", dict(label="MAGIC", colour="blue")),
    ("counts_as_they_are", "counts", dict(label="The counts as they are", family="control")),
    ("gene_means", "mean", dict(label="Each gene's mean", family="control")),
    ("gamma_posterior", "gamma", dict(label="Each gene's gamma posterior", family="control")),
):

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            stamp=stamp(f"method_{name}"),
        output:
            result=method_output(name, "denoised.npz"),
            record=method_output(name, "record.json"),
        log:
            method_log(name),
        retries: RETRIES
        group:
            "quick_methods"
        resources:
            **needs.of(f"method_{name}", quick=True),
        params:
            **own,
            settings={"way": way},
            gene_sets=["denoising"],
            input="counts",
            paper=False,
        script:
            guarded("run_denoise.py")


rule method_denoise_scvi:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_denoise_scvi"),
    output:
        result=method_output("denoise_scvi", "denoised.npz"),
        record=method_output("denoise_scvi", "record.json"),
    log:
        method_log("denoise_scvi"),
    retries: RETRIES
    resources:
        **needs.of("method_denoise_scvi", **network(capped_minutes(None))),
    params:
        label="scVI",
        colour="purple",
        family="autoencoder",
        integer_counts=True,
        gpu=config["gpu"],
        settings={"gene_cap": None, "denoise": True, "epochs": STUDY_EPOCHS},
        cut_down=fewer_epochs(400),
        gene_sets=["denoising"],
        input="counts",
        paper=False,
        slow=True,
    script:
        guarded("run_scvi.py")


rule method_denoise_dca:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("dca_gpu" if config["gpu"] else "dca"),
        stamp=stamp("method_denoise_dca"),
    output:
        result=method_output("denoise_dca", "denoised.npz"),
        record=method_output("denoise_dca", "record.json"),
    log:
        method_log("denoise_dca"),
    retries: RETRIES
    resources:
        **needs.of("method_denoise_dca", **network(capped_minutes(None))),
    params:
        label="DCA",
        colour="orange",
        family="autoencoder",
        integer_counts=True,
        gpu=config["gpu"],
        settings={"trials": 0, "denoise": True, "epochs": STUDY_EPOCHS or 300},
        cut_down=fewer_epochs(300),
        gene_sets=["denoising"],
        input="counts",
        paper=False,
        slow=True,
    script:
        guarded("run_dca.py")


rule method_denoise_bipca:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_denoise_bipca"),
    output:
        result=method_output("denoise_bipca", "denoised.npz"),
        record=method_output("denoise_bipca", "record.json"),
    log:
        method_log("denoise_bipca"),
    retries: RETRIES
    resources:
        **needs.of("method_denoise_bipca", mem_mb=linear_mb(2500, 5e3), runtime=cubic_minutes(1e9)),
    params:
        label="BiPCA",
        colour="green",
        settings={"denoise": True},
        gene_sets=["denoising"],
        input="counts",
        paper=False,
        slow=True,
    script:
        guarded("run_bipca.py")
