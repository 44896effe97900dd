# The track of denoising, which a rule enters by its output. Each method gets nine tenths of the
# molecules, and gives expected counts on any scale.


use rule quick_method as method_denoise with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_denoise"),
    output:
        denoised=method_output("denoise", "denoised.npz"),
    params:
        script="run_denoise.py",
        label="rmtspca.denoise",
        colour="red",
        input="counts",
        paper=False,


use rule quick_method as method_denoise_magic with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_denoise_magic"),
    output:
        denoised=method_output("denoise_magic", "denoised.npz"),
    params:
        script="run_denoise_magic.py",
        settings={"knn": 5, "t": 3},
        label="MAGIC",
        colour="blue",
        input="counts",
        paper=False,


use rule quick_method as method_counts_as_they_are with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_counts_as_they_are"),
    output:
        denoised=method_output("counts_as_they_are", "denoised.npz"),
    params:
        script="run_counts_as_they_are.py",
        label="The counts as they are",
        family="control",
        input="counts",
        paper=False,


use rule quick_method as method_gene_means with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_gene_means"),
    output:
        denoised=method_output("gene_means", "denoised.npz"),
    params:
        script="run_gene_means.py",
        label="Each gene's mean",
        family="control",
        input="counts",
        paper=False,


use rule quick_method as method_gamma_posterior with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_gamma_posterior"),
    output:
        denoised=method_output("gamma_posterior", "denoised.npz"),
    params:
        script="run_gamma_posterior.py",
        label="Each gene's gamma posterior",
        family="control",
        input="counts",
        paper=False,


use rule method as method_denoise_scvi with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_denoise_scvi"),
    output:
        denoised=method_output("denoise_scvi", "denoised.npz"),
    resources:
        **needs.of(
            "method_denoise_scvi",
            mem_mb=NETWORK_MB,
            runtime=linear_minutes(entries_per_minute=1e5),
            gpu=config["gpu"],
        ),
    params:
        script="run_denoise_scvi.py",
        settings={"epochs": STUDY_EPOCHS},
        label="scVI",
        colour="purple",
        cut_down=fewer_epochs(400),
        family="autoencoder",
        input="counts",
        integer_counts=True,
        gpu=config["gpu"],
        slow=True,
        paper=False,


use rule method as method_denoise_dca with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("dca_gpu" if config["gpu"] else "dca"),
        stamp=stamp("method_denoise_dca"),
    output:
        denoised=method_output("denoise_dca", "denoised.npz"),
    resources:
        **needs.of(
            "method_denoise_dca",
            mem_mb=NETWORK_MB,
            runtime=linear_minutes(entries_per_minute=1e5),
            gpu=config["gpu"],
        ),
    params:
        script="run_denoise_dca.py",
        settings={"epochs": STUDY_EPOCHS or 300},
        label="DCA",
        colour="orange",
        cut_down=fewer_epochs(300),
        family="autoencoder",
        input="counts",
        integer_counts=True,
        gpu=config["gpu"],
        slow=True,
        paper=False,


use rule method as method_denoise_bipca with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_denoise_bipca"),
    output:
        denoised=method_output("denoise_bipca", "denoised.npz"),
    resources:
        **needs.of(
            "method_denoise_bipca",
            mem_mb=linear_mb(least=2500, entries_per_mb=5e3),
            runtime=cubic_minutes(products_per_minute=1e9),
        ),
    params:
        script="run_denoise_bipca.py",
        label="BiPCA",
        colour="green",
        slow=True,
        input="counts",
        paper=False,
