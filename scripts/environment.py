"""Build an environment from its pinned file."""

from rmtspca.benchmark.methods.environments import environment_python, installed_versions
from rmtspca.benchmark.recording import Record, recorded, terminal
from rmtspca.common.atomic import write_text


@recorded(snakemake, "environment")
def main(record: Record, earlier: dict[str, Record]) -> None:
    """List the environment's packages, and note in the record where its Python is."""
    name = snakemake.wildcards.env
    python = environment_python(name, snakemake.params.pins, snakemake.config["cache"], terminal())
    record.details["python"] = str(python)
    record.watch([python.parents[1] / "pyvenv.cfg"])  # so that a deleted one is built again

    versions = installed_versions(python)
    lines = [f"{package}=={version}\n" for package, version in versions.items()]
    write_text(snakemake.output.packages, "".join(lines))
    for package, version in versions.items():
        record.add_rows("versions", {"environment": name, "package": package, "version": version})
