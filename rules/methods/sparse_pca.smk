# The paper's other solvers, as name: (settings, declaration). Those with no embedding only draw curves.
CURVE = dict(embedding=False, curves=["penalty"])
RIDGE = dict(embedding=False, curves=["ridge"], gene_sets=["main"])
SCORED, TWO_SETS = dict(loadings=True, curves=["penalty"]), dict(gene_sets=["main", "alternative"])
DICTIONARY = {"solver": "dictionary", "outlier_margin": config["outlier_margin"]}
TWO_PENALTIES = {"dictionary": "SPCA (dictionary)", "dictionary_over": "SPCA (dictionary, 5 γ*)"}
SOLVERS = {
    "biwhitened_pca": ({"solver": "pca"}, dict(label="Biwhitening + PCA", family="PCA", loadings=True, bar=False)),
    "gpower": ({"solver": "gpower"}, dict(CURVE, label="SPCA (Gpower)", colour="black")),
    "dictionary": (DICTIONARY, dict(SCORED, rows=TWO_PENALTIES, colour="orange")),
    "dictionary_counts": (
        DICTIONARY | {"scaling": "biwhitening"},
        dict(TWO_SETS, label="SPCA (dictionary, on counts)", input="counts"),
    ),
    "dictionary_zscore": (
        DICTIONARY | {"scaling": "gene_zscore"},
        dict(CURVE, label="SPCA (dictionary, gene z-scores)", colour="purple"),
    ),
} | {
    name: ({"solver": "amanpg", "ridge": ridge}, dict(own, label=f"SPCA (AManPG, η = {written})", colour=colour))
    for name, ridge, written, colour, own in (
        ("amanpg", 1e4, "10⁴", "green", dict(SCORED | TWO_SETS, curves=["penalty", "ridge"])),
        ("amanpg_0", 0, "0", "red", CURVE | TWO_SETS),
        ("amanpg_1", 1, "1", "blue", RIDGE),
        ("amanpg_100", 100, "10²", "orange", RIDGE),
        ("amanpg_30000", 30000, "3·10⁴", "red", RIDGE),
    )
}

for name, (settings, own) in SOLVERS.items():
    scales = {row: 5 if row == "dictionary_over" else config["penalty_scale"] for row in own.get("rows", [name])}
    scales = {} if settings["solver"] == "pca" else scales

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            biwhitening=replicate_input("decomposition.npz"),
            stamp=stamp(f"method_{name}"),
        output:
            rows=[method_output(name, f"{row}.result.npz") for row in own.get("rows", [name])],
            curve=method_output(name, "curve.npz"),
            record=method_output(name, "record.json"),
        log:
            method_log(name),
        retries: RETRIES
        group:
            "quick_methods"
        resources:
            **needs.of(f"method_{name}", quick=True),
        params:
            **{"family": "sparse PCA", "settings": settings | {"penalty_scales": scales}} | own,
            grid=penalty_grid if "curves" in own else [],
        script:
            guarded("run_sparse_pca.py")
