use rule method as method_sclens with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_sclens"),
    output:
        result=method_output("sclens", "result.npz"),
    resources:
        **needs.of("method_sclens", runtime=cubic_minutes(products_per_minute=1e9)),
    params:
        script="run_sclens.py",
        label="scLENS (reimplementation)",
        steps=["scLENS"],
        family="PCA",
        input="counts",
        slow=True,
