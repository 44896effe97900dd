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
        gene_sets=("main",),
    )
