"""Reading a run's tables."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from rmtspca.benchmark.records import FORMAT
from rmtspca.common.errors import InputError

# These are text even where they look like a number or a gap: a dataset may be called 7 or NA.
TEXT_COLUMNS = {
    "batch",
    "cell_type",
    "code",
    "colour",
    "column",
    "commit",
    "credit",
    "curves",
    "cut_down",
    "dataset",
    "description",
    "environment",
    "family",
    "gene_sets",
    "genes",
    "job",
    "key",
    "label",
    "log",
    "matches_published",
    "method",
    "metric",
    "name",
    "notes",
    "published_on",
    "query",
    "reason",
    "role",
    "steps",
    "sweep_of",
    "swept",
    "technology",
    "title",
    "track",
    "value",
    "version",
    "where",
}
FIGURE_3_NEIGHBOURS = 25  # of the paper's main k-NN classifier


class Tables:
    """The tables of one run, by name. Figures, claims and the report read nothing else.

    Parameters
    ----------
    folder : str or Path
        A run's `tables/`, or a folder of `results/snapshot/`.

    Examples
    --------
    >>> tables = Tables("results/snapshot/pbmc")  # doctest: +SKIP
    >>> tables.select("classification", "main", method="pca")["error"].mean()  # doctest: +SKIP
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._frames: dict[str, pd.DataFrame] = {}
        self._settings = dict(zip(self["settings"]["key"], self["settings"]["value"], strict=True))
        if self.setting("format") > FORMAT:
            raise InputError(
                f"{folder} has format {self.setting('format')}, from a newer rmtspca. "
                "Upgrade to read it."
            )

    def __getitem__(self, name: str) -> pd.DataFrame:
        """Return a whole table, such as `runs` or `detail/umaps`. It is read once."""
        if name not in self._frames:
            self._frames[name] = _read_table(self.folder / f"{name}.tsv")
        return self._frames[name]

    def setting(self, key: str) -> Any:
        """Return a value of the run's config, by a key such as `tuning.trials`."""
        return json.loads(self._settings[key])

    def select(self, name: str, /, role: str | None = None, **equal: Any) -> pd.DataFrame:
        """Return some rows of a table.

        Parameters
        ----------
        name : str
            The table.
        role : str, optional
            Keep each dataset's rows on the gene set that has this use. The paper's track has
            `main`, `spectrum`, `alternative` and `wide`, as in the config's `gene_sets`. The
            `Track`s in tracks.py name the other roles, and gene_sets.tsv lists those of a run.
        **equal
            The value that a column must have, by the column's name.

        Returns
        -------
        pandas.DataFrame
            The rows, with all the table's columns.
        """
        table = self[name]
        if role:
            gene_sets = self["gene_sets"]
            table = table.merge(gene_sets.loc[gene_sets["role"] == role, ["dataset", "genes"]])
        for column, value in equal.items():
            table = table[table[column] == value]
        return table

    def scored_neighbours_near(self, wanted: int = FIGURE_3_NEIGHBOURS) -> int:
        """Return the k that is closest to `wanted`, of those of the run's k-NN classifiers."""
        return min(self.setting("classifiers.neighbours"), key=lambda k: abs(k - wanted))


def _read_table(path: Path) -> pd.DataFrame:
    """Read a table in which a blank is "" in `TEXT_COLUMNS`, and NaN in the others."""
    with path.open(encoding="utf-8") as file:
        columns = file.readline().rstrip("\n").split("\t")
    text_columns = [column for column in columns if column in TEXT_COLUMNS]
    other_columns = [column for column in columns if column not in TEXT_COLUMNS]
    table = pd.read_table(
        path,
        dtype=dict.fromkeys(text_columns, str),
        keep_default_na=False,
        na_values={column: [""] for column in other_columns},
    )
    for column in text_columns:  # without the ' that keeps a spreadsheet from running a text
        table[column] = table[column].str.replace(r"^'(?=[=+\-@])", "", regex=True)
    if table.empty:  # pandas would take every column for text, which has no mean
        return table.astype(dict.fromkeys(other_columns, float))
    return table
