method(
    "dictionary_counts",
    label="SPCA (dictionary, on counts)",
    family="sparse PCA",
    input="counts",
    script="run_dictionary.py",
    quick=True,
    settings={
        "solver": "dictionary",
        "scaling": "biwhitening",
        "outlier_margin": config["outlier_margin"],
        "penalty_scales": {"dictionary_counts": config["penalty_scale"]},
    },
    gene_sets=("main", "alternative"),
)
