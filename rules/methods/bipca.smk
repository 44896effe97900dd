# BiPCA gives two rows from one fit.


use rule method as method_bipca with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_bipca"),
    output:
        shrunk=method_output("bipca", "bipca_shrunk.result.npz"),
        denoised=method_output("bipca", "bipca_denoised.result.npz"),
        scaling=method_output("bipca", "scaling.npz"),
    priority: 1  # so that a run does not end on one long job
    resources:
        **needs.of(
            "method_bipca",
            # It has taken up to 2.7 GB at 2,000 genes, though only 1.9 at 10,000.
            mem_mb=linear_mb(least=3000, entries_per_mb=1.5e4),
            runtime=cubic_minutes(products_per_minute=1e9),
        ),
    params:
        script="run_bipca.py",
        rows={"bipca_shrunk": "BiPCA (shrunk)", "bipca_denoised": "BiPCA (denoised)"},
        steps={
            "bipca_shrunk": ["BiPCA", "shrunk components"],
            "bipca_denoised": ["BiPCA", "denoised counts", "SVD at its rank"],
        },
        family="PCA",
        input="counts",
        slow=True,


# On all genes it has a cap, and so takes less time.
use rule method as method_bipca_unselected with:
    input:
        cells=replicate_input("cells.npz"),
        environment=environment_input("torch"),
        stamp=stamp("method_bipca_unselected"),
    output:
        shrunk=method_output("bipca_unselected", "bipca_unselected_shrunk.result.npz"),
        denoised=method_output("bipca_unselected", "bipca_unselected_denoised.result.npz"),
    priority: 1  # so that a run does not end on one long job
    resources:
        **needs.of(
            "method_bipca_unselected",
            mem_mb=linear_mb(least=2500, entries_per_mb=5e3),
            runtime=cubic_minutes(products_per_minute=5e9),
        ),
    params:
        script="run_bipca.py",
        settings={"gene_cap": GENE_CAPS["bipca"]},
        label="BiPCA",
        rows={
            "bipca_unselected_shrunk": "BiPCA (shrunk)",
            "bipca_unselected_denoised": "BiPCA (denoised)",
        },
        family="PCA",
        input="counts",
        gene_sets=["unselected"],
        slow=True,
        paper=False,
