"""Every file of a dataset, into a cache that all presets share."""

from pathlib import Path
from typing import Any, TextIO

from rmtspca.benchmark.data.fetch import Source, check_own_file, fetch
from rmtspca.benchmark.locks import locked
from rmtspca.common.errors import InputError, warn


def download(
    dataset: str,
    sources: dict[str, dict[str, Any]],
    cache: str,
    mirror: str | None,
    progress: TextIO | None = None,
) -> dict[str, str]:
    """The path of each file, by its role. A user's own files stay where they are."""
    folder = Path(cache, "downloads", dataset).expanduser()
    files: dict[str, str] = {}
    faults: dict[str, str] = {}
    for role, source in sources.items():
        try:
            if "path" in source:
                files[role] = str(Path(source["path"]).expanduser())
                if "sha256" in source and Path(files[role]).is_file():
                    check_own_file(Path(files[role]), source["sha256"])
                continue
            with locked(folder):
                path = fetch(Source(**source), folder, mirror, progress=progress)
            files[role] = str(path)
        except InputError as error:
            files.pop(role, None)
            if not role.endswith("labels"):
                raise InputError(f"Dataset {dataset}: {error}") from None
            faults[role] = str(error)
    if faults and not files.keys() & {"labels", "fallback_labels"}:
        raise InputError(f"Dataset {dataset}: {' Or: '.join(faults.values())}")
    for fault in faults.values():
        warn(f"One of the two sources of labels is missing, and the other is used. {fault}")
    return files
