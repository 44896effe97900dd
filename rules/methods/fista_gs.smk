method(
    "fista_gs",
    label="SPCA (FISTA, Gram–Schmidt)",
    family="sparse PCA",
    script="run_fista.py",
    quick=True,
    colour="sky",
    bar=False,
    settings={"solver": "fista_gs", "penalty_scales": {"fista_gs": config["penalty_scale"]}},
    loadings=True,
    curves=("penalty",),
    gene_sets=("main", "alternative"),
)
