"""The list of all that is timed. A task is what can be chosen, skipped or run again by itself."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from speed import against_pca, against_peers, features, from_disk, real_sets
from speed.datasets import REAL_SETS
from speed.inputs import Inputs
from speed.timing import Timing

# features: each function, on a simulated study. study: `embed` and `denoise` on real sets.
# memory: `spca` beside PCA. peers: solvers and classifiers beside the packages of the paper.
# disk: `spca` on an atlas in zarr. large-study: `embed` and `denoise` on such an atlas.
PARTS = ("features", "study", "memory", "peers", "disk", "large-study")
PARTS_ON_ONE_CORE = ("features", "study")  # as well as on all; the others would take too long


class Sizes(NamedTuple):
    """The numbers of cells and genes."""

    study_cells: tuple[int, ...]  # each is a simulated study, for the features
    all_genes: int
    variable_genes: int
    peer_cells: int
    high_rank_cells: int
    atlas_cells: int
    max_real_cells: int | None


FULL = Sizes(
    study_cells=(2000, 50_000),
    all_genes=8800,
    variable_genes=2000,
    peer_cells=3000,
    high_rank_cells=5000,
    atlas_cells=1_000_000,
    max_real_cells=None,
)
# Only to see that everything runs.
TINY = Sizes(
    study_cells=(300,),
    all_genes=200,
    variable_genes=150,
    peer_cells=300,
    high_rank_cells=300,
    atlas_cells=8000,
    max_real_cells=300,
)


class Task(NamedTuple):
    """Some timings that share their data and their peers."""

    name: str  # such as "features/embed/2000", which begins with the part
    measure: Callable[[], Iterator[Timing]]

    @property
    def part(self) -> str:
        """One of `PARTS`."""
        return self.name.partition("/")[0]


def list_tasks(
    sizes: Sizes, cache: Path, own_file: Path | None = None, other_python: str | None = None
) -> list[Task]:
    """Return all tasks, in the order of `PARTS`.

    `cache` keeps the simulated files. `own_file` takes the place of the built-in cells in the parts
    "memory" and "peers", and `other_python` adds a race with its install of rmtspca.
    """
    tasks = [*_feature_tasks(sizes, cache), *_study_tasks(sizes.max_real_cells)]
    if own_file:
        tasks += [
            Task(f"memory/{own_file.name}", partial(against_pca.time_own_file, own_file)),
            Task(f"peers/{own_file.name}", partial(against_peers.time_own_file, own_file)),
        ]
    else:
        tasks += _memory_tasks(sizes, other_python)
        on_simulated = partial(against_peers.time_simulated, sizes.peer_cells, sizes.all_genes)
        tasks.append(Task("peers/simulated", on_simulated))
    atlas = {"n_cells": sizes.atlas_cells, "n_genes": sizes.variable_genes}
    tasks.append(Task("disk/spca", partial(from_disk.time_spca, **atlas)))
    tasks.append(Task("large-study/embed", partial(from_disk.time_study, **atlas)))
    return tasks


def _feature_tasks(sizes: Sizes, cache: Path) -> Iterator[Task]:
    """Yield a task for each feature at each size."""
    measure_of_feature = {
        "read": features.time_reading,
        "embed": features.time_embed,
        "batches": features.time_batches,
        "spca": features.time_spca,
        "transfer": features.time_transfer,
        "denoise": features.time_denoise,
    }
    for n_cells in sizes.study_cells:
        inputs = Inputs(cache, n_cells, sizes.all_genes)
        for feature, measure in measure_of_feature.items():
            yield Task(f"features/{feature}/{n_cells}", partial(measure, inputs))


def _study_tasks(max_cells: int | None) -> Iterator[Task]:
    """Yield the tasks of `embed` and of `denoise` on each real set."""
    for name in REAL_SETS:
        yield Task(f"study/embed/{name}", partial(real_sets.time_embed, name, max_cells))
        yield Task(f"study/denoise/{name}", partial(real_sets.time_denoise, name, max_cells))


def _memory_tasks(sizes: Sizes, other_python: str | None) -> Iterator[Task]:
    """Yield the tasks of `spca` in memory."""
    max_cells = sizes.max_real_cells
    for name in REAL_SETS:
        yield Task(f"memory/{name}", partial(against_pca.time_real_set, name, max_cells))
    high_rank = partial(against_pca.time_high_rank, sizes.high_rank_cells, sizes.variable_genes)
    yield Task("memory/high-rank", high_rank)
    largest = REAL_SETS[0]
    yield Task("memory/first-fit", partial(against_pca.time_first_fit, largest, max_cells))
    if other_python:
        race = partial(against_pca.time_other_install, largest, max_cells, other_python)
        yield Task("memory/other-install", race)
