"""Methods that `method(...)` declares: ones that work, and ones that do not."""

import pytest

from support.runs import SCORES, SNAKEMAKE, add_file, drawn, prepare, rules_run, run, table

SCRIPT = """
import sys
import numpy as np, scipy.io
matrix, cells, rank, output = sys.argv[1:]
values = np.sqrt(scipy.io.mmread(matrix).toarray())
left, lengths, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
rows = zip(open(cells).read().split(), (left * lengths)[:, : int(rank)])
open(output, "w").writelines("\\t".join([cell, *map(str, row)]) + "\\n" for cell, row in rows)
"""
EXAMPLE = "{python} {here}/mine.py {matrix} {cells} {rank} {embedding}"
UNRULY = {
    "reordered": EXAMPLE + "; sort -r -o {embedding} {embedding}",
    "loses_cells": EXAMPLE + "; tail -n +4 {embedding} > {out}/rest; mv {out}/rest {embedding}",
    "crashes": "test -e mended || (echo 'no licence' >&2; exit 3); " + EXAMPLE,
    "no_loadings": EXAMPLE,
    "killed": "kill -KILL $$",
    "killed_with_its_wrapper": "kill -KILL $PPID",
}


@pytest.fixture
def copy(tmp_path):
    add_file(tmp_path, "rules/methods/mine.py", SCRIPT)
    return tmp_path


def drop_in(folder, name, command, **fields):
    (folder / f"rules/methods/{name}.smk").write_text(
        f"method({name!r}, input='counts', command={command!r}, **{fields!r})"
    )


def figure_text(folder):
    axes = drawn(folder, "classification", "fig3_classification").axes[0]
    return [text.get_text() for text in (*axes.get_yticklabels(), *axes.texts)]


def test_failures_become_rows_and_only_they_are_retried(copy):
    prepare(copy, methods=["plain", *UNRULY], strict=False)
    for name, command in {"plain": EXAMPLE, **UNRULY}.items():
        drop_in(copy, name, command, loadings=name == "no_loadings")
    assert "5 JOB(S) FAILED" in run(copy, program=SNAKEMAKE)
    failed = table(copy, "runs").query("status == 'failed'").set_index("method")
    causes = {
        "loses_cells": "loses_cells is refused: its embedding has 3 missing",
        "crashes": "status 3: no licence",
    }
    causes |= {
        "no_loadings": "`loadings=True`",
        "killed": "SIGKILL",
        "killed_with_its_wrapper": "Killed from outside",
    }
    assert {
        name: cause in failed.loc[name, "reason"] for name, cause in causes.items()
    } == dict.fromkeys(failed.index, True)
    assert "no licence" in (copy / failed.loc["crashes", "log"]).read_text()
    assert not set(failed.index) & set(table(copy, "classification")["method"])
    assert figure_text(copy).count("failed (1 of 1)") == 5
    silhouettes = table(copy, "silhouette").set_index("method")["silhouette"]
    assert silhouettes["reordered"] == silhouettes["plain"]

    board = table(copy, "leaderboard").query("dataset == 'planted'").set_index("method")
    assert board.loc["crashes", ["replicates", "failed"]].tolist() == [0, 1]
    assert (copy / "results/tiny/report.html").read_text().count("<td>failed</td>") == 5

    prepare(copy, methods=["plain", "crashes"], strict=False)
    assert "method_crashes" in rules_run(
        run(copy, SCORES, "--config", "strict=true", program=SNAKEMAKE, succeeds=False)
    )
    assert "1 JOB(S) FAILED" in run(copy, SCORES, program=SNAKEMAKE)
    (copy / "mended").touch()
    ran = rules_run(run(copy, SCORES, program=["env", "RMTSPCA_RETRY_FAILED=1", *SNAKEMAKE]))
    assert ran == {"method_crashes", "score_crashes", "tables_scores"}
    assert set(table(copy, "runs")["status"]) == {"ok"}


def test_a_changed_pin_reruns_only_its_methods_and_a_missing_python_is_explained(copy):
    prepare(copy, methods=["pinned"], strict=False)
    drop_in(
        copy,
        "pinned",
        "{python} -c 'import six'; paste {cells} {size_factors} > {embedding}",
        env="mine",
    )
    add_file(copy, "envs/mine.txt", "six==1.16.0\n")
    run(copy, SCORES, program=SNAKEMAKE)
    (copy / "envs/mine.txt").write_text("six==1.17.0\n")
    assert rules_run(run(copy, SCORES, program=SNAKEMAKE)) == {
        "environment",
        "method_pinned",
        "score_pinned",
        "tables_scores",
    }
    assert table(copy, "versions").query("environment == 'mine'")["version"].tolist() == ["1.17.0"]
    (copy / "envs/mine.txt").write_text("# only a comment is new\nsix==1.17.0\n")
    run(copy, SCORES, program=SNAKEMAKE)
    assert (
        "was kept"
        in (copy / "results/tiny/logs/planted/seurat_100/1/methods/pinned.log").read_text()
    )
    (copy / "envs/mine.txt").write_text("# python: ==3.99.*\nsix==1.17.0\n")
    run(copy, SCORES, program=SNAKEMAKE)
    row = table(copy, "runs").set_index("method").loc["pinned"]
    assert row["status"] == "skipped"
    assert "uv python install '==3.99.*'" in row["reason"]
