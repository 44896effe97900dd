# What scanpy's users run, through scanpy itself.


# The baseline of the track without gene selection.
use rule quick_method as method_scanpy with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_scanpy"),
    output:
        result=method_output("scanpy", "result.npz"),
    params:
        script="run_scanpy.py",
        settings={"genes": 2000, "components": 50},
        label="scanpy (2,000 genes, 50 PCs)",
        colour="black",
        family="PCA",
        input="counts",
        gene_sets=["unselected"],
        paper=False,


use rule quick_method as method_scanpy_all_genes with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_scanpy_all_genes"),
    output:
        result=method_output("scanpy_all_genes", "result.npz"),
    params:
        script="run_scanpy.py",
        settings={"genes": None, "components": 50},
        label="scanpy (all genes, 50 PCs)",
        family="PCA",
        input="counts",
        gene_sets=["unselected"],
        paper=False,


use rule quick_method as method_scanpy_pearson with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_scanpy_pearson"),
    output:
        result=method_output("scanpy_pearson", "result.npz"),
    params:
        script="run_scanpy_pearson.py",
        settings={"genes": 2000, "components": 50},
        label="scanpy (Pearson residuals)",
        family="PCA",
        input="counts",
        gene_sets=["unselected"],
        paper=False,
