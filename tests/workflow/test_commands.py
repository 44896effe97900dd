"""Methods that run a shell command: ones that work, and ones that do not."""

import json

from support.runs import (
    SCORES,
    SIZE_FACTORS,
    SNAKEMAKE,
    add_file,
    command_rule,
    edit,
    planned,
    prepare,
    rules_run,
    run,
    table,
)

COMMANDS = {
    "plain": SIZE_FACTORS,
    "reordered": "paste {input.cells} {input.sizes} | sort -r > {output.embedding}",
    "in_awk": "paste {input.cells} {input.sizes} | awk -f {script} > {output.embedding}",
    "with_text": "echo {params.settings[text]} {rank} {threads} > told; " + SIZE_FACTORS,
}
# Each command that fails, with a part of the reason that it must get.
FAILING = {
    "crashes": ("echo 'no licence' >&2; exit 3", "status 3: no licence"),
    "writes_nothing": ("true", "it wrote no embedding"),
    "no_loadings": (SIZE_FACTORS, "`loadings=True`"),
    "mistyped": ("touch {output.embeding}", "cannot be filled in"),
    "killed": ("kill -KILL $$", "SIGKILL"),
    "killed_with_the_guard": ("kill -KILL $PPID", "It was killed"),
}
TEXT = "a 'b' $HOME; `c`"
PARAMS = {
    "in_awk": {"script": "same.awk"},
    "with_text": {"settings": {"text": TEXT}},
    "no_loadings": {"loadings": True},
}


def test_commands_are_scored_and_failures_become_rows(tmp_path):
    commands = COMMANDS | {name: command for name, (command, _) in FAILING.items()}
    prepare(tmp_path, methods=list(commands), strict=False)
    for name, command in commands.items():
        rule = command_rule(name, command, **PARAMS.get(name, {}))
        add_file(tmp_path, f"rules/methods/{name}.smk", rule)
    awk = add_file(tmp_path, "rules/methods/same.awk", '{ print $1 "\\t" $2 }\n')
    assert f"{len(FAILING)} JOB(S) FAILED" in run(tmp_path, SCORES, program=SNAKEMAKE)

    reasons = table(tmp_path, "runs").query("status == 'failed'").set_index("method")["reason"]
    assert set(reasons.index) == set(FAILING)
    for name, (_, cause) in FAILING.items():
        assert cause in reasons[name]
    silhouettes = table(tmp_path, "silhouette").set_index("method")["silhouette"]
    assert set(silhouettes.index) == {"pca", *COMMANDS}
    assert silhouettes[list(COMMANDS)].nunique() == 1
    settings = tmp_path / "results/tiny/work/planted/seurat_100/1/subsample/settings.json"
    rank = json.loads(settings.read_text())["rank"]
    assert (tmp_path / "told").read_text() == f"{TEXT} {rank} 1\n"

    edit(awk, "$2", "1 / $2")
    assert "in_awk" in planned(tmp_path, SCORES)
    prepare(tmp_path, methods=["crashes"], strict=True)
    assert "Error in rule crashes" in run(tmp_path, SCORES, program=SNAKEMAKE, succeeds=False)


def test_a_changed_pin_reruns_only_its_methods_and_a_missing_python_is_explained(tmp_path):
    prepare(tmp_path, methods=["pinned"], cache="cache", strict=False)
    rule = command_rule("pinned", "python -c 'import six'; " + SIZE_FACTORS)
    rule = rule.replace("stamp=", 'environment=environment_input("mine"),\n        stamp=')
    add_file(tmp_path, "rules/methods/pinned.smk", rule)
    pins = add_file(tmp_path, "envs/mine.txt", "six==1.16.0\n")
    run(tmp_path, SCORES)

    pins.write_text("six==1.17.0\n")
    ran = rules_run(run(tmp_path, SCORES, program=SNAKEMAKE))
    assert ran == {"environment", "pinned", "score_pinned", "tables_scores"}
    versions = table(tmp_path, "versions").query("environment == 'mine'")
    assert versions["version"].tolist() == ["1.17.0"]

    pins.write_text("# only a comment is new\nsix==1.17.0\n")
    run(tmp_path, SCORES)
    log = tmp_path / "results/tiny/logs/planted/seurat_100/1/methods/pinned.log"
    assert "was kept" in log.read_text()

    pins.write_text("# python: ==3.99.*\nsix==1.17.0\n")
    run(tmp_path, SCORES)
    row = table(tmp_path, "runs").set_index("method").loc["pinned"]
    assert row["status"] == "skipped"
    assert "uv python install '==3.99.*'" in row["reason"]
