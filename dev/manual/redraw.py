"""Drawing a snapshot's figures, and filling the manual's tables, from the committed scores.

A *snapshot* is the part of a run that is committed, in a folder of results/snapshot/.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from manual.tables import TABLES, as_markdown
from rmtspca.benchmark.planning.declarations import declared_in, python_files
from rmtspca.benchmark.results.layout import COLUMNS
from rmtspca.benchmark.results.summaries import summary_tables
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.writing import write_table
from rmtspca.common.atomic import write_text
from rmtspca.common.errors import InputError, unknown_name
from rmtspca.figures.catalogue import OWN_FOLDER, Entry
from rmtspca.figures.render import render

SNAPSHOTS = "results/snapshot"
# A marker names a function of tables.py, its arguments, and the snapshot that it reads, as in
# <!-- table: track transfer from studies -->. One that names no snapshot gets the folder of all.
# The table runs from there to <!-- end -->.
_MARKED_TABLE = re.compile(
    r"^(?P<marker><!-- table: (?P<name>\w+)(?P<arguments>[\w ]*?)"
    r"( from (?P<snapshot>\w+))? -->\n)"
    r".*?^<!-- end -->",
    re.MULTILINE | re.DOTALL,
)


def pages(root: Path) -> list[Path]:
    """Return the README and the pages of the manual."""
    return [root / "README.md", *sorted(root.glob("docs/*.md"))]


def with_fresh_tables(text: str, root: Path) -> str:
    """Return a page with each marked table made again from its snapshot."""

    def filled(match: re.Match[str]) -> str:
        if match["name"] not in TABLES:
            raise InputError(unknown_name("table", match["name"], TABLES))
        snapshot = root / SNAPSHOTS / (match["snapshot"] or "")
        table = TABLES[match["name"]](snapshot, *match["arguments"].split())
        return f"{match['marker']}\n{as_markdown(table)}\n\n<!-- end -->"

    return _MARKED_TABLE.sub(filled, text)


def summarise_again(snapshot: Path) -> None:
    """Write a snapshot's means, leaderboards and verdicts, from the scores of each replicate."""
    for name, rows in summary_tables(Tables(snapshot)).items():
        write_table(snapshot / f"{name}.tsv", COLUMNS[name], rows)


def redraw_figures(snapshot: Path, target: Path) -> Iterator[Path]:
    """Draw each figure that a snapshot holds along with its tables, and yield the new file.

    The files go into the folder `target`. A figure is left out if the snapshot lacks one of its
    tables.
    """
    tables = Tables(snapshot)
    for entry in _built_in_figures(list(tables["datasets"]["dataset"])):
        needed = [f"{entry.name}.png", *(f"{name}.tsv" for name in entry.tables)]
        if all((snapshot / name).exists() for name in needed):
            render(entry.as_params(), tables, target, with_pdf=False)
            yield target / f"{entry.name}.png"


def _built_in_figures(datasets: list[str]) -> Iterator[Entry]:
    """Yield every figure of the package, once for each dataset if it is drawn for each."""
    for file in python_files([OWN_FOLDER]):
        for entry in declared_in(file, "figure", Entry):
            if entry.per_dataset:
                yield from (replace(entry, dataset=dataset) for dataset in datasets)
            else:
                yield entry


def main(root: Path) -> None:
    """Bring the snapshots of the workflow's runs, and then the manual, up to date."""
    for settings in sorted((root / SNAPSHOTS).glob("*/settings.tsv")):
        snapshot = settings.parent
        summarise_again(snapshot)
        for figure in redraw_figures(snapshot, snapshot):
            print(f"Drew {figure.relative_to(root)}")
    for page in pages(root):
        text = page.read_text(encoding="utf-8")
        fresh_text = with_fresh_tables(text, root)
        if fresh_text != text:
            write_text(page, fresh_text)
            print(f"Rewrote the tables of {page.relative_to(root)}")


if __name__ == "__main__":
    main(Path(__file__).absolute().parents[2])
