# This package's two recipes, from counts to an embedding.
method(
    "embed",
    label="rmtspca.embed",
    family="empirical Bayes",
    input="counts",
    script="run_embed.py",
    quick=True,
    paper=False,
    colour="red",
    gene_sets=("unselected",),
)

method(
    "paper_recipe",
    label="The paper's recipe (2,000 genes, FISTA)",
    family="sparse PCA",
    script="run_paper_recipe.py",
    quick=True,
    paper=False,
    colour="blue",
    gene_sets=("unselected",),
)
