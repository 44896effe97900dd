# Every .smk file in rules/methods/ is found by itself. docs/adding-a-method.md lists the inputs and outputs.
rule my_method:
    """Square roots of the normalised counts, then PCA."""
    input:
        counts=replicate_input("counts.h5ad"),
    output:
        embedding=method_output("my_method", "embedding.tsv"),
    benchmark:
        method_output("my_method", "benchmark.tsv")  # optional: it gives the leaderboard's time and memory
    params:
        label="Square root + PCA",
        family="my methods",  # sets the colour in Figure 3
    script:
        "my_method.py"
