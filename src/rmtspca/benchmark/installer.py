"""uv with the user's pip settings, which uv does not read by itself. `make` runs this module too."""

import ast
import os
import subprocess
import sys

from uv import find_uv_bin

# Without bytecode, importing scVI takes minutes. Best match is pip's rule, and finds local CPU builds.
INSTALL = ("pip", "install", "--compile-bytecode", "--index-strategy", "unsafe-best-match")
_FROM_PIP = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
}


def uv(*arguments: str, capture: bool = True) -> subprocess.CompletedProcess[str]:
    environment = pip_settings() | dict(os.environ)
    return subprocess.run(
        [find_uv_bin(), *arguments], capture_output=capture, text=True, env=environment
    )


def pip_settings() -> dict[str, str]:
    listed = subprocess.run(
        [sys.executable, "-m", "pip", "config", "list"], capture_output=True, text=True
    )
    stored = dict(line.split("=", 1) for line in listed.stdout.splitlines() if "=" in line)
    settings = {}
    for section in ("global", "install", ":env:"):
        for key, variable in _FROM_PIP.items():
            if value := ast.literal_eval(stored.get(f"{section}.{key}", "''")):
                separator = "," if key == "find-links" else " "
                settings[variable] = value if key == "cert" else separator.join(value.split())
    return settings


if __name__ == "__main__":
    given = [*INSTALL, *sys.argv[2:]] if sys.argv[1] == "install" else sys.argv[1:]
    sys.exit(uv(*given, capture=False).returncode)
