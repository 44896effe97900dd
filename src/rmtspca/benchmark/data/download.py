"""Every file of a dataset, into a cache that all presets share."""

from pathlib import Path
from typing import Any, TextIO

from filelock import FileLock

from rmtspca.benchmark.data.fetch import Source, check_own_file, fetch
from rmtspca.common.errors import InputError, warn

LABEL_ROLES = {"labels", "fallback_labels"}  # either of these is enough


def download(
    dataset: str,
    sources: dict[str, dict[str, Any]],
    cache: str,
    mirror: str | None,
    progress: TextIO | None = None,
) -> dict[str, str]:
    """Return the path of each file, by its role. A user's own files stay where they are."""
    folder = Path(cache, "downloads", dataset).expanduser()
    files = {}
    label_faults = []
    for role, source in sources.items():
        try:
            files[role] = str(_checked_file(source, folder, mirror, progress))
        except InputError as error:
            if role not in LABEL_ROLES:
                raise InputError(f"Dataset {dataset}: {error}") from None
            label_faults.append(str(error))

    if label_faults and not files.keys() & LABEL_ROLES:
        raise InputError(f"Dataset {dataset}: {' Or: '.join(label_faults)}")
    for fault in label_faults:
        warn(f"One of the two sources of labels is missing, and the other is used. {fault}")
    return files


def _checked_file(
    source: dict[str, Any], folder: Path, mirror: str | None, progress: TextIO | None
) -> Path:
    """Return the path of one file, after fetching it into the folder unless it is the user's."""
    if "path" not in source:
        with FileLock(folder.with_name(f".{folder.name}.lock")):  # runs may share the cache
            return fetch(Source(**source), folder, mirror, progress=progress)
    path = Path(source["path"]).expanduser()
    if "sha256" in source and path.is_file():
        check_own_file(path, source["sha256"])
    return path
