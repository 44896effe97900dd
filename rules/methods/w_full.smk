rule method_w_full:
    """PCA of the full set, read at the subsample's cells."""
    input:
        cells=replicate_input("cells.npz"),
        full_set=replicate_input("full_set.npz"),
        filters=replicate_input("record.json"),
        stamp=stamp("method_w_full"),
    output:
        result=method_output("w_full", "result.npz"),
        record=method_output("w_full", "record.json"),
    log:
        method_log("w_full"),
    retries: RETRIES
    group:
        "quick_methods"
    resources:
        **needs.of("method_w_full", quick=True, full_set=True),
    params:
        label="PCA of the full set (W_full)",
        family="more cells",
    script:
        guarded("run_pca.py")
