"""Taking over the folder of an older release.

Its code has changed, so everything is computed again, but for the neural networks. They take hours,
and the code that trains them gives the same result as before.
"""

import json
import shutil
import sys
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import PACKAGE, file_digest, located, portable
from rmtspca.benchmark.freshness.stamps import Stamps
from rmtspca.benchmark.methods.tuning_budget import is_cut_short
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.planning.registry import Method
from rmtspca.benchmark.records import FORMAT, RECORD_FILE, Record
from rmtspca.benchmark.seeds import seed_for
from rmtspca.common.atomic import write_text

# By format. In the first, scVI's final model stopped early. In the third, `integrate_scvi` had a
# smaller network than its tutorial's.
KEPT_METHODS = {
    1: ("dca",),
    2: ("dca", "scvi", "scvi_defaults"),
    3: ("dca", "scvi", "scvi_defaults", "denoise_dca", "denoise_scvi"),
}
COPYING_SECONDS = 600  # by which a copy that did not keep the dates may have reordered them


def migrate(results: Path, plan: Plan, stamps: Stamps, write: bool) -> None:
    """If `results` is of an older format, say so, and with `write` adopt its finished networks."""
    plan_file = results / "work/plan.json"
    if not plan_file.exists():
        return
    old_plan = json.loads(plan_file.read_text())
    old_format = old_plan.get("format", 1)
    if old_format >= FORMAT:
        return

    names = [
        name
        for name in KEPT_METHODS[old_format]
        if name in plan.methods and _is_trained_alike(plan.methods[name], old_plan, plan.config)
    ]
    records = [
        path
        for name in names
        for path in results.glob(f"work/*/*/*/methods/{name}/{RECORD_FILE}")
        if _is_finished_under(plan_file, path)
    ]
    print(
        f"Note: {results} was made by an older rmtspca, and is computed again. {len(records)} "
        "finished result(s) of scVI and DCA are kept, if their replicates come out the same.",
        file=sys.stderr,
    )
    if write:
        for path in records:
            _adopt(path, plan, stamps)
        for leftover in results.glob("work/*/*/*/methods/*/.*.kept"):  # of format 2
            leftover.unlink()


def _is_trained_alike(method: Method, old_plan: dict[str, Any], config: dict[str, Any]) -> bool:
    """Return whether the config gives this network the seed, device and settings that it had."""
    old_config = old_plan["config"]
    old_settings = {old["name"]: old.get("settings") for old in old_plan["methods"]}
    if any(old_config.get(key, config[key]) != config[key] for key in ("seed", "gpu")):
        return False
    if not method.is_built_in or method.name not in old_settings:
        return False
    # Older releases pruned by the median, and gave every trial all the epochs.
    if method.name in ("scvi", "dca") and is_cut_short(**config["tuning"]):
        return False
    settings = old_settings[method.name] or old_config["tuning"]
    # A setting that the older release lacked has the value that it used, unless the user sets it.
    if config["method_settings"].get(method.name):
        return False
    shared = settings.keys() & method.settings.keys()
    return all(method.settings[key] == settings[key] for key in shared)


def _is_finished_under(plan_file: Path, path: Path) -> bool:
    """Return whether this record is a success, on the present replicate and the stored plan.

    A run that was cut short may hold results of an earlier config. They are older than the plan,
    and so is its last table.
    """
    stored = json.loads(path.read_text())
    planned_at = plan_file.stat().st_mtime
    last_table = plan_file.parents[1] / "tables/runs.tsv"
    run_finished = last_table.exists() and last_table.stat().st_mtime > planned_at - COPYING_SECONDS
    is_of_this_plan = run_finished or path.stat().st_mtime >= planned_at

    cells = path.parents[2] / "subsample/cells.npz"
    made_from = stored.get("made_from", {})
    if stored["format"] == 2:
        trained_on = made_from.get("../../subsample/record.json", {}).get("cells.npz")
    else:
        trained_on = made_from.get(portable(cells))  # format 1 has none
    has_same_cells = trained_on in (None, file_digest(cells))
    return stored["status"] == "ok" and has_same_cells and is_of_this_plan


def _adopt(path: Path, plan: Plan, stamps: Stamps) -> None:
    """Give a record what today's job would have noted, so that the guard keeps its result."""
    record = Record.read(path)
    if record.format == FORMAT:
        return
    method = plan.methods[path.parent.name]
    subsample = path.parents[2] / "subsample"
    dataset, genes, replicate = path.parts[-6:-3]

    if record.format < 3:  # these had other names for the results, and no settings.json
        for row, files in method.files.items():
            shutil.copyfile(path.with_name(f"{row}.npz"), path.with_name(files["result.npz"]))
        rank = Record.read(subsample).details["rank"]
        seed = seed_for(plan.config["seed"], dataset, int(replicate), "method")
        write_text(subsample / "settings.json", json.dumps({"rank": rank, "seed": seed}))

    wildcards = {"dataset": dataset, "genes": genes, "replicate": replicate, "method": method.name}
    unknown_origin = {"version": "0.1.0", "commit": "unknown", "code": "unknown"}
    record.format = FORMAT
    record.settings = stamps.settings(method.rule, wildcards)
    record.provenance = record.provenance or unknown_origin
    record.details = {"migrated": True}
    record.made_from = {}
    record.watch([subsample / "cells.npz", subsample / "settings.json"])
    record.watch(map(located, method.code.values()))
    # What the script would have loaded is not known, so all that may train a network counts.
    record.watch(PACKAGE.glob("benchmark/methods/*.py"))
    record.watch(located(method.code["script"]).parent.glob("*_model.py"))
    record.write()
