method(
    "fista",
    label="SPCA (FISTA, Löwdin)",
    family="sparse PCA",
    script="run_fista.py",
    quick=True,
    colour="blue",
    check=True,
    cell_series=True,
    settings={"solver": "fista", "penalty_scales": {"fista": config["penalty_scale"]}},
    loadings=True,
    curves=("penalty",),
    gene_sets=("main", "alternative"),
)
