"""Where `denoise` puts its results in an AnnData, and which fields there it made."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import anndata
import numpy as np

from rmtspca.common.errors import InputError
from rmtspca.io.anndata_parts import set_column
from rmtspca.linalg.matrices import Array

FORMAT = 1  # of uns["denoised"]


@dataclass(frozen=True)
class DenoisedFields:
    """The fields of one call of `denoise`.

    `name` is its `key_added`. `genes` are the positions of the chosen genes, each of which gets a
    column of `obs`, or None for all genes, which get a layer.
    """

    adata: anndata.AnnData
    name: str
    genes: Array | None

    def require_replaceable(self) -> None:
        """Refuse to replace any field that `denoise` did not make."""
        record = self._record()
        if record is not None and "fields" not in record:  # 0.3.0 did not list what it made
            return
        made = set(record["fields"]) if record else set()
        for group, name in self._places():
            if name in getattr(self.adata, group) and f"{group}/{name}" not in made:
                raise InputError(
                    f"{group}[{name!r}] is there already, and denoise did not make it. "
                    "Delete it, or set `key_added` to another name."
                )

    def store(self, values: Any, explained: Array, settings: dict[str, Any]) -> None:
        """Store cells × genes values, each gene's explained share, and the settings."""
        made = {f"{group}/{name}" for group, name in self._places()}
        record = self._record()
        if record is not None:
            made |= set(record.get("fields", self._fields_of_an_unlisted_record()))
        self.adata.uns[self.name] = {"format": FORMAT, "fields": sorted(made), **settings}
        self._store_explained(explained)
        if self.genes is None:
            self.adata.layers[self.name] = values
            return
        for heading, column in zip(self._headings(), values.T, strict=True):
            set_column(self.adata, "obs", heading, column)

    def _store_explained(self, explained: Array) -> None:
        """Set the column of `var`, keeping what an earlier call found for other genes."""
        heading = f"{self.name}_explained"
        column = np.full(self.adata.n_vars, np.nan, np.float32)
        if heading in self.adata.var.columns:
            column[:] = self.adata.var[heading]
        column[slice(None) if self.genes is None else self.genes] = explained
        set_column(self.adata, "var", heading, column)

    def _record(self) -> dict[str, Any] | None:
        """Return the entry of `uns` that an earlier call left under this name, if there is one."""
        record = self.adata.uns.get(self.name)
        # Every release has stored these two entries, and a fit's summary has no "smooth".
        if not (isinstance(record, Mapping) and {"format", "smooth"} <= set(record)):
            return None
        if "fields" in record:  # which `read_lazy` leaves on disk
            return {**record, "fields": np.asarray(record["fields"]).tolist()}
        return dict(record)

    def _fields_of_an_unlisted_record(self) -> list[str]:
        """Return the fields that a call of 0.3.0, which listed none, may have made by this name."""
        columns = [name for name in self.adata.obs.columns if str(name).endswith(f"_{self.name}")]
        layers = [f"layers/{self.name}"] if self.name in self.adata.layers else []
        return layers + [f"obs/{name}" for name in columns]

    def _places(self) -> list[tuple[str, str]]:
        """Return the group and the name of each field that is to be written."""
        shared = [("uns", self.name), ("var", f"{self.name}_explained")]
        if self.genes is None:
            return [("layers", self.name), *shared]
        return [("obs", heading) for heading in self._headings()] + shared

    def _headings(self) -> list[str]:
        """Return the names of the chosen genes' columns. An h5ad file takes no / in those."""
        return [
            f"{gene}_{self.name}".replace("/", "_") for gene in self.adata.var_names[self.genes]
        ]
