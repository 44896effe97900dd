# BiPCA gives two rows from one fit. On all genes it has a cap, and so takes less time.
for name, own, per_minute in (
    ("bipca", {}, 1e9),
    ("bipca_unselected", dict(paper=False, gene_sets=["unselected"], settings={"gene_cap": GENE_CAPS["bipca"]}), 5e9),
):

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            environment=environment_input("torch"),
            stamp=stamp(f"method_{name}"),
        output:
            rows=[method_output(name, f"{name}_{row}.result.npz") for row in ("shrunk", "denoised")],
            scaling=[] if own else method_output(name, "scaling.npz"),
            record=method_output(name, "record.json"),
        log:
            method_log(name),
        priority: 1
        retries: RETRIES
        resources:
            **needs.of(f"method_{name}", mem_mb=linear_mb(2500, 5e3), runtime=cubic_minutes(per_minute)),
        params:
            **own,
            label="BiPCA",
            rows={f"{name}_shrunk": "BiPCA (shrunk)", f"{name}_denoised": "BiPCA (denoised)"},
            family="PCA",
            input="counts",
            slow=True,
        script:
            guarded("run_bipca.py")
