"""Methods dropped into a copy of the workflow: ones that work, and ones that do not."""

import shutil
import sys

import pytest

from rmtspca.benchmark.results.tables import Tables
from rmtspca.figures.render import draw
from support.runs import ROOT, SCORES, prepare, rules_run, run, table

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2"]
FIGURE = "results/tiny/figures/fig3_classification.png"
EXAMPLE = "{python} {here}/my_method.py {matrix} {cells} {size_factors} {rank} {seed} {embedding}"
UNRULY = {
    "reordered": EXAMPLE + "; sort -r -o {embedding} {embedding}",
    "loses_cells": EXAMPLE + "; tail -n +4 {embedding} > {out}/rest; mv {out}/rest {embedding}",
    "crashes": "test -e mended || (echo 'no licence' >&2; exit 3); " + EXAMPLE,
    "killed": "kill -KILL $$",
    "killed_with_its_wrapper": "kill -KILL $PPID",
}


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = prepare(tmp_path_factory.mktemp("copy"), methods="all", strict=False)
    for name in ("config", "envs", "rules", "scripts"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    for file in (folder / "rules/methods").iterdir():
        if file.stem not in ("pca", "random"):
            file.unlink()
    run(folder, FIGURE, program=SNAKEMAKE)
    return folder


def drop_in(folder, name, command, **fields):
    (folder / f"rules/methods/{name}.smk").write_text(
        f"method({name!r}, input='counts', command={command!r}, **{fields!r})"
    )


def figure_text(folder):
    axes = draw(Tables(folder / "results/tiny/tables"), "fig3_classification").axes[0]
    return [text.get_text() for text in (*axes.get_yticklabels(), *axes.texts)]


def test_the_example_joins_the_tables_and_the_figure_and_changes_nothing_else(copy):
    before = table(copy, "classification")
    for file in (copy / "config/examples").glob("my_method.*"):
        shutil.copy(file, copy / "rules/methods")
    ran = rules_run(run(copy, FIGURE, program=SNAKEMAKE))
    assert ran == {"method_my_method", "score", "plan", "tables_design", "tables_scores", "figure"}
    after = table(copy, "classification")
    assert after.query("method != 'my_method'").reset_index(drop=True).equals(before)
    assert after.query("method == 'my_method'")["error"].lt(0.1).sum() == 9
    assert "Square root + PCA" in figure_text(copy)


def test_failures_become_rows_and_only_they_are_retried(copy):
    shutil.copy(copy / "config/examples/my_method.py", copy / "rules/methods")
    for name, command in {"plain": EXAMPLE, **UNRULY}.items():
        drop_in(copy, name, command)
    assert "4 JOB(S) FAILED" in run(copy, FIGURE, program=SNAKEMAKE)
    failed = table(copy, "runs").query("status == 'failed'").set_index("method")
    causes = {"loses_cells": "loses_cells is refused: its embedding has 3 missing", "crashes": "status 3: no licence"}
    causes |= {"killed": "SIGKILL", "killed_with_its_wrapper": "Killed from outside"}
    assert {name: cause in failed.loc[name, "reason"] for name, cause in causes.items()} == dict.fromkeys(
        failed.index, True
    )
    assert "no licence" in (copy / failed.loc["crashes", "log"]).read_text()
    assert not set(failed.index) & set(table(copy, "classification")["method"])
    assert figure_text(copy).count("failed (1 of 1)") == 4
    silhouettes = table(copy, "silhouette").set_index("method")["silhouette"]
    assert silhouettes["reordered"] == silhouettes["plain"]

    for name in ("killed", "killed_with_its_wrapper", "loses_cells"):
        (copy / f"rules/methods/{name}.smk").unlink()
    assert "method_crashes" in rules_run(
        run(copy, SCORES, "--config", "strict=true", program=SNAKEMAKE, succeeds=False)
    )
    assert "1 JOB(S) FAILED" in run(copy, SCORES, program=SNAKEMAKE)
    (copy / "mended").touch()
    ran = rules_run(run(copy, SCORES, program=["env", "RMTSPCA_RETRY_FAILED=1", *SNAKEMAKE]))
    assert ran == {"method_crashes", "score", "tables_scores"}
    assert set(table(copy, "runs")["status"]) == {"ok"}


def test_a_changed_pin_reruns_only_its_methods_and_a_missing_python_is_explained(copy):
    drop_in(copy, "pinned", "{python} -c 'import six'; paste {cells} {size_factors} > {embedding}", env="mine")
    (copy / "envs/mine.txt").write_text("six==1.16.0\n")
    run(copy, SCORES, program=SNAKEMAKE)
    (copy / "envs/mine.txt").write_text("six==1.17.0\n")
    assert rules_run(run(copy, SCORES, program=SNAKEMAKE)) == {"environment", "method_pinned", "score", "tables_scores"}
    assert table(copy, "versions").query("environment == 'mine'")["version"].tolist() == ["1.17.0"]
    (copy / "envs/mine.txt").write_text("# python: ==3.99.*\nsix==1.17.0\n")
    run(copy, SCORES, program=SNAKEMAKE)
    reason = table(copy, "runs").set_index("method").loc["pinned", "reason"]
    assert "needs Python ==3.99" in reason
    assert "skip_methods" in reason
