"""The two promises, against three releases' interfaces, and folders that a user made with them.

tests/io/test_stored_fit.py has the fits that they stored.
"""

import inspect
import re
import tarfile

import pandas as pd
import pytest

import rmtspca
from rmtspca.cli import main
from support.runs import edit, planned, run

# Each table that every release has, with its measured column.
MEASURED = {
    "classification": "error",
    "silhouette": "silhouette",
    "noise_reduction": "noise_reduction",
}
# For each release: the method that its folder declares with `method(...)`, if any, the methods
# whose scores must come out the same, and how many functions its interface lists.
DECLARED = {"dd2857d": "my_method", "9659f8d": "by_job", "23bce63": None}
UNCHANGED = {
    "dd2857d": {"pca", "fista"},
    "9659f8d": {"pca", "fista", "scanpy", "my_method"},
    "23bce63": {"pca", "fista", "bayes", "scanpy", "my_method", "by_job"},
}
N_FUNCTIONS = {"dd2857d": 7, "9659f8d": 13, "23bce63": 17}
TABLES = "results/compat/tables"


def unpacked(shared_data, release, tmp_path):
    with tarfile.open(shared_data / f"released/{release}-run.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / release


def upgraded(shared_data, release, tmp_path):
    """Return a release's folder, less any method that it declares with `method(...)`."""
    folder = unpacked(shared_data, release, tmp_path)
    if DECLARED[release]:
        (folder / f"rules/methods/{DECLARED[release]}.smk").unlink()
        edit(folder / "config.yaml", f", {DECLARED[release]}", "")
    return folder


def tables_of(folder):
    return {file.stem: pd.read_table(file) for file in (folder / TABLES).glob("*.tsv")}


def scores_of(methods, rows, column):
    chosen = rows[rows["method"].isin(methods)]
    return chosen.sort_values(["genes", "replicate", "method"], kind="stable")[column].to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize("release", DECLARED)
def test_a_finished_run_goes_on_with_its_columns_and_its_scores(shared_data, tmp_path, release):
    folder = upgraded(shared_data, release, tmp_path)
    before = tables_of(folder)
    # The figures of the older two would only repeat what the newest shows.
    targets = [] if release == "23bce63" else [f"{TABLES}/claims.tsv"]
    assert "is computed again" in run(folder, *targets)
    after = tables_of(folder)

    for name, rows in before.items():
        assert set(rows) <= set(after[name]), name
    assert "failed" not in set(after["runs"]["status"])
    assert UNCHANGED[release] <= set(before["classification"]["method"])
    for name, column in MEASURED.items():
        expected = scores_of(UNCHANGED[release], before[name], column)
        found = scores_of(UNCHANGED[release], after[name], column)
        assert found == pytest.approx(expected, abs=1e-3)
    assert planned(folder, *targets) == set()


def test_a_dry_run_says_that_an_older_run_is_computed_again_and_changes_nothing(
    shared_data, tmp_path
):
    folder = upgraded(shared_data, "23bce63", tmp_path)
    before = {file: file.read_bytes() for file in (folder / "results").rglob("*.*")}
    output = run(folder, "--dry-run")
    assert output.index("is computed again") < output.index("Job stats")
    assert {file: file.read_bytes() for file in (folder / "results").rglob("*.*")} == before


def test_a_call_of_method_is_told_how_to_upgrade(shared_data, tmp_path):
    output = run(unpacked(shared_data, "9659f8d", tmp_path), succeeds=False)
    assert "Rewrite it as `use rule method as by_job with:`" in output


@pytest.mark.parametrize("release", N_FUNCTIONS)
def test_its_functions_take_the_same_arguments_and_its_flags_remain(shared_data, capsys, release):
    text = (shared_data / f"released/{release}-interface.txt").read_text()
    signatures = re.findall(r"^(\w+)\((.*)\) ->", text, re.MULTILINE)
    assert len(signatures) == N_FUNCTIONS[release]
    for name, arguments in signatures:
        parameters = list(inspect.signature(getattr(rmtspca, name)).parameters)
        positional = re.findall(r"(?:^|, )(\w+): ", arguments.partition("*")[0])
        assert parameters[: len(positional)] == positional
        assert set(re.findall(r"(?:^|, )(\w+): ", arguments)) <= set(parameters)

    with pytest.raises(SystemExit):
        main(["embed", "--help"])
    released_help = text[text.index("## rmtspca embed") : text.index("## rmtspca init")]
    released_help = released_help.partition("\n## ")[0]
    flags = set(re.findall(r"--[a-z-]+", released_help))
    assert flags <= set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
