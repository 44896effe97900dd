rule method_sclens:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_sclens"),
    output:
        result=method_output("sclens", "result.npz"),
        record=method_output("sclens", "record.json"),
    log:
        method_log("sclens"),
    retries: RETRIES
    resources:
        **needs.of("method_sclens", runtime=cubic_minutes(1e9)),
    params:
        label="scLENS (reimplementation)",
        family="PCA",
        input="counts",
        slow=True,
    script:
        guarded("run_sclens.py")
