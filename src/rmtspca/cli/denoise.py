"""`rmtspca denoise`: from a file of counts to expected counts, which are written a chunk at a time."""

import shutil
from argparse import Namespace

import anndata

from rmtspca.cli.embed_input import counts_of, with_the_rest
from rmtspca.cli.outputs import check_outputs, say, write_h5ad
from rmtspca.common.errors import InputError
from rmtspca.common.progress import working
from rmtspca.preprocessing.values import DESCRIPTIONS
from rmtspca.tools.denoising import computed, denoised, gene_places, require_room, store_denoised

NAME = "denoised"


def denoise(arguments: Namespace) -> int:
    check_outputs([arguments.counts], [arguments.output])
    say(f"Reading {arguments.counts} …")
    with counts_of(arguments) as (adata, counts):
        print(f"Read {adata.n_obs:,} cells × {adata.n_vars:,} genes", flush=True)
        if (kind := adata.uns["values"]) not in ("counts", "fractional"):
            raise InputError(
                f"denoise takes counts, and the matrix holds {DESCRIPTIONS[kind]}. Set `layer` to them."
            )
        chosen = gene_places(adata, arguments.genes and _names(arguments.genes, adata))
        if chosen is None:
            _require_disk(adata, arguments)
        else:
            require_room(adata, chosen)
        whole_file = with_the_rest(adata, arguments.counts)
        with working():
            found = denoised(
                adata,
                counts,
                chosen,
                arguments.smooth,
                arguments.remove_batch,
                arguments.batch_key,
                None,
            )
            store_denoised(
                adata, found, None if chosen is None else computed(found.values), None, NAME
            )
            layer = {f"layers/{NAME}": found.values} if chosen is None else {}
            write_h5ad(
                arguments.output,
                adata,
                ({} if whole_file else {"X": counts}) | layer,
                tuple(layer),
                whole_file,
            )
    print(f"{(found.explained > 0).sum():,} of {found.explained.size:,} genes follow the embedding")
    say(f"Wrote {arguments.output}")
    return 0


def _names(given: list[str], adata: anndata.AnnData) -> list[str]:
    """A name that holds a comma can be given by itself."""
    lists = [[text] if text in adata.var_names else text.split(",") for text in given]
    return [name.strip() for names in lists for name in names if name.strip()]


def _require_disk(adata: anndata.AnnData, arguments: Namespace) -> None:
    folder = next(parent for parent in arguments.output.absolute().parents if parent.exists())
    if (size := 4 * adata.n_obs * adata.n_vars) > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"A result of {adata.n_obs:,} cells × {adata.n_vars:,} genes takes {size / 1e9:.3g} GB, and {folder} has "
            f"{free / 1e9:.3g} GB free. Choose some genes with `genes`, or another disk."
        )
