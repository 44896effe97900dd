# The track of integration. Each method gets the counts of all filtered genes, and the batches.


use rule quick_method as method_integrate_embed with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_integrate_embed"),
    output:
        result=method_output("integrate_embed", "result.npz"),
    params:
        script="run_embed.py",
        settings={"n_comps": None, "batch_key": "batch"},
        label="rmtspca.embed with batch_key",
        colour="red",
        input="counts",
        gene_sets=["integration"],
        paper=False,


use rule quick_method as method_uncorrected_embed with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_uncorrected_embed"),
    output:
        result=method_output("uncorrected_embed", "result.npz"),
    params:
        script="run_embed.py",
        label="rmtspca.embed, uncorrected",
        family="control",
        input="counts",
        gene_sets=["integration"],
        paper=False,


use rule quick_method as method_integrate_harmony with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_integrate_harmony"),
    output:
        result=method_output("integrate_harmony", "result.npz"),
    params:
        script="run_harmony.py",
        settings={"genes": 2000, "components": 50, "scale": False},
        label="scanpy + Harmony",
        colour="blue",
        input="counts",
        gene_sets=["integration"],
        paper=False,


use rule quick_method as method_integrate_scanorama with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("rivals"),
        stamp=stamp("method_integrate_scanorama"),
    output:
        result=method_output("integrate_scanorama", "result.npz"),
    params:
        script="run_scanorama.py",
        settings={"genes": 2000, "components": 100},
        label="Scanorama",
        colour="green",
        input="counts",
        gene_sets=["integration"],
        paper=False,


use rule quick_method as method_integrate_combat with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_integrate_combat"),
    output:
        result=method_output("integrate_combat", "result.npz"),
    params:
        script="run_combat.py",
        settings={"genes": 2000, "components": 50},
        label="ComBat + PCA",
        colour="orange",
        input="counts",
        gene_sets=["integration"],
        paper=False,


use rule quick_method as method_uncorrected_pca with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_uncorrected_pca"),
    output:
        result=method_output("uncorrected_pca", "result.npz"),
    params:
        script="run_uncorrected_pca.py",
        settings={"genes": 2000, "components": 50, "shuffle": False},
        label="scanpy's PCA, uncorrected",
        family="control",
        input="counts",
        gene_sets=["integration"],
        paper=False,


use rule quick_method as method_shuffled_pca with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_shuffled_pca"),
    output:
        result=method_output("shuffled_pca", "result.npz"),
    params:
        script="run_uncorrected_pca.py",
        settings={"genes": 2000, "components": 50, "shuffle": True},
        label="Cells shuffled",
        family="control",
        input="counts",
        gene_sets=["integration"],
        paper=False,


# The network that scib and Seurat give scVI for integration.
use rule method as method_integrate_scvi with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_integrate_scvi"),
    output:
        result=method_output("integrate_scvi", "result.npz"),
    resources:
        **needs.of(
            "method_integrate_scvi",
            mem_mb=NETWORK_MB,
            runtime=linear_minutes(1e5, 2000),
            gpu=config["gpu"],
        ),
    params:
        script="run_scvi.py",
        settings={
            "batch_key": "batch",
            "gene_cap": 2000,
            "epochs": STUDY_EPOCHS,
            "n_latent": 30,
            "n_layers": 2,
            "gene_likelihood": "nb",
        },
        label="scVI with its batch key",
        colour="purple",
        cut_down=fewer_epochs(400),
        family="autoencoder",
        input="counts",
        integer_counts=True,
        gpu=config["gpu"],
        slow=True,
        gene_sets=["integration"],
        paper=False,
