"""Reading and writing a run's tables."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from rmtspca.benchmark.records import FORMAT
from rmtspca.benchmark.results.layout import COLUMNS
from rmtspca.common.atomic import atomic_path
from rmtspca.common.errors import InputError

# Text even where it looks like a number or a missing value: a dataset may be called 7 or NA.
_TEXT = {
    *("dataset", "genes", "method", "title", "label", "family", "technology", "credit", "job", "version"),
    *("environment", "curves", "reason", "notes", "log", "key", "value", "published_on", "matches_published"),
}


def write_table(folder: Path, name: str, rows: Any) -> None:
    table = pd.DataFrame(rows).reindex(columns=list(COLUMNS[name]))
    for column in table.select_dtypes("object"):
        table[column] = table[column].map(_inert)
    with atomic_path(folder / f"{name}.tsv") as draft:
        table.to_csv(draft, sep="\t", index=False, float_format="%.8g")


def _inert(value: Any) -> Any:
    """One line, which a spreadsheet will not take for a formula."""
    if not isinstance(value, str):
        return value
    line = " ".join(value.split())
    return f"'{line}" if line.startswith(("=", "+", "-", "@")) else line


class Tables:
    """The tables of one run, by name. Figures, claims and the report read nothing else."""

    def __init__(self, folder: str | Path) -> None:
        self.folder, self._read = Path(folder), dict[str, pd.DataFrame]()
        if self.setting("format") > FORMAT:
            raise InputError(f"{folder} has format {self.setting('format')}, from a newer rmtspca. Upgrade to read it.")

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            text = [column for column in COLUMNS[name] if column in _TEXT]
            missing = {column: [""] for column in COLUMNS[name] if column not in text}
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
        return json.loads(self["settings"].set_index("key").loc[key, "value"])

    def select(self, name: str, role: str | None = None, **equal: Any) -> pd.DataFrame:
        """The rows with these values, on the gene set that plays `role` in each dataset."""
        table = self[name]
        if role:
            pairs = self["gene_sets"].loc[self["gene_sets"]["role"] == role, ["dataset", "genes"]]
            table = table.merge(pairs, on=["dataset", "genes"])
        for column, value in equal.items():
            table = table[table[column] == value]
        return table

    def nearest_neighbours(self, wanted: int = 25) -> int:
        return min(self.setting("classifiers.neighbours"), key=lambda k: abs(k - wanted))
