method(
    "gpower",
    label="SPCA (Gpower)",
    family="sparse PCA",
    script="run_gpower.py",
    quick=True,
    colour="black",
    settings={"solver": "gpower", "penalty_scales": {"gpower": config["penalty_scale"]}},
    embedding=False,
    curves=("penalty",),
)
