# MAGIC at its defaults, then PCA.
use rule method as method_magic with:
    input:
        cells=replicate_input("cells.npz"),
        stamp=stamp("method_magic"),
    output:
        result=method_output("magic", "result.npz"),
    params:
        script="run_magic.py",
        settings={"knn": 5, "t": 3},
        label="MAGIC",
        steps=["log-normalise", "MAGIC", *THEN_PCA],
        family="diffusion",
        slow=True,
