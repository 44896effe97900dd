"""uv with the user's pip settings, which it does not read by itself. `make` runs this too."""

import ast
import os
import subprocess
import sys

from uv import find_uv_bin

INSTALL = (
    *("pip", "install"),
    "--compile-bytecode",  # without it, importing scVI takes minutes
    *("--index-strategy", "unsafe-best-match"),  # pip's rule, which finds local CPU builds
)
_VARIABLE_OF_PIP_KEY = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
}


def uv(*arguments: str, capture: bool = True) -> subprocess.CompletedProcess[str]:
    """Run uv. A variable that the user has set wins over pip's setting."""
    variables = pip_settings() | dict(os.environ)
    command = [find_uv_bin(), *arguments]
    return subprocess.run(command, capture_output=capture, text=True, env=variables)


def pip_settings() -> dict[str, str]:
    """Return pip's indexes and certificates, as the environment variables that uv reads."""
    command = [sys.executable, "-m", "pip", "config", "list"]
    lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    quoted_values = dict(line.split("=", 1) for line in lines if "=" in line)
    variables = {}
    for section in ("global", "install", ":env:"):  # each overrides those before it
        for key, variable in _VARIABLE_OF_PIP_KEY.items():
            value = ast.literal_eval(quoted_values.get(f"{section}.{key}", "''"))
            if not value:
                continue
            separator = "," if key == "find-links" else " "
            variables[variable] = value if key == "cert" else separator.join(value.split())
    return variables


if __name__ == "__main__":
    given = [*INSTALL, *sys.argv[2:]] if sys.argv[1] == "install" else sys.argv[1:]
    sys.exit(uv(*given, capture=False).returncode)
