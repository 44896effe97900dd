# The paper's other solvers. Those with `embedding=False` only draw a curve, in Figure 2 or S9.


use rule quick_method as method_biwhitened_pca with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_biwhitened_pca"),
    output:
        result=method_output("biwhitened_pca", "result.npz"),
    params:
        script="run_biwhitened_pca.py",
        label="Biwhitening + PCA",
        steps=["log-normalise", "biwhiten", "PCA, k components"],
        family="PCA",
        loadings=True,
        bar=False,


use rule quick_method as method_gpower with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_gpower"),
    output:
        result=method_output("gpower", "result.npz"),
        curve=method_output("gpower", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={"solver": "gpower", "penalty_scale": config["penalty_scale"]},
        label="SPCA (Gpower)",
        colour="black",
        curves=["penalty"],
        embedding=False,
        family="sparse PCA",


use rule quick_method as method_dictionary with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_dictionary"),
    output:
        result=method_output("dictionary", "dictionary.result.npz"),
        over_penalised=method_output("dictionary", "dictionary_over.result.npz"),
        curve=method_output("dictionary", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={
            "solver": "dictionary",
            "penalty_scale": config["penalty_scale"],
            "second_penalty_scale": 5,
        },
        rows={"dictionary": "SPCA (dictionary)", "dictionary_over": "SPCA (dictionary, 5 γ*)"},
        steps={
            "dictionary": solver_steps("dictionary"),
            "dictionary_over": ["log-normalise", "biwhiten", "dictionary, 5 γ*"],
        },
        colour="orange",
        loadings=True,
        curves=["penalty"],
        family="sparse PCA",


use rule quick_method as method_dictionary_counts with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_dictionary_counts"),
    output:
        result=method_output("dictionary_counts", "result.npz"),
    params:
        script="run_sparse_pca.py",
        settings={
            "solver": "dictionary",
            "scaling": "biwhitening",
            "outlier_margin": config["outlier_margin"],
            "penalty_scale": config["penalty_scale"],
        },
        label="SPCA (dictionary, on counts)",
        steps=solver_steps("dictionary")[1:],
        input="counts",
        gene_sets=["main", "alternative"],
        family="sparse PCA",


use rule quick_method as method_dictionary_zscore with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_dictionary_zscore"),
    output:
        result=method_output("dictionary_zscore", "result.npz"),
        curve=method_output("dictionary_zscore", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={
            "solver": "dictionary",
            "scaling": "gene_zscore",
            "outlier_margin": config["outlier_margin"],
            "penalty_scale": config["penalty_scale"],
        },
        label="SPCA (dictionary, gene z-scores)",
        colour="purple",
        curves=["penalty"],
        embedding=False,
        family="sparse PCA",


use rule quick_method as method_amanpg_0 with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_amanpg_0"),
    output:
        result=method_output("amanpg_0", "result.npz"),
        curve=method_output("amanpg_0", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={"solver": "amanpg", "ridge": 0, "penalty_scale": config["penalty_scale"]},
        label="SPCA (AManPG, η = 0)",
        colour="red",
        gene_sets=["main", "alternative"],
        curves=["penalty"],
        embedding=False,
        family="sparse PCA",


use rule quick_method as method_amanpg_1 with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_amanpg_1"),
    output:
        result=method_output("amanpg_1", "result.npz"),
        curve=method_output("amanpg_1", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={"solver": "amanpg", "ridge": 1, "penalty_scale": config["penalty_scale"]},
        label="SPCA (AManPG, η = 1)",
        colour="blue",
        gene_sets=["main"],
        curves=["ridge"],
        embedding=False,
        family="sparse PCA",


use rule quick_method as method_amanpg_100 with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_amanpg_100"),
    output:
        result=method_output("amanpg_100", "result.npz"),
        curve=method_output("amanpg_100", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={"solver": "amanpg", "ridge": 100, "penalty_scale": config["penalty_scale"]},
        label="SPCA (AManPG, η = 10²)",
        colour="orange",
        gene_sets=["main"],
        curves=["ridge"],
        embedding=False,
        family="sparse PCA",


use rule quick_method as method_amanpg with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_amanpg"),
    output:
        result=method_output("amanpg", "result.npz"),
        curve=method_output("amanpg", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={"solver": "amanpg", "ridge": 1e4, "penalty_scale": config["penalty_scale"]},
        label="SPCA (AManPG, η = 10⁴)",
        colour="green",
        steps=solver_steps("AManPG"),
        gene_sets=["main", "alternative"],
        loadings=True,
        curves=["penalty", "ridge"],
        family="sparse PCA",


use rule quick_method as method_amanpg_30000 with:
    input:
        cells=replicate_input("cells.npz"),
        biwhitening=replicate_input("decomposition.npz"),
        stamp=stamp("method_amanpg_30000"),
    output:
        result=method_output("amanpg_30000", "result.npz"),
        curve=method_output("amanpg_30000", "curve.npz"),
    params:
        script="run_sparse_pca.py",
        settings={"solver": "amanpg", "ridge": 30000, "penalty_scale": config["penalty_scale"]},
        label="SPCA (AManPG, η = 3·10⁴)",
        colour="red",
        gene_sets=["main"],
        curves=["ridge"],
        embedding=False,
        family="sparse PCA",
