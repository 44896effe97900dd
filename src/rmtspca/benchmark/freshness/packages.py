"""The installed versions of the packages behind some imports, and the version and commit of this one."""

import json
import re
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import rmtspca
from rmtspca.benchmark.freshness.digests import STATE, digest_of
from rmtspca.common.atomic import write_text

PACKAGE = Path(rmtspca.__file__).parent
COMMIT_FILE = PACKAGE / "commit.txt"  # written into a wheel when it is built


class InstalledPackages:
    """Reading every package's metadata takes half a second, so it is remembered until one is installed or removed."""

    def __init__(self, store: Path = STATE / "packages.json") -> None:
        folders = [Path(folder) for folder in sys.path if Path(folder).is_dir()]
        state = digest_of(sorted({str(found) for folder in folders for found in folder.glob("*.*-info")}))
        self._known = json.loads(store.read_text()) if store.exists() else {}
        if self._known.get("state") != state:
            self._known = {"state": state, "modules": {}, "packages": {}}
            for found in metadata.distributions():
                self._add(found)
            write_text(store, json.dumps(self._known))

    def _add(self, found: metadata.Distribution) -> None:
        # The description that follows the fields is most of the file, and slow to parse.
        fields = (found.read_text("METADATA") or found.read_text("PKG-INFO") or "").partition("\n\n")[0]
        name, version = (re.search(rf"^{field}: (.*)", fields, re.MULTILINE) for field in ("Name", "Version"))
        if not name or not version or _normalised(name[1]) in self._known["packages"]:
            return
        needs = re.findall(r"^Requires-Dist: ([\w.-]+)(?!.*extra *==)(?![\w.-])", fields, re.MULTILINE)
        self._known["packages"][_normalised(name[1])] = [version[1], list(map(_normalised, needs))]
        listed = found.read_text("RECORD") or found.read_text("top_level.txt") or ""
        for module in set(re.findall(r"^\w+", listed, re.MULTILINE)):
            self._known["modules"].setdefault(module, []).append(_normalised(name[1]))

    def versions(self) -> dict[str, str]:
        return {name: version for name, (version, _) in sorted(self._known["packages"].items())}

    def behind(self, modules: frozenset[str]) -> dict[str, str]:
        """The version of each package that holds one of these modules, and of all that those require."""
        versions: dict[str, str] = {}
        wanted = [name for module in modules for name in self._known["modules"].get(module, [])]
        while wanted:
            if (name := wanted.pop()) not in versions and name in self._known["packages"]:
                versions[name], needs = self._known["packages"][name]
                wanted += needs
        return versions


def _normalised(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


@cache
def release() -> dict[str, str]:
    commit = COMMIT_FILE.read_text().strip() if COMMIT_FILE.exists() else commit_of(PACKAGE.parents[1])
    return {"version": rmtspca.__version__, "commit": commit}


def commit_of(checkout: Path) -> str:
    """With `-dirty` after it if a tracked file has changed."""
    if (checkout / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "-C", str(checkout), "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    return "unknown"
