"""The module names of release 0.1.0, which programs and pickled estimators still use."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_FOLDERS = {
    "common": ("atomic", "errors", "pages"),
    "linalg": ("matrices", "sparse_product", "subspaces"),
    "model": ("biwhitening", "check", "components", "estimator", "genes", "problem", "spectrum"),
}
MOVED = {f"rmtspca.{name}": f"rmtspca.{folder}.{name}" for folder, names in _FOLDERS.items() for name in names} | {
    "rmtspca.memory": "rmtspca.model.footprint",
    "rmtspca.annotated": "rmtspca.tools.sparse_pca",
    "rmtspca.diagnostics": "rmtspca.tools.diagnostics",
    "rmtspca.benchmark.step": "rmtspca.benchmark.outcomes",
}


class MovedModules:
    """An import hook that makes each old name an alias of its new module."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
