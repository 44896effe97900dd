# The empirical-Bayes solver, with and without components from below the edge.


use rule quick_method as method_bayes with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_bayes"),
    output:
        result=method_output("bayes", "result.npz"),
    params:
        script="run_bayes.py",
        settings={"weak_components": 0},
        label="Bayes",
        family="empirical Bayes",
        colour="orange",
        gene_sets=["main"],
        loadings=True,
        check=True,
        cell_series=True,
        paper=False,


use rule quick_method as method_bayes_extra with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_bayes_extra"),
    output:
        result=method_output("bayes_extra", "result.npz"),
    params:
        script="run_bayes.py",
        settings={"weak_components": 8},
        label="Bayes + 8 weak components",
        family="empirical Bayes",
        colour="red",
        gene_sets=["main"],
        loadings=True,
        cell_series=True,
        paper=False,


use rule quick_method as method_bayes_all_genes with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_bayes_all_genes"),
    output:
        result=method_output("bayes_all_genes", "result.npz"),
    params:
        script="run_bayes.py",
        settings={"weak_components": 8},
        label="Bayes + 8 (all genes)",
        family="empirical Bayes",
        colour="orange",
        gene_sets=["unselected"],
        paper=False,
