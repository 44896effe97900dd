"""Bringing a finished run of format 1 to format 2, in place.

Its records say nothing of what made them, but its plan.json has the config. So its methods' results are stamped with
those settings and with today's code. The data steps run again, which shows whether they still give the same cells.
"""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import digest_of, file_digest
from rmtspca.benchmark.freshness.fingerprints import Fingerprints
from rmtspca.benchmark.freshness.kept import keep
from rmtspca.benchmark.methods.admission import depend_on_what_is_used
from rmtspca.benchmark.methods.code import code_of_method
from rmtspca.benchmark.planning.plan import Keys, Plan
from rmtspca.benchmark.planning.registry import Registry
from rmtspca.benchmark.planning.settings import JobSettings
from rmtspca.benchmark.records import RECORD_FILE, Record

UNKNOWN = {"version": "0.1.0", "commit": "unknown", "code": "unknown"}
CORRECTED = {"scvi": "its final model stopped early"}  # methods whose results of format 1 are wrong
COPYING_SECONDS = 600  # by which a copy that did not keep the dates may have reordered them


def migrate(folder: str, registry: Registry, fingerprints: Fingerprints, write: bool) -> None:
    """A dry run only looks, and so plans what the real run will do."""
    results = Path(fingerprints.prefix + folder)
    stored, last_table = results / "work/plan.json", results / "tables/runs.tsv"
    if not stored.exists() or "format" in json.loads(text := stored.read_text()):
        return
    if not last_table.exists() or last_table.stat().st_mtime < stored.stat().st_mtime - COPYING_SECONDS:
        _say(f"{results} is an unfinished run of rmtspca 0.1.0, so its results are made again. Finish it to keep them.")
        return
    old = Plan.from_json(text, registry.metrics)
    records = list(_stamped(old, results, registry, fingerprints))
    for name in CORRECTED.keys() & old.methods.keys():
        _say(f"The results of {name} are made again: in rmtspca 0.1.0 {CORRECTED[name]}.")
    for record in records:
        if write:
            dates = record.path.stat()
            record.write()
            os.utime(record.path, ns=(dates.st_atime_ns, dates.st_mtime_ns))
            if record.step == "method":
                keep(record, [record.path.with_name(name) for name in record.files])
    if methods := sum(record.step == "method" for record in records):
        _say(
            f"{results} was made by rmtspca 0.1.0, and {'is' if write else 'will be'} migrated. Its {methods} method "
            "result(s) are kept where their settings match, although the code that made them is unknown. "
            "To make one again, add --forcerun method_NAME."
        )


def _stamped(old: Plan, results: Path, registry: Registry, fingerprints: Fingerprints) -> Iterator[Record]:
    settings, data = JobSettings(old, registry), {}
    for job in old.data_jobs():
        if record := _of_format_1(fingerprints.record_of(job), job.keys):
            data[record.path] = record
            # Whether a file is still the one that was read is not known, but a later date shows that it may not be.
            files = [Path(name) for name in record.details.get("files", {}).values()]
            if not any(file.exists() and file.stat().st_mtime > record.path.stat().st_mtime for file in files):
                made_with = digest_of(getattr(settings, job.rule)(job.keys))
                record.fingerprint = {"settings": made_with, "code": None, "packages": None}
            yield record
    for unit, name in old.fits:
        method, keys = registry.methods.get(name), Keys(unit._asdict())
        paths = {step: fingerprints.path_of(unit.job(step)) for step in ("full_set", "subsample")}
        stored = fingerprints.record_at(results.joinpath("work", *map(str, unit), "methods", name, RECORD_FILE))
        if not method or method.is_plain or name in CORRECTED or not data.keys() >= {*paths.values()}:
            continue
        if record := _of_format_1(stored, keys | {"method": name}):
            made_with = digest_of(settings.method(name, keys))
            stamp = fingerprints.of_code(code_of_method(method)) | {"settings": made_with}
            record.fingerprint = record.fingerprint or stamp
            depend_on_what_is_used(record, {step: data[path] for step, path in paths.items()}, method.full_set)
            yield record


def _of_format_1(record: Record | None, keys: dict[str, Any]) -> Record | None:
    if record is None or record.status != "ok" or record.provenance not in ({}, UNKNOWN):
        return None
    if record.format == 1:
        outputs = [file for file in record.path.parent.iterdir() if file != record.path and file.name[0] != "."]
        record.files = {file.name: file_digest(file) for file in outputs}
        record.keys, record.provenance, record.format = dict(keys), UNKNOWN, 2
    return record


def _say(message: str) -> None:
    print(f"Note: {message}", file=sys.stderr)
