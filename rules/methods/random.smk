for name, gene_set in (("random", "main"), ("random_unselected", "unselected")):
    method(
        name,
        label="Random embedding",
        family="control",
        script="run_random.py",
        quick=True,
        paper=False,
        gene_sets=(gene_set,),
    )
