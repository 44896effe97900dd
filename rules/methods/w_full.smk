method(
    "w_full",
    label="PCA of the full set (W_full)",
    family="more cells",
    script="run_w_full.py",
    quick=True,
    full_set=True,
)
