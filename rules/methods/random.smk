# The control of the first two tracks.


use rule quick_method as method_random with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_random"),
    output:
        result=method_output("random", "result.npz"),
    params:
        script="run_random.py",
        label="Random embedding",
        family="control",
        gene_sets=["main"],
        paper=False,


use rule quick_method as method_random_unselected with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_random_unselected"),
    output:
        result=method_output("random_unselected", "result.npz"),
    params:
        script="run_random.py",
        label="Random embedding",
        family="control",
        gene_sets=["unselected"],
        paper=False,
