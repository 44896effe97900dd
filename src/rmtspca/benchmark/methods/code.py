"""The code behind a method that `method(...)` declares: its script, and the files that its command names."""

import re
import shlex
from functools import cache
from pathlib import Path

from rmtspca.benchmark.freshness.code import CODE_SUFFIXES, Code, code_of
from rmtspca.benchmark.methods.names import INPUT_FILES
from rmtspca.benchmark.planning.registry import PLACEHOLDER, Method

_OWN = Path(__file__).parent
_OUTPUTS = {"embedding", "loadings", "output_h5ad", "out"}
_HERE = "{here}/"


def code_of_method(method: Method) -> Code:
    code = _code(method.command, method.script, Path(method.folder))
    return code._replace(imports=frozenset()) if method.env else code  # its pins say what it runs on


@cache
def _code(command: str, script: str | None, here: Path) -> Code:
    used = set(PLACEHOLDER.findall(command))
    files = [Path(script)] if script else []
    files += [_OWN / "inputs.py"] if used & set(INPUT_FILES) else []
    files += [_OWN / "contract.py"] if used & _OUTPUTS else []
    return code_of((*files, *_named_files(command, here)), (here, Path.cwd()))


def _named_files(command: str, here: Path) -> list[Path]:
    """Any file under {here}, and any script or Python module elsewhere, unless the command writes to it."""
    read = re.sub(r"(>>?|\btee( -a)?|\btouch)\s*\S+", " ", command)
    try:
        words = shlex.split(read)
    except ValueError:  # such as a quote in a here-document
        words = read.split()
    files = []
    # The second kind of word lies inside a quoted program, as in Rscript -e 'source("x.R")'.
    for word in {*words, *re.findall(r"[\w{}./-]+", read)}:
        if _HERE in word:
            places = [here / word.partition(_HERE)[2]]
        else:
            name = word if word.lower().endswith(CODE_SUFFIXES) else f"{word}.py"
            places = [folder / name for folder in (here, Path.cwd())] if len(word) < 200 else []
        files += [place for place in places if place.is_file()]
    return sorted(set(files))
