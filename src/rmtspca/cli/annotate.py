"""`rmtspca annotate`: from a file of counts and a reference to labelled cells."""

from argparse import Namespace

from rmtspca.cli.embed_input import counts_of, with_the_rest
from rmtspca.cli.outputs import check_outputs, say, write_h5ad
from rmtspca.common.progress import working
from rmtspca.io.stored_fit import annotations_of, fitted_recipe
from rmtspca.tools.transfer import labels_for, store_labels
from rmtspca.tools.values import column_of


def annotate(arguments: Namespace) -> int:
    check_outputs([arguments.counts, arguments.reference], [arguments.output])
    reference = annotations_of(arguments.reference, arguments.key, with_cells=True)
    (
        fitted_recipe(reference, key=arguments.key),
        column_of(reference, arguments.labels),
    )  # any error, before a long read
    say(f"Reading {arguments.counts} …")
    with counts_of(arguments) as (query, values):
        print(f"Read {query.n_obs:,} cells × {query.n_vars:,} genes", flush=True)
        given = (
            arguments.labels,
            arguments.batch_key,
            arguments.key_added,
            arguments.overwrite,
            arguments.key,
        )
        columns, embedding = labels_for(query, values, reference, *given)
        whole_file = with_the_rest(query, arguments.counts)
        store_labels(query, columns, embedding, arguments.key)
        label, confidence, novelty = columns
        summary = query.obs.groupby(label, observed=True).agg(
            cells=(confidence, "size"),
            confidence=(confidence, "median"),
            novelty=(novelty, "median"),
        )
        print(summary.sort_values("cells", ascending=False).round(2).to_string())
        with working():
            write_h5ad(
                arguments.output, query, {} if whole_file else {"X": values}, source=whole_file
            )
    say(f"Wrote {arguments.output}")
    return 0
