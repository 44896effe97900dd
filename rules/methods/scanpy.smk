# What scanpy's users run, through scanpy itself. The first is the baseline of the track without gene selection.
for name, label, runner, n_genes in (
    ("scanpy", "scanpy (2,000 genes, 50 PCs)", "run_scanpy.py", 2000),
    ("scanpy_all_genes", "scanpy (all genes, 50 PCs)", "run_scanpy.py", None),
    ("scanpy_pearson", "scanpy (Pearson residuals)", "run_scanpy_pearson.py", 2000),
):
    method(
        name,
        label=label,
        family="PCA",
        input="counts",
        script=runner,
        settings={"genes": n_genes},
        quick=True,
        paper=False,
        colour="black" if name == "scanpy" else "",
        gene_sets=("unselected",),
    )
