"""Check a plain rule's output against the contract, and store it as every method's is."""

from pathlib import Path

from rmtspca.benchmark.freshness.digests import file_digest
from rmtspca.benchmark.methods.admission import admit
from rmtspca.benchmark.methods.contract import accept
from rmtspca.benchmark.recording import Record, recorded

settings = snakemake.params.settings


@recorded(snakemake, "method", method=settings["name"])
def main(record: Record, earlier: dict[str, Record]) -> None:
    admit(settings["name"], earlier["subsample"], settings["integer_counts"])
    record.watched = {path: file_digest(Path(path)) for path in snakemake.input.written}
    record.benchmark = settings["benchmark"].format_map(record.keys)
    record.provenance["code"] = "a plain rule"
    for names, target in zip(settings["files"].values(), snakemake.output.rows, strict=True):
        files = {kind: record.path.with_name(name) for kind, name in names.items()}
        accept(files, Path(snakemake.input.cells), Path(target), with_loadings=True)
