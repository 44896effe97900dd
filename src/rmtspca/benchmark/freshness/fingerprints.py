"""Giving each job a fingerprint to depend on.

Snakemake compares dates, and settings only while `.snakemake/` is there. So each record keeps digests of what made
it, and each job has one more input: a small file that is written anew if they no longer match, and is `ancient`
while they do. Snakemake then reruns the job, or leaves it, by its usual rule.
"""

import json
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.io import ancient

from rmtspca.benchmark.freshness.code import Code, code_of
from rmtspca.benchmark.freshness.digests import STATE, RememberedDigests, digest_of
from rmtspca.benchmark.freshness.packages import InstalledPackages, release
from rmtspca.benchmark.planning.plan import JobId, Keys
from rmtspca.benchmark.records import Record
from rmtspca.common.atomic import write_text

RETRY_VARIABLE = "RMTSPCA_RETRY_FAILED"


class Outdated(NamedTuple):
    reason: str
    passes_on: bool = True  # whether the job may give another result, so that costly later ones must wait for it


@dataclass(frozen=True)
class _Tracked:
    after: Callable[[Keys], Iterable[JobId]]
    code: Callable[[Keys], Code]
    costly: bool
    fetches: bool
    read_by: str | None


class Fingerprints:
    """`rules` is Snakemake's namespace. A tracked rule has an output `record`, and may have a parameter `settings`."""

    def __init__(self, rules: Any, scripts: Path, plan_folder: str, retry: bool, is_main_process: bool) -> None:
        self._rules, self._scripts, self._plan_folder = rules, scripts, plan_folder
        self._retry, self._is_main_process = retry, is_main_process
        self._retrying = True
        self._tracked: dict[str, _Tracked] = {}
        self._verdicts: dict[Path, Outdated | None] = {}
        self._written: set[str] = set()
        self._dates: dict[Path, int | None] = {}
        self._records: dict[Path, Record | None] = {}

    def tracked(
        self,
        rule: str,
        after: Iterable[str | JobId] | Callable[[Keys], Iterable[JobId]] = (),
        *,
        script: str | None = None,
        also: Iterable[str | Path] | Callable[[Keys], Iterable[str]] = (),
        code: Callable[[], Code] | None = None,
        costly: bool = False,
        fetches: bool = False,
        read_by: str | None = None,
    ) -> Callable[[Any], dict[str, Any]]:
        """The input function that gives a rule its `fingerprint`, and the `records` of the jobs that it comes `after`.

        The rule's code is that of its `script`, by default the one of its own name, and of the files under `also`.
        A `costly` job is not rerun merely because an earlier one is. A failed job that `fetches` is tried again in
        every run, and what it fetched may go once the rule that it is `read_by` is done.
        """
        named = [] if callable(after) else list(after)

        def earlier(keys: Keys) -> Iterable[JobId]:
            return (
                after(keys) if callable(after) else [JobId(job, keys) if isinstance(job, str) else job for job in named]
            )

        def its_code(keys: Keys) -> Code:
            files = [self._scripts / (script or f"{rule}.py"), *map(Path, also(keys) if callable(also) else also)]
            return code() if code else code_of(tuple(files))

        self._tracked[rule] = _Tracked(earlier, its_code, costly, fetches, read_by)
        return lambda wildcards: self._inputs(JobId(rule, Keys(wildcards.items())))

    def record_files(self, jobs: Iterable[JobId]) -> list[str]:
        """As a rule's input."""
        return [str(self.path_of(job)).removeprefix(self.prefix) for job in jobs]

    @cached_property
    def prefix(self) -> str:
        """What a `module` statement's `prefix` puts before every path."""
        return str(self._rules.plan.output.record).rpartition(self._plan_folder)[0]

    @cached_property
    def _packages(self) -> InstalledPackages:
        return InstalledPackages()

    @cached_property
    def _digests(self) -> RememberedDigests:
        return RememberedDigests()

    def path_of(self, job: JobId) -> Path:
        return Path(str(getattr(self._rules, job.rule).output.record).format_map(job.keys))

    def record_of(self, job: JobId) -> Record | None:
        return self.record_at(self.path_of(job))

    def record_at(self, path: Path) -> Record | None:
        """As it was when this run began."""
        if path not in self._records:
            self._records[path] = Record.read(path) if path.exists() else None
            self._dates[path] = path.stat().st_mtime_ns if path.exists() else None
        return self._records[path]

    def of_code(self, code: Code) -> dict[str, str | None]:
        return {"code": code.digest, "packages": digest_of(self._packages.behind(code.imports))}

    def wanted(self, job: JobId) -> dict[str, str | None]:
        settings = getattr(self._rules, job.rule).params.get("settings")
        return self.of_code(self._tracked[job.rule].code(job.keys)) | {
            "settings": digest_of(settings(job.keys) if callable(settings) else settings)
        }

    def outdated(self, job: JobId) -> Outdated | None:
        if (path := self.path_of(job)) not in self._verdicts:
            reasons = list(self._reasons(job))
            self._verdicts[path] = max(reasons, key=lambda found: found.passes_on, default=None)
        return self._verdicts[path]

    def is_current(self, job: JobId) -> bool:
        return not ((verdict := self.outdated(job)) and verdict.passes_on)

    def is_settled(self, job: JobId) -> bool:
        """Whether the job's record is current: it was when this run began, or it has been written since."""
        path = self.path_of(job)
        if not self._is_main_process or not path.exists():
            return path.exists()
        return not self.outdated(job) or path.stat().st_mtime_ns != self._dates[path]

    def _is_done(self, job: JobId) -> bool:
        record = self.record_of(job)
        return record is not None and record.status == "ok" and record.fingerprint == self.wanted(job)

    def forget(self) -> None:
        """Look at the records afresh, after the run. A failure then counts as a result."""
        self._retrying = False
        self._verdicts.clear()
        self._records.clear()

    def _reasons(self, job: JobId) -> Iterable[Outdated]:
        tracked, record = self._tracked[job.rule], self.record_of(job)
        if record is None or not record.fingerprint:
            yield Outdated("it has no record")
            return
        for part, digest in self.wanted(job).items():
            if record.fingerprint[part] is None:
                yield Outdated(f"its {part} is unknown", passes_on=False)
            elif record.fingerprint[part] != digest:
                yield Outdated(f"its {part} changed")
        if record.status == "failed" and self._retrying and (self._retry or tracked.fetches):
            yield Outdated("it failed")
        for name, digest in record.watched.items():
            if not Path(name).exists():
                if not (tracked.read_by and self._is_done(JobId(tracked.read_by, job.keys))):
                    yield Outdated(f"{name} is gone", passes_on=False)
            elif digest and self._digests.of(Path(name)) != digest:
                yield Outdated(f"{name} changed")
        for earlier in tracked.after(job.keys):
            if tracked.costly and record.link_to(self.path_of(earlier)) not in record.made_from:
                continue
            if (verdict := self.outdated(earlier)) and verdict.passes_on:
                yield Outdated(f"{earlier.rule} will run again")
            elif (found := self.record_of(earlier)) and not record.agrees_with(found):
                yield Outdated(f"the result of {earlier.rule} changed")

    def write_all(self, last: JobId) -> None:
        """Before Snakemake first looks at their folder, as it remembers what it saw there."""
        if self._file_of(last) not in self._written:
            self._write(last)
            for job in self._tracked[last.rule].after(last.keys):
                self.write_all(job)

    def _file_of(self, job: JobId) -> str:
        return f"{STATE}/{self.record_files([job])[0].removesuffix('.json')}.fingerprint"

    def _inputs(self, job: JobId) -> dict[str, Any]:
        tracked, file = self._tracked[job.rule], self._file_of(job)
        records = self.record_files(tracked.after(job.keys))
        # On a cluster, each job reads the workflow again. Its verdict was made before it was submitted.
        if self._is_main_process:
            self.write_all(job)
            if self.outdated(job):
                return {"fingerprint": file, "records": records}
        return {"fingerprint": ancient(file), "records": list(map(ancient, records)) if tracked.costly else records}

    def _write(self, job: JobId) -> None:
        self._written.add(self._file_of(job))
        path, verdict = Path(self.prefix + self._file_of(job)), self.outdated(job)
        wanted, rule = self.wanted(job), getattr(self._rules, job.rule)
        content = {
            "outdated": verdict and {"as": verdict.reason, "seen": time.time()},  # a new checksum, every time
            "fingerprint": wanted,
            "provenance": release() | {"code": wanted["code"]},
            "benchmark": str(rule.benchmark).format_map(job.keys) if rule.rule.benchmark else "",
        }
        if not path.exists() or path.read_text() != json.dumps(content):
            write_text(path, json.dumps(content))
