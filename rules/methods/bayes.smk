# The empirical-Bayes solver, with and without components from below the edge.
for name, own in {
    "bayes": dict(label="Bayes", colour="orange", gene_sets=["main"], loadings=True, cell_series=True, check=True),
    "bayes_extra": dict(
        label="Bayes + 8 weak components", colour="red", gene_sets=["main"], loadings=True, cell_series=True
    ),
    "bayes_all_genes": dict(label="Bayes + 8 (all genes)", colour="orange", gene_sets=["unselected"]),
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
            family="empirical Bayes",
            settings={"solver": "bayes", "extra": name != "bayes"},
            paper=False,
        script:
            guarded("run_sparse_pca.py")
