# GLM-PCA with the replicate's rank, and on its own genes with 20 components: its time grows with their number.
for name, gene_set, settings in (
    ("glmpca", "main", {"gene_cap": None}),
    ("glmpca_unselected", "unselected", {"gene_cap": GENE_CAPS["glmpca"], "components": 20}),
):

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
        resources:
            **needs.of(f"method_{name}", mem_mb=linear_mb(800, 1e4), runtime=capped_minutes(settings["gene_cap"])),
        params:
            label="GLM-PCA",
            family="PCA",
            input="counts",
            settings=settings,
            paper=False,
            gene_sets=[gene_set],
            slow=True,
        script:
            guarded("run_glmpca.py")
