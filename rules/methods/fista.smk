# The paper's solver, with each of its two orthogonalisations.
for name, own in {
    "fista": dict(label="SPCA (FISTA, Löwdin)", colour="blue", check=True, cell_series=True),
    "fista_gs": dict(label="SPCA (FISTA, Gram–Schmidt)", colour="sky", bar=False),
}.items():

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            biwhitening=replicate_input("decomposition.npz"),
            stamp=stamp(f"method_{name}"),
        output:
            result=method_output(name, "result.npz"),
            curve=method_output(name, "curve.npz"),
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
            family="sparse PCA",
            settings={"solver": name, "penalty_scales": {name: config["penalty_scale"]}},
            loadings=True,
            curves=["penalty"],
            grid=penalty_grid,
            gene_sets=["main", "alternative"],
        script:
            guarded("run_sparse_pca.py")
