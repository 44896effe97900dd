rule method_magic:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_magic"),
    output:
        result=method_output("magic", "result.npz"),
        record=method_output("magic", "record.json"),
    log:
        method_log("magic"),
    retries: RETRIES
    resources:
        **needs.of("method_magic"),
    params:
        label="MAGIC",
        family="diffusion",
        slow=True,
    script:
        guarded("run_magic.py")
