# A method in R, as a plain rule. It runs under --sdm conda, and is skipped otherwise.
rule method_sctransform:
    input:
        counts=replicate_input("counts.mtx"),
        cells=replicate_input("cells.txt"),
        settings=replicate_input("settings.json"),
        code=code_of("sctransform.R"),
    output:
        embedding=method_output("sctransform", "embedding.tsv"),
    log:
        method_log("sctransform"),
    benchmark:
        method_output("sctransform", "benchmark.tsv")
    conda:
        "../../envs/sctransform.yaml"
    resources:
        mem_mb=min(6000, config["max_mem_mb"]),
        runtime=20,
    params:
        label="sctransform + PCA",
        family="PCA",
        gene_sets=["unselected"],
        paper=False,
        slow=True,
        integer_counts=True,
    script:
        "sctransform.R"
