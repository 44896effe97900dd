method(
    "dictionary",
    rows={"dictionary": "SPCA (dictionary)", "dictionary_over": "SPCA (dictionary, 5 γ*)"},
    family="sparse PCA",
    script="run_dictionary.py",
    quick=True,
    colour="orange",
    settings={"solver": "dictionary", "penalty_scales": {"dictionary": config["penalty_scale"], "dictionary_over": 5}},
    loadings=True,
    curves=("penalty",),
)
