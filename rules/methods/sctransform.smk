# A method in R. It runs under --sdm conda, and is skipped otherwise.
use rule method as method_sctransform with:
    input:
        counts=replicate_input("counts.mtx"),
        cells=replicate_input("cells.txt"),
        stamp=stamp("method_sctransform"),
    output:
        embedding=method_output("sctransform", "embedding.tsv"),
    conda:
        "../../envs/sctransform.yaml"
    resources:
        **needs.of("method_sctransform", mem_mb=6000, runtime=60),
    params:
        script="sctransform.R",
        command=bash(
            "Rscript {script} {input.counts} {input.cells} {output.embedding} "
            "{seed} {params.settings[genes]} {params.settings[components]}"
        ),
        settings={"genes": 3000, "components": 30},
        label="sctransform + PCA",
        family="PCA",
        gene_sets=["unselected"],
        integer_counts=True,
        slow=True,
        paper=False,
