method(
    "gpower",
    label="SPCA (Gpower)",
    family="sparse PCA",
    script="run_sparse_pca.py",
    quick=True,
    settings={"solver": "gpower", "penalty_scales": {"gpower": config["penalty_scale"]}},
    embedding=False,
    curves=("penalty",),
)
