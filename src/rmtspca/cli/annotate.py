"""`rmtspca annotate`: from files of counts and a reference to labelled cells."""

from argparse import Namespace

import pandas as pd

from rmtspca.cli.files import check_outputs, opened_input, say
from rmtspca.io.anndata_parts import column_of
from rmtspca.io.h5ad_writer import write_h5ad
from rmtspca.io.stored_fit import StoredFit
from rmtspca.tools.transfer import LabelFields, transfer_labels
from rmtspca.transfer.novelty import UNLIKE


def run(arguments: Namespace) -> None:
    """Read the query, call `transfer_labels`, and write the result."""
    check_outputs([*arguments.counts, arguments.reference], [arguments.output])
    # A wrong reference or column is refused before a long read.
    reference = StoredFit.of(arguments.reference, arguments.key)
    column_of(reference.adata, arguments.labels)

    with opened_input(arguments) as opened:
        batch_key = arguments.batch_key
        if batch_key is None and reference.recipe.study:  # only a fit of `embed` takes batches
            batch_key = opened.batch_key
        transfer_labels(
            opened.adata,
            arguments.reference,
            arguments.labels,
            correct=arguments.correct,
            batch_key=batch_key,
            key_added=arguments.key_added,
            overwrite=arguments.overwrite,
            key=arguments.key,
            layer=opened.layer,
        )
        print(
            _summary(opened.adata.obs, LabelFields.under(arguments.key_added or arguments.labels))
        )
        write_h5ad(arguments.output, opened.adata)
    say(f"Wrote {arguments.output}")


def _summary(cells: pd.DataFrame, fields: LabelFields) -> str:
    """Return each label's cells and medians, and how many cells are unlike the reference."""
    by_label = cells.groupby(fields.label, observed=True).agg(
        cells=(fields.confidence, "size"),
        confidence=(fields.confidence, "median"),
        novelty=(fields.novelty, "median"),
    )
    n_unlike = (cells[fields.novelty] >= UNLIKE).sum()
    lines = [
        by_label.sort_values("cells", ascending=False).to_string(float_format="{:.2f}".format),
        f"{n_unlike:,} of {len(cells):,} cells are unlike the reference "
        f"(a novelty of {UNLIKE:g} or more)",
    ]
    n_empty = cells[fields.label].isna().sum()
    if n_empty:
        lines.append(f"{n_empty:,} cell(s) have no count in any fitted gene, and no label")
    return "\n".join(lines)
