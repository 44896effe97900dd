"""Run the command of a `method(...)` under the guard."""

from rmtspca.benchmark.methods.runner import run_method

run_method(snakemake, snakemake.params.script, snakemake.params.declared_in)
