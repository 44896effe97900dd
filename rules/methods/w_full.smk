# PCA of the full set, read at the subsample's cells.
use rule quick_method as method_w_full with:
    input:
        cells=replicate_input("cells.npz"),
        full_set=replicate_input("full_set.npz"),
        filters=replicate_input("record.json"),
        stamp=stamp("method_w_full"),
    output:
        result=method_output("w_full", "result.npz"),
    resources:
        **needs.of("method_w_full", step="full_set_pca", quick=True),
    params:
        script="run_full_set_pca.py",
        label="PCA of the full set (W_full)",
        steps=["log-normalise", *THEN_PCA],
        family="more cells",
