"""`rmtspca denoise`: from files of counts to expected counts."""

from argparse import Namespace

import anndata
import pandas as pd

from rmtspca.cli.files import check_outputs, opened_input, say
from rmtspca.common.memory import memory_limit
from rmtspca.io.h5ad_writer import write_h5ad
from rmtspca.io.opening import OpenedCells
from rmtspca.io.stored_fit import Keys, StoredFit, holds_fit
from rmtspca.linalg.on_disk import as_chunks
from rmtspca.tools.denoising import BYTES_PER_DENOISED_VALUE, denoise, layer_of_counts

MAX_SHARE_OF_MEMORY = 0.25  # that the result may take; a larger one is written as it is made
CELLS_PER_BLOCK = 2000  # of the Dask array that it is then made from


def run(arguments: Namespace) -> None:
    """Read the counts, call `denoise`, and write the result."""
    check_outputs(arguments.counts, [arguments.output])
    with opened_input(arguments) as opened:
        adata = opened.adata
        genes = arguments.genes and _gene_names(arguments.genes, adata.var_names)
        layer = _layer_to_denoise(opened, arguments)
        if genes is None:
            _make_lazy_if_large(adata, layer)
        denoise(
            adata,
            genes=genes,
            smooth=arguments.smooth,
            remove_batch=arguments.remove_batch,
            batch_key=arguments.batch_key or opened.batch_key,
            layer=layer,
            key=arguments.key,
            key_added=arguments.key_added,
        )
        write_h5ad(arguments.output, adata)
    explained = adata.var[f"{arguments.key_added}_explained"].dropna()
    print(f"{(explained > 0).sum():,} of {explained.size:,} genes follow the embedding")
    say(f"Wrote {arguments.output}")


def _gene_names(given: list[str], var_names: pd.Index) -> list[str]:
    """Split the values of --genes at commas, unless a value is itself the name of a gene."""
    names = []
    for text in given:
        names += [text] if text in var_names else text.split(",")
    return [name.strip() for name in names if name.strip()]


def _layer_to_denoise(opened: OpenedCells, arguments: Namespace) -> str | None:
    """Return the layer that the user names, or else the stored fit's, or else the reader's."""
    if arguments.layer is None and holds_fit(opened.adata, Keys.under(arguments.key)):
        return layer_of_counts(StoredFit.of(opened.adata, arguments.key)) or opened.layer
    return opened.layer


def _make_lazy_if_large(adata: anndata.AnnData, layer: str | None) -> None:
    """Turn the counts into a Dask array if the result is large, so that it comes out lazy."""
    counts = adata.X if layer is None else adata.layers[layer]
    is_small = (
        BYTES_PER_DENOISED_VALUE * adata.n_obs * adata.n_vars < MAX_SHARE_OF_MEMORY * memory_limit()
    )
    if is_small or as_chunks(counts) is not None:
        return
    import dask.array  # which small inputs never need

    # Blocks of whole rows, which stay sparse. Without a name, Dask does not hash the matrix.
    lazy = dask.array.from_array(
        counts, (CELLS_PER_BLOCK, -1), name=False, asarray=False, meta=counts[:0, :0]
    )
    if layer is None:
        adata.X = None  # or anndata would copy the values into the old matrix
        adata.X = lazy
    else:
        adata.layers[layer] = lazy
