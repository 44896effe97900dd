# This package's two recipes, from all genes to an embedding.
for name, own in {
    "embed": dict(label="rmtspca.embed", family="empirical Bayes", input="counts", colour="red"),
    "paper_recipe": dict(label="The paper's recipe (2,000 genes, FISTA)", family="sparse PCA", colour="blue"),
}.items():

    rule:
        name:
            f"method_{name}"
        input:
            cells=replicate_input("cells.npz"),
            stamp=stamp(f"method_{name}"),
        output:
            result=method_output(name, "result.npz"),
            record=method_output(name, "record.json"),
        log:
            method_log(name),
        retries: RETRIES
        group:
            "quick_methods"
        resources:
            **needs.of(f"method_{name}", quick=True),
        params:
            **own,
            settings={"recipe": name},
            paper=False,
            gene_sets=["unselected"],
        script:
            guarded("run_embed.py")
