method(
    "amanpg",
    label="SPCA (AManPG, η = 10⁴)",
    family="sparse PCA",
    script="run_amanpg.py",
    quick=True,
    settings={"solver": "amanpg", "ridge": 1e4, "penalty_scales": {"amanpg": config["penalty_scale"]}},
    loadings=True,
    colour="green",
    curves=("penalty", "ridge"),
    gene_sets=("main", "alternative"),
)

# Other ridges are curves only: η = 0 in Figure 2, the rest in Figure S9.
for ridge, written, colour in ((0, "0", "red"), (1, "1", "blue"), (100, "10²", "orange"), (30000, "3·10⁴", "red")):
    method(
        f"amanpg_{ridge}",
        label=f"SPCA (AManPG, η = {written})",
        family="sparse PCA",
        script="run_amanpg.py",
        quick=True,
        settings={"solver": "amanpg", "ridge": ridge, "penalty_scales": {f"amanpg_{ridge}": config["penalty_scale"]}},
        embedding=False,
        colour=colour,
        curves=("ridge",) if ridge else ("penalty",),
        gene_sets=("main",) if ridge else ("main", "alternative"),
    )
