# Measurements. The metrics themselves are in metrics/.


rule reference:
    """Find the outlier eigenspaces of the full and the held-out set."""
    input:
        unpack(tracked("reference", after=["full_set", "subsample"])),
        full_set=f"{DATASET}/full_set/cells.npz",
        cells=f"{REPLICATE}/subsample/cells.npz",
        filtered_genes=f"{REPLICATE}/subsample/filtered_genes.npy",
    output:
        eigenspaces=f"{REPLICATE}/reference/eigenspaces.npz",
        record=f"{REPLICATE}/reference/record.json",
    log:
        f"{LOGS}/{UNIT}/reference.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/reference.tsv"
    retries: RETRIES
    resources:
        **needs.of("reference"),
    params:
        settings=settings.reference,
    script:
        undated("../scripts/reference.py")


rule spectrum:
    """Compare four scalings with the Marchenko–Pastur law."""
    input:
        unpack(tracked("spectrum", after=["subsample"])),
        cells=f"{REPLICATE}/subsample/cells.npz",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
    output:
        record=f"{REPLICATE}/spectrum/record.json",
    log:
        f"{LOGS}/{UNIT}/spectrum.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/spectrum.tsv"
    retries: RETRIES
    resources:
        **needs.of("spectrum"),
    params:
        settings=settings.spectrum,
    script:
        undated("../scripts/spectrum.py")


rule score:
    """Apply each metric to one method on one replicate. The record holds the rows."""
    input:
        unpack(tracked("score", plan.before_score, also=plan.metric_files)),
        rows=lambda wildcards: expand(
            f"{REPLICATE}/methods/{{method}}/{{row}}.npz", row=plan.scored_rows(wildcards), **wildcards
        ),
        curve=branch(plan.has_curve, then=[f"{REPLICATE}/methods/{{method}}/_curve.npz"], otherwise=[]),
        eigenspaces=branch(plan.has_reference, then=[f"{REPLICATE}/reference/eigenspaces.npz"], otherwise=[]),
        cells=f"{REPLICATE}/subsample/cells.npz",
        whole=branch(plan.is_half, then=[f"{DATASET}/all/{{replicate}}/subsample/cells.npz"], otherwise=[]),
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        labels=f"{DATASET}/counts/labels.json",
    output:
        record=f"{REPLICATE}/scores/{{method}}/record.json",
    log:
        f"{LOGS}/{UNIT}/scores/{{method}}.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/scores/{{method}}.tsv"
    retries: RETRIES
    group:
        "scores"
    resources:
        **needs.of("score"),
        turn=1,
    params:
        settings=settings.score,
        files=unwatched({name: metric.file for name, metric in plan.metrics.items()}),
    script:
        undated("../scripts/score.py")


rule umaps:
    """Lay out each method's embedding of one replicate in two dimensions, to be looked at and never scored."""
    input:
        unpack(tracked("umaps", plan.before_umap)),
        rows=lambda wildcards: [
            f"{REPLICATE}/methods/{method.name}/{row}.npz".format(**wildcards)
            for method in plan.embedders(wildcards)
            for row in method.rows
        ],
        labels=f"{DATASET}/counts/labels.json",
    output:
        record=f"{REPLICATE}/umaps/record.json",
    log:
        f"{LOGS}/{UNIT}/umaps.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/umaps.tsv"
    retries: RETRIES
    resources:
        **needs.of("umaps"),
    params:
        settings=settings.umap,
    script:
        undated("../scripts/umaps.py")


rule compare_scales:
    """Set a method's cell and gene scales beside those of biwhitening, for Figure S6."""
    input:
        unpack(tracked("compare_scales", plan.before_scales)),
        scales=f"{REPLICATE}/methods/{{method}}/_scaling.npz",
        cells=f"{REPLICATE}/subsample/cells.npz",
    output:
        record=f"{REPLICATE}/compare_scales/{{method}}/record.json",
    log:
        f"{LOGS}/{UNIT}/compare_scales/{{method}}.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/compare_scales/{{method}}.tsv"
    retries: RETRIES
    resources:
        **needs.of("spectrum"),
    script:
        undated("../scripts/compare_scales.py")


rule check:
    """Set the label-free check beside the held-out noise reduction."""
    input:
        unpack(tracked("check", after=["subsample", "reference"], also=plan.scripts_of("check").values())),
        cells=f"{REPLICATE}/subsample/cells.npz",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        eigenspaces=f"{REPLICATE}/reference/eigenspaces.npz",
    output:
        record=f"{REPLICATE}/check/record.json",
    log:
        f"{LOGS}/{UNIT}/check.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/check.tsv"
    retries: RETRIES
    resources:
        **needs.of("check"),
    params:
        settings=settings.check,
        scripts=unwatched(plan.scripts_of("check")),
    script:
        undated("../scripts/check.py")


rule cell_series:
    """Classify the same cells after fits on more and more cells."""
    input:
        unpack(
            tracked("cell_series", ["counts", "full_set", "subsample"], also=plan.scripts_of("cell_series").values())
        ),
        full_set=f"{DATASET}/full_set/cells.npz",
        cells=f"{REPLICATE}/subsample/cells.npz",
        filtered_genes=f"{REPLICATE}/subsample/filtered_genes.npy",
        labels=f"{DATASET}/counts/labels.json",
    output:
        record=f"{REPLICATE}/cell_series/record.json",
    log:
        f"{LOGS}/{UNIT}/cell_series.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/cell_series.tsv"
    retries: RETRIES
    resources:
        **needs.of("cell_series"),
    params:
        settings=settings.cell_series,
        scripts=unwatched(plan.scripts_of("cell_series")),
    script:
        undated("../scripts/cell_series.py")


rule spiked_models:
    """Simulate the mixtures of Figure S1."""
    input:
        unpack(tracked("spiked_models")),
    output:
        eigenvalues=f"{RESULTS}/tables/detail/spiked_eigenvalues.tsv",
        predictions=f"{RESULTS}/tables/detail/spiked_predictions.tsv",
        record=f"{WORK}/_spiked_models/record.json",
    log:
        f"{LOGS}/_spiked_models.log",
    resources:
        **needs.small(mem_mb=2000),
    params:
        settings=settings.spiked_models,
    script:
        undated("../scripts/spiked_models.py")
