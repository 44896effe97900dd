"""The method that `rmtspca init` writes, and copies that go wrong, as a new user runs them."""

import re
import shutil

import pytest

from support.legible import FIGURES, assert_legible
from support.runs import SCORES, add_file, edit, prepare, rules_run, run, table

SLOW_IMPORT_SECONDS = 2
# The example gets its power through this module, which is also slow to import.
HELPERS = f"""
import time

until = time.process_time() + {SLOW_IMPORT_SECONDS}
while time.process_time() < until:
    pass


def power_of(settings):
    return settings["power"]
"""
# What each copy does before and after the example's own lines, until the file `mended` is there.
FAULTS = {
    "crashes": ("raise RuntimeError('no licence')", "pass"),
    "hangs": ("import time; time.sleep(3600)", "pass"),
    "loses_cells": ("pass", "embedding[3:].to_csv(snakemake.output[0], sep='\\t', header=False)"),
}
SWEEPS = {"my_method": {"power": [0.5, 1]}, "pca": {"components": [1]}}
POINTS = {"my_method_power_0.5", "my_method_power_1", "pca_components_1"}


def add_faulty_copy(folder, name):
    rule = (folder / "rules/methods/my_method.smk").read_text()
    script = (folder / "rules/methods/my_method.py").read_text()
    if name == "hangs":
        rule = rule.replace("    params:", "    resources:\n        runtime=1,\n    params:")
    before, after = (f"if not os.path.exists('mended'): {line}" for line in FAULTS[name])
    add_file(folder, f"rules/methods/{name}.py", "\n".join(["import os", before, script, after]))
    rule = rule.replace("my_method", name).replace("Power + PCA", name)
    add_file(folder, f"rules/methods/{name}.smk", rule)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    run(folder, verb="init")
    for name in FAULTS:
        add_faulty_copy(folder, name)
    script = folder / "rules/methods/my_method.py"
    edit(script, 'snakemake.params.settings["power"]', "power_of(snakemake.params.settings)")
    edit(script, "import anndata\n", "import anndata\nfrom helpers import power_of\n")
    add_file(folder, "rules/methods/helpers.py", HELPERS)
    prepare(folder, methods=["my_method", *FAULTS], sweeps=SWEEPS, strict=False)
    # The third job at a time is the one that sleeps.
    add_file(folder, "output.txt", run(folder, "--cores", "3"))
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))


def runs(folder):
    return table(folder, "runs").set_index("method")


def silhouettes(folder):
    return table(folder, "silhouette").set_index("method")["silhouette"]


def test_a_crash_and_a_bad_output_give_failed_rows_and_a_new_report(finished):
    assert set(runs(finished).query("status == 'failed'").index) == set(FAULTS)
    assert runs(finished).loc["crashes", "reason"].endswith("RuntimeError: no licence")
    assert "Traceback" in (finished / runs(finished).loc["crashes", "log"]).read_text()
    assert "3 missing cell(s)" in runs(finished).loc["loses_cells", "reason"]
    assert set(silhouettes(finished).index) == {"pca", "my_method", *POINTS}
    output = (finished / "output.txt").read_text()
    assert "3 JOB(S) FAILED" in output
    assert "skip_methods" not in output
    assert output.rstrip().endswith("Report: results/tiny/report.html")


def test_a_method_that_hangs_is_stopped_at_its_runtime(finished):
    assert "stopped at its time limit of 1 minute" in runs(finished).loc["hangs", "reason"]


def test_a_retry_runs_the_failed_methods_again_and_no_others(folder):
    (folder / "mended").touch()
    ran = rules_run(run(folder, SCORES, "--verbose", verb="retry"))
    assert ran == {*FAULTS, *(f"score_{name}" for name in FAULTS), "tables_scores"}
    assert set(runs(folder)["status"]) == {"ok"}


def test_an_edited_helper_module_gives_new_numbers(folder):
    before = silhouettes(folder)
    edit(folder / "rules/methods/helpers.py", 'settings["power"]', 'settings["power"] / 2')
    run(folder, SCORES)
    after = silhouettes(folder)
    assert after["my_method"] != before["my_method"]
    assert after["my_method_power_1"] == before["my_method_power_0.5"]
    assert after["pca"] == before["pca"]


def test_its_time_leaves_out_imports_as_that_of_a_built_in_method_does(finished):
    facts = table(finished, "fits").pivot_table("value", "method", "quantity")
    assert facts.loc["my_method", "startup_seconds"] > SLOW_IMPORT_SECONDS
    for name in ("my_method", "pca"):
        assert 0 < facts.loc[name, "cpu_seconds"] < 0.5
        whole = facts.loc[name, ["cpu_seconds", "startup_seconds"]].sum()
        assert whole == pytest.approx(runs(finished).loc[name, "cpu_seconds"], abs=0.02)
        assert 20 < runs(finished).loc[name, "peak_memory_mb"] < 1000


def test_a_listed_method_whose_track_is_not_listed_is_an_error(folder):
    edit(folder / "rules/methods/my_method.smk", "label=", 'gene_sets=["integration"], label=')
    output = run(folder, succeeds=False)
    assert "'my_method' runs in the track integration, which `tracks` does not list" in output


def test_every_method_is_listed_with_its_track(finished):
    output = run(finished, "--list-methods")
    assert re.search(r"^my_method +paper +Power \+ PCA +power=0.5$", output, re.MULTILINE)
    assert re.search(r"^transfer_symphony +transfer ", output, re.MULTILINE)


def test_a_sweep_scores_each_value_of_a_users_and_of_a_built_in_setting(finished):
    scores = silhouettes(finished)
    assert scores["my_method_power_0.5"] == scores["my_method"] != scores["my_method_power_1"]
    dimensions = table(finished, "fits").query("quantity == 'dimensions'").set_index("method")
    assert dimensions.loc["pca_components_1", "value"] == 1
    assert dimensions.loc["pca", "value"] == table(finished, "subsamples")["rank"].item() > 1


def test_the_sweeps_have_a_figure_in_the_report(finished):
    assert_legible(finished, next(entry for entry in FIGURES if entry.name == "sweeps"))
    assert '<figure id="sweeps">' in (finished / "results/tiny/report.html").read_text()


def test_a_setting_in_the_config_reruns_that_method_alone(folder):
    setting = "method_settings={my_method: {power: 1}}"
    ran = rules_run(run(folder, SCORES, "--verbose", "--config", setting))
    assert {rule for rule in ran if "score_" in rule} == {"score_my_method"}
    assert silhouettes(folder)["my_method"] == silhouettes(folder)["my_method_power_1"]
