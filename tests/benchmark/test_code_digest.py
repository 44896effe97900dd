import subprocess
import sys

import pytest

from rmtspca.benchmark.freshness import code
from rmtspca.benchmark.methods.code import _code
from support.runs import ROOT, add_file

FILES = {
    "run.py": "import sys\nfrom tools import scale\nfrom pack.inner import shift\nprint(scale(shift(1)))\n",
    "tools.py": "def scale(x):\n    return 2 * x\n",
    "pack/__init__.py": "",
    "pack/inner.py": "from .deep import STEP\ndef shift(x):\n    return x + STEP\n",
    "pack/deep.py": "STEP = 1\n",
    "run.R": 'source("helpers.R")\n',
    "helpers.R": "k <- 2\n",
    "weights.csv": "1\n",
    "calls.log": "1\n",
    "unused.py": "x = 1\n",
}


def digest(command, folder):
    for cached in (code.code_of, code._parsed, code._files_beside, _code):
        cached.cache_clear()
    return _code(command, None, folder).digest


@pytest.mark.parametrize(
    ("command", "file", "text", "matters"),
    [
        ("{python} {here}/run.py", "tools.py", "def scale(x):\n    return 3 * x\n", True),
        (
            "{python} {here}/run.py",
            "tools.py",
            'def scale(x: int) -> int:\n    """Twice."""\n    return 2*x  # so\n',
            False,
        ),
        ("{python} {here}/run.py", "tools.py", "def scale(x:\n", True),
        ("{python} {here}/run.py", "pack/deep.py", "STEP = 2\n", True),
        ("{python} {here}/run.py", "unused.py", "x = 2\n", False),
        ("cd {here} && {python} -m run", "tools.py", "scale = abs\n", True),
        ("Rscript {here}/run.R", "helpers.R", "k <- 3\n", True),
        ("Rscript -e 'source(\"{here}/run.R\")'", "helpers.R", "k <- 3\n", True),
        ("tool --weights={here}/weights.csv", "weights.csv", "2\n", True),
        ("tool >> {here}/calls.log", "calls.log", "2\n", False),
    ],
)
def test_what_counts_as_a_methods_code(tmp_path, command, file, text, matters):
    for name, content in FILES.items():
        add_file(tmp_path, name, content)
    before = digest(command, tmp_path)
    add_file(tmp_path, file, text)
    assert (digest(command, tmp_path) != before) == matters


TRACE = """
import ast, sys, runpy, numpy as np
from pathlib import Path
from scipy import sparse
from rmtspca.benchmark.freshness import code
from rmtspca.model.problem import Decomposition, Problem
script, rng = Path(sys.argv[1]), np.random.default_rng(0)
X = sparse.csr_matrix(rng.poisson(0.2 * np.exp(rng.normal(size=(300, 2)) @ rng.normal(size=(2, 200)) / 2)) * 1.0)
problem, embed, called = Problem(X, Decomposition.by_biwhitening(X)), runpy.run_path(str(script))["embed"], set()
sys.setprofile(lambda frame, *_: called.add((frame.f_code.co_filename, frame.f_code.co_qualname.split(".<")[0])))
embed(problem, X, {"solver": "fista", "penalty_scales": {"a": 0.6}, "extra": True}, 0)
sys.setprofile(None)
reader = code._Reader(())
reader.whole_file(script)
reader.settle()
own = {name.split(".")[-1] for file, name in called if Path(file).is_relative_to(code.PACKAGE) and name[0] != "<"}
own -= {"find_spec"}  # the import hook
text = "".join(reader.texts)
print(len(own), *(name for name in own if f"def {name}(" not in text and f"class {name}" not in text))
"""


@pytest.mark.parametrize("script", ["run_fista.py", "run_bayes.py"])
def test_every_function_that_a_fit_calls_is_in_its_digest(script):
    done = subprocess.run(
        [sys.executable, "-c", TRACE, ROOT / "scripts/methods" / script], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    count, *missed = done.stdout.split()
    assert int(count) > 15
    assert missed == []
