"""Taking over the folder of an older release. All is computed again, but for the neural networks."""

import json
import shutil
import sys
from pathlib import Path

from rmtspca.benchmark.freshness.digests import PACKAGE, file_digest, located
from rmtspca.benchmark.freshness.stamps import Stamps
from rmtspca.benchmark.planning.plan import Plan
from rmtspca.benchmark.records import FORMAT, RECORD_FILE, Record

KEPT = {
    1: ("dca",),
    2: ("dca", "scvi", "scvi_defaults"),
}  # by format; 0.1.0 stopped scVI's final model early
COPYING_SECONDS = 600  # by which a copy that did not keep the dates may have reordered them


def migrate(results: Path, plan: Plan, stamps: Stamps, write: bool) -> None:
    stored = results / "work/plan.json"
    if not stored.exists() or (old := json.loads(stored.read_text())).get("format", 1) >= FORMAT:
        return
    keys = ("seed", "gpu", "tuning", "unselected")
    is_same = all(old["config"].get(key, plan.config[key]) == plan.config[key] for key in keys)
    names = [name for name in KEPT[old.get("format", 1)] if is_same and name in plan.methods]
    found = [
        path for name in names for path in results.glob(f"work/*/*/*/methods/{name}/{RECORD_FILE}")
    ]
    kept = [path for path in found if _is_of_this_plan(path, stored)]
    print(
        f"Note: {results} was made by an older rmtspca, and is computed again. {len(kept)} finished result(s) of scVI "
        "and DCA are kept, if their replicates come out the same.",
        file=sys.stderr,
    )
    if write:
        for path in kept:
            _adopt(path, plan, stamps)
        for hidden in results.glob("work/*/*/*/methods/*/.*.kept"):
            hidden.unlink()


def _is_of_this_plan(path: Path, plan_file: Path) -> bool:
    """A run that was cut short may hold results of an earlier config, which its last table would predate."""
    stored, last_table = json.loads(path.read_text()), plan_file.parents[1] / "tables/runs.tsv"
    is_finished = (
        last_table.exists()
        and last_table.stat().st_mtime > plan_file.stat().st_mtime - COPYING_SECONDS
    )
    cells = file_digest(path.parents[2] / "subsample/cells.npz")
    used = (
        stored["made_from"].get("../../subsample/record.json", {}) if stored["format"] == 2 else {}
    )
    is_newer = path.stat().st_mtime >= plan_file.stat().st_mtime
    return (
        stored["status"] == "ok"
        and used.get("cells.npz", cells) == cells
        and (is_finished or is_newer)
    )


def _adopt(path: Path, plan: Plan, stamps: Stamps) -> None:
    """Give the record what today's job would have noted. The job then finds its own result, and keeps it."""
    record, subsample, method = (
        Record.read(path),
        path.parents[2] / "subsample",
        plan.methods[path.parent.name],
    )
    if record.format == FORMAT:
        return
    for row in method.rows:
        shutil.copyfile(
            path.with_name(f"{row}.npz"), path.with_name(method.outputs_of(row)["result.npz"])
        )
    record.format, record.made_from, record.settings = FORMAT, {}, stamps.settings(method.rule, {})
    record.provenance = record.provenance or {
        "version": "0.1.0",
        "commit": "unknown",
        "code": "unknown",
    }
    record.details = {"rank": Record.read(subsample).details["rank"]}
    record.watch(
        [
            subsample / "cells.npz",
            located(str(method.script)),
            *PACKAGE.glob("benchmark/methods/*.py"),
        ]
    )
    record.write()
