for name, label in {"bayes": "Bayes", "bayes_extra": "Bayes + 8 weak components"}.items():
    method(
        name,
        label=label,
        family="empirical Bayes",
        script="run_bayes.py",
        quick=True,
        settings={"extra": name == "bayes_extra"},
        loadings=True,
        paper=False,
        colour="orange" if name == "bayes" else "red",
        check=name == "bayes",
        cell_series=True,
        gene_sets=("main",),
    )

method(
    "bayes_all_genes",
    label="Bayes + 8 (all genes)",
    family="empirical Bayes",
    script="run_bayes.py",
    quick=True,
    settings={"extra": True},
    paper=False,
    colour="orange",
    gene_sets=("unselected",),
)
