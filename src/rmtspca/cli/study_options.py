"""The options of `rmtspca annotate` and `rmtspca denoise`."""

from typing import Any

from rmtspca.cli.embed_options import FORMATS, add_batch_key, add_reading, user_path


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "annotate",
        help="label new cells after a reference",
        description="Put the query's cells into the reference's fit, less their own batch effect, and give each the "
        "label of its neighbours there, with a confidence and a score for how unlike the reference it is.",
        epilog="Example: rmtspca annotate new.h5ad --reference atlas.h5ad --labels cell_type -o labelled.h5ad",
    )
    add = parser.add_argument
    add("counts", type=user_path, metavar="QUERY", help=FORMATS)
    add(
        "--reference",
        type=user_path,
        required=True,
        metavar="REF.h5ad",
        help="an h5ad or zarr after embed",
    )
    add(
        "--labels",
        required=True,
        metavar="COLUMN",
        help="the column of the reference's cells to carry over",
    )
    add(
        "-o",
        "--output",
        type=user_path,
        required=True,
        metavar="OUT.h5ad",
        help="the query, with three new columns",
    )
    add_batch_key(add, "are each corrected (the reference's column if the query has it)")
    add("--key-added", metavar="NAME", help="the name of the new column (that of --labels)")
    add("--overwrite", action="store_true", help="replace that column if the query has it")
    add("--key", metavar="NAME", help="the key_added of the reference's fit, if it was given one")
    add_reading(parser)

    parser = commands.add_parser(
        "denoise",
        help="estimate each gene's expected count in each cell",
        description="Estimate each gene's expected count at the median depth. It uses the fit that the file holds, and "
        "makes one if there is none. The values are for plots: test differential expression on the counts.",
        epilog="Example: rmtspca denoise cells.h5ad -o denoised.h5ad --genes CD4,NKG7",
    )
    add = parser.add_argument
    add("counts", type=user_path, metavar="COUNTS", help=FORMATS)
    add(
        "-o",
        "--output",
        type=user_path,
        required=True,
        metavar="OUT.h5ad",
        help='the counts, with layers["denoised"]',
    )
    add(
        "--genes",
        action="append",
        metavar="A,B",
        help="only these genes, as columns such as A_denoised of obs",
    )
    add(
        "--smooth",
        action="store_true",
        help="the prediction from the embedding alone, without the cell's own count",
    )
    add_batch_key(add, "the new fit takes out")
    add(
        "--remove-batch", action="store_true", help="take the batches' effect out of the values too"
    )
    add_reading(parser)
