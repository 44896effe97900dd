# From an address to a replicate.
# `tracked` gives a rule its fingerprint, and the records of the jobs before it: see docs/architecture.md.


rule download:
    """Fetch a dataset's files into the cache, and check them. The record has their paths and digests."""
    input:
        unpack(tracked("download", fetches=True, read_by="counts")),
    output:
        record=f"{DATASET}/download/record.json",
    log:
        f"{LOGS}/{{dataset}}/download.log",
    benchmark:
        f"{BENCHMARKS}/{{dataset}}/download.tsv"
    retries: RETRIES
    localrule: True
    resources:
        **needs.of("download"),
    params:
        settings=settings.download,
    script:
        undated("../scripts/download.py")


rule counts:
    """Read those files into one matrix, with the labels kept apart."""
    input:
        unpack(tracked("counts", after=["download"])),
    output:
        counts=f"{DATASET}/counts/counts.h5ad",
        labels=f"{DATASET}/counts/labels.json",
        record=f"{DATASET}/counts/record.json",
    log:
        f"{LOGS}/{{dataset}}/counts.log",
    benchmark:
        f"{BENCHMARKS}/{{dataset}}/counts.tsv"
    retries: RETRIES
    resources:
        **needs.of("counts"),
    params:
        settings=settings.counts,
    script:
        undated("../scripts/counts.py")


rule full_set:
    """Drop poor cells and rare genes, and draw the full set, as in Figure S2."""
    input:
        unpack(tracked("full_set", after=["counts"])),
        counts=f"{DATASET}/counts/counts.h5ad",
        labels=f"{DATASET}/counts/labels.json",
    output:
        cells=f"{DATASET}/full_set/cells.npz",
        record=f"{DATASET}/full_set/record.json",
    log:
        f"{LOGS}/{{dataset}}/full_set.log",
    benchmark:
        f"{BENCHMARKS}/{{dataset}}/full_set.tsv"
    retries: RETRIES
    resources:
        **needs.of("full_set"),
    params:
        settings=settings.full_set,
    script:
        undated("../scripts/full_set.py")


rule subsample:
    """Draw a replicate, select its genes, and biwhiten it."""
    input:
        unpack(tracked("subsample", after=["full_set"])),
        full_set=f"{DATASET}/full_set/cells.npz",
    output:
        cells=f"{REPLICATE}/subsample/cells.npz",
        filtered_genes=f"{REPLICATE}/subsample/filtered_genes.npy",
        decomposition=f"{REPLICATE}/subsample/decomposition.npz",
        record=f"{REPLICATE}/subsample/record.json",
    log:
        f"{LOGS}/{UNIT}/subsample.log",
    benchmark:
        f"{BENCHMARKS}/{UNIT}/subsample.tsv"
    retries: RETRIES
    resources:
        **needs.of("subsample"),
    params:
        settings=settings.subsample,
    script:
        undated("../scripts/subsample.py")
