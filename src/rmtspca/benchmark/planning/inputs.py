"""The inputs of the rules whose inputs depend on the plan."""

from pathlib import Path
from typing import Any

from rmtspca.benchmark.planning.config import file_sources
from rmtspca.benchmark.planning.plan import Plan, Unit


class StepInputs:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def own_files(self, wildcards: Any) -> list[str]:
        """A user's files, so that changing one reruns its dataset."""
        sources = file_sources(self.plan.datasets[wildcards.dataset]).values()
        paths = [Path(source["path"]).expanduser() for source in sources if "path" in source]
        return [str(file) for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]

    def method(self, name: str, wildcards: Any) -> list[str]:
        method, unit = self.plan.methods[name], Unit.of(wildcards)
        folders = [self.plan.folder(*unit, "subsample")]
        folders += [self.plan.folder(unit.dataset, "full_set")] if method.full_set else []
        return folders + ([self.plan.folder("_environments", method.env)] if method.env else [])

    def score(self, wildcards: Any) -> list[str]:
        unit, folder = Unit.of(wildcards), self.plan.folder
        folders = [
            folder(*unit, "methods", wildcards.method),
            folder(*unit, "subsample"),
            folder(unit.dataset, "counts"),
        ]
        return folders + (
            [folder(*unit, "reference")] if self.plan.fits[unit, wildcards.method].noise_reduction else []
        )
