method(
    "random",
    label="Random embedding",
    family="control",
    script="run_random.py",
    quick=True,
    paper=False,
    gene_sets=("main",),
)
