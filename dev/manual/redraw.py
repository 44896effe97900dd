"""Drawing a snapshot's figures, and filling the manual's tables, from the committed scores alone."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from manual.tables import TABLES, Snapshot, as_markdown
from rmtspca.benchmark.planning.declarations import declared_in, python_files
from rmtspca.benchmark.results.layout import COLUMNS, GROUPS
from rmtspca.benchmark.results.summaries import summary_tables
from rmtspca.benchmark.results.tables import Tables
from rmtspca.benchmark.results.writing import write_table
from rmtspca.common.atomic import write_text
from rmtspca.common.errors import InputError, unknown_name
from rmtspca.figures.catalogue import OWN_FOLDER, Entry
from rmtspca.figures.render import render

SNAPSHOTS = "results/snapshot"
# The marker names a function of tables.py and its arguments, and after `from` the snapshot that it reads.
_MARKED = re.compile(
    r"^(<!-- table: (\w+)([\w ]*?) from (\w+) -->\n).*?^(<!-- end -->)", re.MULTILINE | re.DOTALL
)


def pages(root: Path) -> list[Path]:
    return [root / "README.md", *sorted(root.glob("docs/*.md"))]


def with_fresh_tables(text: str, root: Path) -> str:
    def filled(match: re.Match[str]) -> str:
        if match[2] not in TABLES:
            raise InputError(unknown_name("table", match[2], TABLES))
        snapshot = Snapshot(root / SNAPSHOTS / match[4])
        return f"{match[1]}\n{as_markdown(TABLES[match[2]](snapshot, *match[3].split()))}\n\n{match[5]}"

    return _MARKED.sub(filled, text)


def summarise_again(snapshot: Path) -> None:
    """The means and verdicts, from the scores of each replicate."""
    if (snapshot / "methods.tsv").exists():
        kept = [
            str(path) for name in GROUPS["summaries"] if (path := snapshot / f"{name}.tsv").exists()
        ]
        found = summary_tables(Tables(snapshot))
        for path in map(Path, kept):
            write_table(path, COLUMNS[path.stem], found[path.stem])


def redraw_figures(snapshot: Path, target: Path) -> Iterator[Path]:
    """Each of the snapshot's figures whose tables it holds."""
    if not (snapshot / "methods.tsv").exists():
        return
    tables = Tables(snapshot)
    for file in python_files([OWN_FOLDER]):
        for declared in declared_in(file, "figure", Entry):
            for dataset in tables["datasets"]["dataset"] if declared.per_dataset else [""]:
                entry = replace(declared, dataset=dataset)
                needed = [f"{entry.name}.png", *(f"{name}.tsv" for name in entry.tables)]
                if all((snapshot / name).exists() for name in needed):
                    render(
                        str(file),
                        vars(entry) | {"name": entry.name},
                        tables,
                        target,
                        with_pdf=False,
                    )
                    yield target / needed[0]


def main(root: Path) -> None:
    for snapshot in sorted((root / SNAPSHOTS).iterdir()):
        summarise_again(snapshot)
        for figure in redraw_figures(snapshot, snapshot):
            print(f"Drew {figure.relative_to(root)}")
    for page in pages(root):
        if (fresh := with_fresh_tables(text := page.read_text(encoding="utf-8"), root)) != text:
            write_text(page, fresh)
            print(f"Rewrote the tables of {page.relative_to(root)}")


if __name__ == "__main__":
    main(Path(__file__).absolute().parents[2])
