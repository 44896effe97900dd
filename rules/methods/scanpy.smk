# What scanpy's users run, through scanpy itself. The first is the baseline of the track without gene selection.
for name, own in {
    "scanpy": dict(label="scanpy (2,000 genes, 50 PCs)", settings={"genes": 2000}, colour="black"),
    "scanpy_all_genes": dict(label="scanpy (all genes, 50 PCs)", settings={"genes": None}),
    "scanpy_pearson": dict(label="scanpy (Pearson residuals)", settings={"genes": 2000, "pearson": True}),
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
            family="PCA",
            input="counts",
            paper=False,
            gene_sets=["unselected"],
        script:
            guarded("run_scanpy.py")
