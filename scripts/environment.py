"""Build an environment from its pinned file."""

from rmtspca.benchmark.methods.environments import environment_python, installed_versions
from rmtspca.benchmark.recording import Record, recorded, terminal


@recorded(snakemake, "environment")
def main(record: Record, earlier: dict[str, Record]) -> None:
    name = snakemake.wildcards.env
    python = environment_python(name, snakemake.params.settings["pins"], snakemake.config["cache"], terminal())
    record.details["python"], record.watched = str(python), {str(python): None}
    for package, version in installed_versions(python).items():
        record.add_rows("versions", {"environment": name, "package": package, "version": version})
