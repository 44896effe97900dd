# PCA after gene z-scores, or after another scaling. Without a number of `components`, it has as
# many as biwhitening finds.


# The baseline of the paper's track.
use rule quick_method as method_pca with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_pca"),
    output:
        result=method_output("pca", "result.npz"),
    params:
        script="run_pca.py",
        settings={"components": None},
        label="PCA",
        steps=["log-normalise", *THEN_PCA],
        family="PCA",
        colour="black",
        cell_series=True,


use rule quick_method as method_pca_50 with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_pca_50"),
    output:
        result=method_output("pca_50", "result.npz"),
    params:
        script="run_pca.py",
        settings={"components": 50},
        label="PCA (50 components)",
        family="PCA",
        gene_sets=["main"],
        paper=False,


use rule quick_method as method_dyson with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_dyson"),
    output:
        result=method_output("dyson", "result.npz"),
    params:
        script="run_dyson.py",
        label="Dyson Equalizer + PCA",
        family="PCA",
        gene_sets=["main"],
        paper=False,


use rule quick_method as method_pearson with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_pearson"),
    output:
        result=method_output("pearson", "result.npz"),
    params:
        script="run_pearson.py",
        label="Pearson residuals + PCA",
        family="PCA",
        input="counts",
        gene_sets=["main"],
        paper=False,
