"""The shell command of a `method(...)`: its placeholders, and the files that it names."""

import re
import shlex
from pathlib import Path
from typing import Any

PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)\}")
# The file of `replicate_input` behind each placeholder. The declared `input` takes the place of the star.
INPUTS = {
    "matrix": "*.mtx",
    "h5ad": "*.h5ad",
    "full_matrix": "full_*.mtx",
    "full_h5ad": "full_*.h5ad",
}
INPUTS |= {name: f"{name}.txt" for name in ("cells", "genes", "size_factors", "full_cells")}
OUTPUTS = {"embedding": "embedding.tsv", "loadings": "loadings.tsv", "output_h5ad": "result.h5ad"}
PLACEHOLDERS = (
    "python",
    "script",
    "here",
    "rank",
    "seed",
    "threads",
    "state",
    "out",
    *INPUTS,
    *OUTPUTS,
)
OTHER_LANGUAGES = (".r", ".sh", ".bash", ".jl", ".m", ".awk", ".pl")


def filled(command: str, values: dict[str, Any]) -> str:
    return PLACEHOLDER.sub(
        lambda name: shlex.quote(str(values[name[1]])) if name[1] in values else name[0], command
    )


def files_behind(command: str, here: Path) -> list[Path]:
    """Only Python can say what it loaded. So any script in another language counts, and any file under {here}."""
    read = re.sub(r"(>>?|\btee( -a)?|\btouch)\s*\S+", " ", command)
    words = {*re.findall(r"[\w{}./-]+", read), *re.findall(r"""(?<=["'])[^"']+(?=["'])""", read)}
    named = [here / word.partition("{here}/")[2] for word in words if "{here}/" in word]
    near = [
        *here.rglob("*"),
        *Path.cwd().iterdir(),
        *(Path(word) for word in words if len(word) < 200),
    ]
    return named + [file for file in near if file.suffix.lower() in OTHER_LANGUAGES]
