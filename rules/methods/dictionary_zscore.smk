method(
    "dictionary_zscore",
    label="SPCA (dictionary, gene z-scores)",
    family="sparse PCA",
    script="run_sparse_pca.py",
    quick=True,
    settings={
        "solver": "dictionary",
        "scaling": "gene_zscore",
        "outlier_margin": config["outlier_margin"],
        "penalty_scales": {"dictionary_zscore": config["penalty_scale"]},
    },
    embedding=False,
    curves=("penalty",),
)
