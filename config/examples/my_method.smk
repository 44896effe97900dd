# Every .smk file in rules/methods/ is found by itself. docs/adding-a-method.md has all the choices.
use rule method as my_method with:
    input:
        counts=replicate_input("counts.h5ad"),
        stamp=stamp("my_method"),  # reruns it when its code, settings or packages change
    output:
        embedding=method_output("my_method", "embedding.tsv"),
    params:
        script="my_method.py",
        label="Power + PCA",
        settings={"power": 0.5},  # `method_settings` and `sweeps` in the config change these
