method(
    "amanpg",
    label="SPCA (AManPG, η = 10⁴)",
    family="sparse PCA",
    script="run_sparse_pca.py",
    quick=True,
    settings={"solver": "amanpg", "ridge": 1e4, "penalty_scales": {"amanpg": config["penalty_scale"]}},
    loadings=True,
    curves=("penalty", "ridge"),
    gene_sets=("main", "alternative"),
)

# Other ridges are curves only: η = 0 in Figure 2, the rest in Figure S9.
for ridge, written in {0: "0", 1: "1", 100: "10²", 30000: "3·10⁴"}.items():
    method(
        f"amanpg_{ridge}",
        label=f"SPCA (AManPG, η = {written})",
        family="sparse PCA",
        script="run_sparse_pca.py",
        quick=True,
        settings={"solver": "amanpg", "ridge": ridge, "penalty_scales": {f"amanpg_{ridge}": config["penalty_scale"]}},
        embedding=False,
        curves=("ridge",) if ridge else ("penalty",),
        gene_sets=("main",) if ridge else ("main", "alternative"),
    )
