"""The stamp: an input that makes Snakemake run a job again when its code, settings or data change.

Snakemake judges by dates. So a stamp is dated long ago while the job's record still holds, and now
once it does not.
"""

import json
import os
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from rmtspca.benchmark.freshness.digests import STATE, digest_of, file_digest
from rmtspca.benchmark.records import RECORD_FILE, Record
from rmtspca.common.atomic import atomic_path

RETRY_VARIABLE = "RMTSPCA_RETRY_FAILED"
ALWAYS_RETRIED = ("download", "environment")  # which fail for want of a network
LONG_AGO = 10**9  # seconds after 1970: the year 2001


def dated_file(path: Path, text: str, date: float = LONG_AGO) -> str:
    """Give a file this text and date, unless it has them already, and return its name."""
    is_as_wanted = (
        path.exists()
        and path.read_text(encoding="utf-8") == text
        and abs(path.stat().st_mtime - date) < 1e-3
    )
    if not is_as_wanted:
        with atomic_path(path) as draft:
            draft.write_text(text, encoding="utf-8")
            os.utime(draft, (date, date))
    return str(path)


class Stamps:
    """Writes the stamps of one run. `stamps("name")` is the input function for the rule `name`.

    Parameters
    ----------
    rules
        Snakemake's namespace of rules.
    results
        The run's folder.
    retry
        Whether failed jobs are to run again.
    is_forced
        Says whether the user forced a rule, or the job with a given record. It is None in a job on
        a cluster, which reads the workflow again and must leave its stamp as it was submitted.
    """

    def __init__(
        self, rules: Any, results: str, retry: bool, is_forced: Callable[[str, Path], bool] | None
    ) -> None:
        self._rules = rules
        self._work = f"{results}/work/"
        self._retry = retry
        self._is_forced = is_forced
        self._digest = cache(file_digest)
        self.reasons: dict[Path, str] = {}  # by record, why its job must run; "" if it need not

    def __call__(self, rule: str) -> Callable[[Any], str]:
        """Return the input function that gives each job of this rule its stamp."""
        return lambda wildcards: self.of_job(rule, wildcards)

    def of_job(self, rule: str, wildcards: Any) -> str:
        """Bring one job's stamp up to date, and return its name."""
        outputs = getattr(self._rules, rule).output
        pattern = outputs.get("record") or Path(str(outputs[0])).with_name(RECORD_FILE)
        record = Path(str(pattern).format(**wildcards))
        module_prefix, work, place = str(record).rpartition(self._work)
        # Each has a folder of its own. Snakemake lists a folder once, and would miss later stamps.
        stamp = f"{STATE}/{work}{place}/stamp"
        if self._is_forced is None or record in self.reasons:
            return stamp

        is_refusal_retried = self._retry and _was_refused(record)
        if is_refusal_retried:
            reason = "its output was refused"
        else:
            reason = self._reason(record, self.settings(rule, wildcards))
        self.reasons[record] = reason
        date = time.time() if reason else LONG_AGO
        content = {
            "runs_because": reason,
            "forced": is_refusal_retried or self._is_forced(rule, record),
            "date": date,  # Snakemake also compares checksums, so the text must change too
        }
        dated_file(Path(module_prefix + stamp), json.dumps(content), date)
        return stamp

    def settings(self, rule: str, wildcards: Any) -> str:
        """Return the digest that this job's params will have."""
        params = getattr(self._rules, rule).params
        return digest_of([_value_of(param, wildcards) for param in params])

    def _reason(self, path: Path, settings: str) -> str:
        """Return why the job with this record must run, or "" if it need not."""
        if not path.exists():
            return "it has no record"
        record = Record.read(path)
        if record.status == "failed" and (self._retry or record.step in ALWAYS_RETRIED):
            return "it failed"
        return record.outdated(settings, self._digest)


def _value_of(param: Any, wildcards: Any) -> Any:
    """Return what Snakemake will make of a param."""
    if callable(param):
        return param(wildcards)
    if isinstance(param, list):
        return [_value_of(item, wildcards) if isinstance(item, str) else item for item in param]
    if isinstance(param, str):
        for name, value in wildcards.items():
            param = param.replace(f"{{{name}}}", value)
    return param


def _was_refused(record: Path) -> bool:
    """Return whether this is a method's record, and the scoring refused that method's output."""
    method_folder = record.parent
    if method_folder.parent.name != "methods":
        return False
    score = method_folder.parents[1] / "scores" / method_folder.name / RECORD_FILE
    return score.exists() and Record.read(score).refused
