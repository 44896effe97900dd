# PCA after gene z-scores, or after another scaling. The first is the baseline of the paper's track.
BEYOND = dict(paper=False, gene_sets=["main"])
for name, own in {
    "pca": dict(label="PCA", colour="black", cell_series=True),
    "pca_50": dict(BEYOND, label="PCA (50 components)", settings={"components": 50}),
    "dyson": dict(BEYOND, label="Dyson Equalizer + PCA", settings={"scaling": "dyson"}),
    "pearson": dict(BEYOND, label="Pearson residuals + PCA", settings={"scaling": "pearson"}, input="counts"),
}.items():

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            stamp=stamp(f"method_{name}"),
        output:
            result=method_output(name, "result.npz"),
            record=method_output(name, "record.json"),
        log:
            method_log(name),
        retries: RETRIES
        group:
            "quick_methods"
        resources:
            **needs.of(f"method_{name}", quick=True),
        params:
            **own,
            family="PCA",
        script:
            guarded("run_pca.py")
