"""Write a replicate in every format that `replicate_input` offers."""

import json

from rmtspca.benchmark.data.stored import CellSet
from rmtspca.benchmark.methods.admission import depend_on_what_is_used
from rmtspca.benchmark.methods.inputs import write_h5ad, write_lines, write_mtx
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.common.atomic import write_text


@recorded(snakemake, "replicate_files")
def main(record: Record, earlier: dict[str, Record]) -> None:
    cells, files = CellSet.load(snakemake.input.cells), snakemake.output
    given = {"rank": earlier["subsample"].details["rank"], "seed": snakemake.params.settings["seed"]}
    for name, values in (("counts", cells.counts), ("log_normalised", cells.log_normalised())):
        write_h5ad(files[f"{name}_h5ad"], values, cells, **given)
        write_mtx(files[f"{name}_mtx"], values)
    for name in ("cells", "genes", "size_factors"):
        write_lines(files[name], getattr(cells, name))
    write_text(files.settings, json.dumps(given))
    depend_on_what_is_used(record, earlier)
