"""Reading a run's tables."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from rmtspca.benchmark.records import FORMAT
from rmtspca.common.errors import InputError

# Text even where it looks like a number or a missing value: a dataset may be called 7 or NA.
_TEXT = {
    *(
        "dataset",
        "genes",
        "method",
        "title",
        "label",
        "family",
        "technology",
        "credit",
        "job",
        "version",
    ),
    *(
        "environment",
        "curves",
        "reason",
        "notes",
        "log",
        "key",
        "value",
        "published_on",
        "matches_published",
    ),
    *("commit", "code", "colour", "name", "metric", "column", "where", "description", "cell_type"),
    *("role", "gene_sets", "cut_down", "batch", "query", "track"),
}


class Tables:
    """The tables of one run, by name. Figures, claims and the report read nothing else."""

    def __init__(self, folder: str | Path) -> None:
        self.folder, self._read = Path(folder), dict[str, pd.DataFrame]()
        self._settings = dict(self["settings"].to_numpy().tolist())
        if self.setting("format") > FORMAT:
            raise InputError(
                f"{folder} has format {self.setting('format')}, from a newer rmtspca. Upgrade to read it."
            )

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            with (self.folder / f"{name}.tsv").open(encoding="utf-8") as file:
                columns = file.readline().rstrip("\n").split("\t")
            text = [column for column in columns if column in _TEXT]
            missing = {column: [""] for column in columns if column not in text}
            table = pd.read_csv(
                self.folder / f"{name}.tsv",
                sep="\t",
                dtype=dict.fromkeys(text, str),
                keep_default_na=False,
                na_values=missing,
            )
            self._read[name] = table.astype(dict.fromkeys(missing, float)) if table.empty else table
        return self._read[name]

    def setting(self, key: str) -> Any:
        """A value of the config, such as `tuning.trials`."""
        return json.loads(self._settings[key])

    def select(self, name: str, /, role: str | None = None, **equal: Any) -> pd.DataFrame:
        """The rows with these values, on the gene set that plays `role` in each dataset."""
        table = self[name]
        if role:
            table = table.merge(
                self["gene_sets"].loc[self["gene_sets"]["role"] == role, ["dataset", "genes"]]
            )
        for column, value in equal.items():
            table = table[table[column] == value]
        return table

    def nearest_neighbours(self, wanted: int = 25) -> int:
        return min(self.setting("classifiers.neighbours"), key=lambda k: abs(k - wanted))
