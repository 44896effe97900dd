# scVI tuned as in the paper, and at its package's defaults on genes of its own.
TUNED = dict(rows={"scvi_latent": "scVI (latent)", "scvi_denoised": "scVI (denoised)"}, resumable=True)
AS_IT_COMES = dict(label="scVI (defaults)", paper=False, gene_sets=["unselected"])
for name, own, settings, asked in (
    ("scvi", TUNED, config["tuning"], TUNED_NETWORK),
    ("scvi_defaults", AS_IT_COMES, {"gene_cap": GENE_CAPS["scvi"]}, network(capped_minutes(GENE_CAPS["scvi"]))),
):

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            environment=environment_input("torch"),
            stamp=stamp(f"method_{name}"),
        output:
            rows=[method_output(name, f"{row}.result.npz") for row in own.get("rows", [name])],
            record=method_output(name, "record.json"),
        log:
            method_log(name),
        priority: 1  # so that a run does not end on one long job
        retries: RESUMED_RETRIES if "resumable" in own else RETRIES
        resources:
            **needs.of(f"method_{name}", **asked),
        params:
            **own,
            family="autoencoder",
            input="counts",
            integer_counts=True,
            settings=settings,
            gpu=config["gpu"],
            slow=True,
        script:
            guarded("run_scvi.py")
