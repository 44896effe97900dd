# From an address to a replicate. Beside its outputs, each job writes a record of how it went.
from rmtspca.benchmark.planning.method_rules import REPLICATE_FILES


rule download:
    """Fetch a dataset's files into the cache, and check them. The record has their paths."""
    input:
        stamp=stamp("download"),
    output:
        record=f"{DATASET}/download/record.json",
    log:
        f"{LOGS}/{{dataset}}/download.log",
    retries: RETRIES
    localrule: True
    resources:
        **needs.of("download"),
    params:
        sources=lambda wildcards: file_sources(plan.datasets[wildcards.dataset]),
    script:
        "../scripts/download.py"


# What a `module` statement puts before every path.
PREFIX = str(rules.download.output.record).rpartition(WORK)[0]


rule counts:
    """Read those files into one matrix, with the labels kept apart."""
    input:
        files=f"{DATASET}/download/record.json",
        stamp=stamp("counts"),
    output:
        counts=f"{DATASET}/counts/counts.h5ad",
        labels=f"{DATASET}/counts/labels.json",
        record=f"{DATASET}/counts/record.json",
    log:
        f"{LOGS}/{{dataset}}/counts.log",
    retries: RETRIES
    resources:
        **needs.of("counts"),
    params:
        reader=of_dataset("reader"),
        labels=of_dataset("labels"),
        batch=of_dataset("batch"),
        parts=of_dataset("parts"),
        simulate=of_dataset("simulate"),
        expected=of_dataset("expected"),
        labelled=lambda wildcards: plan.is_labelled(wildcards.dataset),
    script:
        "../scripts/counts.py"


rule full_set:
    """Drop poor cells and rare genes, and draw the full set, as in Figure S2."""
    input:
        counts=f"{DATASET}/counts/counts.h5ad",
        labels=f"{DATASET}/counts/labels.json",
        stamp=stamp("full_set"),
    output:
        cells=f"{DATASET}/full_set/cells.npz",
        record=f"{DATASET}/full_set/record.json",
    log:
        f"{LOGS}/{{dataset}}/full_set.log",
    retries: RETRIES
    resources:
        **needs.of("full_set"),
    params:
        qc=of_dataset("qc"),
        expected=of_dataset("expected"),
        cells=config["full_set_cells"],
        min_cell_percent=config["filters"]["min_cell_percent"],
        seed=config["seed"],
    script:
        "../scripts/full_set.py"


rule subsample:
    """Draw a replicate, select its genes, and biwhiten it."""
    input:
        full_set=f"{DATASET}/full_set/cells.npz",
        labels=f"{DATASET}/counts/labels.json",
        stamp=stamp("subsample"),
    output:
        cells=f"{REPLICATE}/subsample/cells.npz",
        filtered_genes=f"{REPLICATE}/subsample/filtered_genes.npy",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        settings=f"{REPLICATE}/subsample/settings.json",
        cases=f"{REPLICATE}/subsample/cases.json",
        record=f"{REPLICATE}/subsample/record.json",
    log:
        f"{LOGS}/{UNIT}/subsample.log",
    retries: RETRIES
    resources:
        **needs.of("subsample"),
    params:
        cells=lambda wildcards: plan.cells(wildcards.dataset, Unit.of(wildcards).track),
        denoised_genes=lambda wildcards: (
            config["studies"]["denoised_genes"] if wildcards.genes == "denoising" else None
        ),
        filters=config["filters"],
        outlier_margin=config["outlier_margin"],
        seed=config["seed"],
    script:
        "../scripts/subsample.py"


checkpoint replicate_files:
    """Write the replicate as h5ad, Matrix Market and text.

    It is a checkpoint, as a rule with no guard must not start if this failed.
    """
    input:
        cells=f"{REPLICATE}/subsample/cells.npz",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        settings=f"{REPLICATE}/subsample/settings.json",
        stamp=stamp("replicate_files"),
    output:
        files=[f"{REPLICATE}/replicate_files/{name}" for name in REPLICATE_FILES],
        record=f"{REPLICATE}/replicate_files/record.json",
    log:
        f"{LOGS}/{UNIT}/replicate_files.log",
    retries: RETRIES
    resources:
        **needs.of("replicate_files"),
    script:
        "../scripts/replicate_files.py"


checkpoint full_set_files:
    """Write one such file of the full set, on the replicate's genes. These are large."""
    input:
        full_set=f"{DATASET}/full_set/cells.npz",
        cells=f"{REPLICATE}/subsample/cells.npz",
        filters=f"{REPLICATE}/subsample/record.json",
        stamp=stamp("full_set_files"),
    output:
        files=[f"{REPLICATE}/full_{{file}}/full_{{file}}"],
        record=f"{REPLICATE}/full_{{file}}/record.json",
    log:
        f"{LOGS}/{UNIT}/full_{{file}}.log",
    retries: RETRIES
    resources:
        **needs.of("reference"),
    script:
        "../scripts/replicate_files.py"
