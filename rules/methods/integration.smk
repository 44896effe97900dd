# The track of integration. Each method gets the counts of all filtered genes, and the batch of each cell.
for name, own in {
    "integrate_embed": dict(label="rmtspca.embed with batch_key", colour="red", settings={"batch_key": "batch"}),
    "uncorrected_embed": dict(label="rmtspca.embed, uncorrected", family="control"),
}.items():

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            stamp=stamp(f"method_{name}"),
        output:
            result=method_output(name, "result.npz"),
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
            gene_sets=["integration"],
            input="counts",
            paper=False,
        script:
            guarded("run_embed.py")


for name, correction, own in (
    ("integrate_harmony", "harmony", dict(label="scanpy + Harmony", colour="blue")),
    ("integrate_scanorama", "scanorama", dict(label="Scanorama", colour="green")),
    ("integrate_combat", "combat", dict(label="ComBat + PCA", colour="orange")),
    ("uncorrected_pca", "none", dict(label="scanpy's PCA, uncorrected", family="control")),
    ("shuffled_pca", "shuffle", dict(label="Cells shuffled", family="control")),
):

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            environment=environment_input("rivals") if correction == "scanorama" else [],
            stamp=stamp(f"method_{name}"),
        output:
            result=method_output(name, "result.npz"),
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
            settings={"correction": correction},
            gene_sets=["integration"],
            input="counts",
            paper=False,
        script:
            guarded("run_integrate.py")


rule method_integrate_scvi:
    """On 2,000 variable genes, as in its tutorial."""
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_integrate_scvi"),
    output:
        result=method_output("integrate_scvi", "result.npz"),
        record=method_output("integrate_scvi", "record.json"),
    log:
        method_log("integrate_scvi"),
    retries: RETRIES
    resources:
        **needs.of("method_integrate_scvi", **network(capped_minutes(2000))),
    params:
        label="scVI with its batch key",
        colour="purple",
        family="autoencoder",
        integer_counts=True,
        gpu=config["gpu"],
        settings={"gene_cap": 2000, "batch_key": "batch", "epochs": STUDY_EPOCHS},
        cut_down=fewer_epochs(400),
        gene_sets=["integration"],
        input="counts",
        paper=False,
        slow=True,
    script:
        guarded("run_scvi.py")
