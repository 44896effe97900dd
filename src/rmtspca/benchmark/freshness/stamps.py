"""The input that makes Snakemake run a job again when its code, settings or data have changed.

Snakemake judges by dates. So a stamp is dated long ago while the job's record still holds, and now once it does not.
"""

import json
import os
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import STATE, digest_of, file_digest
from rmtspca.benchmark.records import Record
from rmtspca.common.atomic import atomic_path

RETRY_VARIABLE = "RMTSPCA_RETRY_FAILED"
ALWAYS_RETRIED = ("download", "environment")  # which fail for want of a network
LONG_AGO = 10**9  # seconds after 1970: the year 2001


def dated_file(path: Path, text: str, date: float = LONG_AGO) -> str:
    if (
        not path.exists()
        or path.read_text(encoding="utf-8") != text
        or abs(path.stat().st_mtime - date) > 1e-3
    ):
        with atomic_path(path) as draft:
            draft.write_text(text, encoding="utf-8")
            os.utime(draft, (date, date))
    return str(path)


class Stamps:
    """`rules` is Snakemake's namespace. A rule with a stamp has an output `record`."""

    def __init__(
        self, rules: Any, results: str, retry: bool, forced: Callable[[str, Path], bool] | None
    ) -> None:
        """A job on a cluster reads the workflow again, with no `forced`, and leaves its stamp as it was submitted."""
        self._rules, self._results, self._retry, self._forced = rules, results, retry, forced
        self._digest = cache(file_digest)
        self.reasons: dict[Path, str] = {}  # by record, why its job must run; empty if it need not

    def __call__(self, rule: str) -> Callable[[Any], str]:
        return lambda wildcards: self._stamp(rule, wildcards)

    def settings(self, rule: str, wildcards: Any) -> str:
        params = getattr(self._rules, rule).params
        return digest_of([value(wildcards) if callable(value) else value for value in params])

    def _stamp(self, rule: str, wildcards: Any) -> str:
        path = Path(str(getattr(self._rules, rule).output.record).format(**wildcards))
        prefix, results, rest = str(path).rpartition(
            f"{self._results}/work/"
        )  # a `module` may have a prefix
        # In a folder of its own, as Snakemake lists a folder once, and would not see the stamps written later.
        stamp = f"{STATE}/{results}{rest}/stamp"
        if self._forced and path not in self.reasons:
            reason = self.reasons[path] = self._reason(path, self.settings(rule, wildcards))
            date = (
                time.time() if reason else LONG_AGO
            )  # it is in the text too, as Snakemake compares checksums
            text = json.dumps(
                {"runs_because": reason, "forced": self._forced(rule, path), "date": date}
            )
            dated_file(Path(prefix + stamp), text, date)
        return stamp

    def _reason(self, path: Path, settings: str) -> str:
        if not path.exists():
            return "it has no record"
        record = Record.read(path)
        if record.status == "failed" and (self._retry or record.step in ALWAYS_RETRIED):
            return "it failed"
        return record.outdated(settings, self._digest)
