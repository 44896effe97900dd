for name, gene_set in (("random", "main"), ("random_unselected", "unselected")):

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
            label="Random embedding",
            family="control",
            paper=False,
            gene_sets=[gene_set],
        script:
            guarded("run_random.py")
