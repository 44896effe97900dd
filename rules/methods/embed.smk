# This package's two recipes, from all genes to an embedding.


use rule quick_method as method_embed with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_embed"),
    output:
        result=method_output("embed", "result.npz"),
    params:
        script="run_embed.py",
        settings={"n_comps": None},
        label="rmtspca.embed",
        family="empirical Bayes",
        colour="red",
        input="counts",
        gene_sets=["unselected"],
        paper=False,


use rule quick_method as method_paper_recipe with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_paper_recipe"),
    output:
        result=method_output("paper_recipe", "result.npz"),
    params:
        script="run_paper_recipe.py",
        settings={"genes": 2000},
        label="The paper's recipe (2,000 genes, FISTA)",
        family="sparse PCA",
        colour="blue",
        gene_sets=["unselected"],
        paper=False,
