"""Set a method's cell and gene scales beside those of biwhitening."""

from rmtspca.benchmark.data.stored import CellSet, load_arrays
from rmtspca.benchmark.recording import Record, recorded
from rmtspca.benchmark.scores.scalings import compare_scales
from rmtspca.common.errors import InputError


@recorded(snakemake, "compare_scales")
def main(record: Record, earlier: dict[str, Record]) -> None:
    if not (theirs := load_arrays(snakemake.input.scales)):
        raise InputError("The method declares `scaling=True`, but saved no scales.")
    summary, record.tables["scales"] = compare_scales(CellSet.load(snakemake.input.cells).counts, theirs)
    record.add_rows("scalings", summary)
