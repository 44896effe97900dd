"""What a figure needs of the config. Each function raises `NotRun` with the key that is lacking."""

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.catalogue import NotRun


def require_role(tables: Tables, role: str) -> None:
    """Check that the run has the gene set with this key in the config's `gene_sets`."""
    if role not in set(tables["gene_sets"]["role"]):
        raise NotRun(f"`gene_sets.{role}` is null.")


def labelled_datasets(tables: Tables) -> list[str]:
    """Return the datasets that have labels, of which there must be one."""
    datasets = list(tables.select("datasets", labelled=True)["dataset"])
    if not datasets:
        raise NotRun("No entry of `datasets` has `labels`.")
    return datasets
