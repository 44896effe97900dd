method(
    "dictionary_zscore",
    label="SPCA (dictionary, gene z-scores)",
    family="sparse PCA",
    script="run_dictionary.py",
    quick=True,
    colour="purple",
    settings={
        "solver": "dictionary",
        "scaling": "gene_zscore",
        "outlier_margin": config["outlier_margin"],
        "penalty_scales": {"dictionary_zscore": config["penalty_scale"]},
    },
    embedding=False,
    curves=("penalty",),
)
