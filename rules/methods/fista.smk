# The paper's solver, with each of its two orthogonalisations.


use rule quick_method as method_fista with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_fista"),
    output:
        result=method_output("fista", "result.npz"),
        curve=method_output("fista", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={"solver": "fista", "penalty_scale": config["penalty_scale"]},
        label="SPCA (FISTA, Löwdin)",
        steps=solver_steps("FISTA, Löwdin"),
        colour="blue",
        gene_sets=["main", "alternative"],
        loadings=True,
        curves=["penalty"],
        check=True,
        cell_series=True,
        family="sparse PCA",


use rule quick_method as method_fista_gs with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_fista_gs"),
    output:
        result=method_output("fista_gs", "result.npz"),
        curve=method_output("fista_gs", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={"solver": "fista_gs", "penalty_scale": config["penalty_scale"]},
        label="SPCA (FISTA, Gram–Schmidt)",
        steps=solver_steps("FISTA, Gram–Schmidt"),
        colour="sky",
        gene_sets=["main", "alternative"],
        loadings=True,
        curves=["penalty"],
        bar=False,
        family="sparse PCA",
