# GLM-PCA, with as many components as biwhitening finds.
use rule method as method_glmpca with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_glmpca"),
    output:
        result=method_output("glmpca", "result.npz"),
    resources:
        **needs.of(
            "method_glmpca",
            mem_mb=linear_mb(least=800, entries_per_mb=1e4),
            runtime=linear_minutes(entries_per_minute=1e5),
        ),
    params:
        script="run_glmpca.py",
        settings={"components": None},
        label="GLM-PCA",
        family="PCA",
        input="counts",
        gene_sets=["main"],
        slow=True,
        paper=False,


# On genes of its own. It has no default number of components, and its time grows with them.
use rule method as method_glmpca_unselected with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_glmpca_unselected"),
    output:
        result=method_output("glmpca_unselected", "result.npz"),
    resources:
        **needs.of(
            "method_glmpca_unselected",
            mem_mb=linear_mb(least=800, entries_per_mb=1e4),
            runtime=linear_minutes(1e5, GENE_CAPS["glmpca"]),
        ),
    params:
        script="run_glmpca.py",
        settings={"components": 20, "gene_cap": GENE_CAPS["glmpca"]},
        label="GLM-PCA",
        family="PCA",
        input="counts",
        gene_sets=["unselected"],
        slow=True,
        paper=False,
