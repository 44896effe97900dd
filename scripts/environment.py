"""Build an environment from its pinned file."""

from rmtspca.benchmark.methods.environments import environment_python, installed_versions
from rmtspca.benchmark.recording import Record, recorded, terminal
from rmtspca.common.atomic import write_text


@recorded(snakemake, "environment")
def main(record: Record, earlier: dict[str, Record]) -> None:
    name = snakemake.wildcards.env
    python = environment_python(name, snakemake.params.pins, snakemake.config["cache"], terminal())
    record.details["python"], versions = str(python), installed_versions(python)
    record.watch([python.parents[1] / "pyvenv.cfg"])
    write_text(
        snakemake.output.packages,
        "".join(f"{package}=={found}\n" for package, found in versions.items()),
    )
    record.add_rows(
        "versions",
        *({"environment": name, "package": key, "version": versions[key]} for key in versions),
    )
