"""Time ours beside its peers, and write speed.tsv and speed.png.

The table is written after each task, and the rows of tasks that are not run stay as they are.
"""

import argparse
import multiprocessing
import os
import platform
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from joblib import cpu_count

from rmtspca.benchmark.freshness.packages import release
from rmtspca.common.errors import InputError
from speed.table import SpeedTable, plot_ratios
from speed.tasks import FULL, PARTS, PARTS_ON_ONE_CORE, TINY, Task, list_tasks
from speed.timing import Timing

# Each library reads its own when it is imported.
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "DASK_NUM_WORKERS",
)


def main() -> None:
    """Run the chosen tasks on all cores, and then on one."""
    parser = _make_parser()
    arguments = parser.parse_args()
    sizes = TINY if arguments.tiny else FULL
    all_tasks = list_tasks(sizes, arguments.cache, arguments.data, arguments.against)
    for pattern in arguments.only:
        if not any(_matches(task, pattern) for task in all_tasks):
            parser.error(f"no task matches {pattern!r}. --list shows them.")
    tasks = [task for task in all_tasks if any(_matches(task, one) for one in arguments.only)]
    if arguments.list:
        print("\n".join(task.name for task in tasks))
        return

    all_cores = cpu_count()
    machine = f"{platform.machine()}, {all_cores} cores"
    table = SpeedTable(arguments.output / "speed.tsv", machine, release()["commit"])
    tasks_of_cores = {all_cores: tasks} if "all" in arguments.cores else {}
    if "one" in arguments.cores:  # on a machine of one core, "all" has that entry already
        tasks_of_cores.setdefault(1, [task for task in tasks if task.part in PARTS_ON_ONE_CORE])
    for cores, chosen in tasks_of_cores.items():
        if arguments.resume:
            chosen = [task for task in chosen if not table.has(task, cores)]
        _run_on(cores, chosen, table)
    if len(table.rows):
        plot_ratios(table.rows, arguments.output / "speed.png")


def _make_parser() -> argparse.ArgumentParser:
    """Return the parser of the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        default=PARTS,
        metavar="TASKS",
        help=f"parts ({', '.join(PARTS)}), or patterns of tasks such as 'features/*/2000'",
    )
    parser.add_argument("--list", action="store_true", help="name the tasks, and run none")
    parser.add_argument("--cores", nargs="+", choices=("one", "all"), default=("one", "all"))
    parser.add_argument(
        "--resume", action="store_true", help="skip what the table has from this commit"
    )
    parser.add_argument("--tiny", action="store_true", help="use so few cells that it only tests")
    parser.add_argument(
        "--data", type=Path, help="an h5ad whose X is log-normalised, for memory and peers"
    )
    parser.add_argument(
        "--against", metavar="PYTHON", help="of another install of rmtspca, to race on all genes"
    )
    parser.add_argument("--output", type=Path, default=Path("results/bench"))
    parser.add_argument(
        "--cache", type=Path, default=Path("results/_cache/bench"), help="for simulated inputs"
    )
    return parser


def _matches(task: Task, pattern: str) -> bool:
    """Tell whether a pattern matches a task's name, or its beginning up to a slash."""
    return fnmatch(task.name, pattern) or fnmatch(task.name, f"{pattern}/*")


def _run_on(cores: int, tasks: list[Task], table: SpeedTable) -> None:
    """Run tasks one by one, in a new process that has only so many cores, as have its children."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(cores)))
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, initializer=_keep_to, initargs=(cores,)) as process:
        for task in tasks:
            print(f"{task.name}, on {cores} core(s)", flush=True)
            try:
                table.store(task, cores, process.submit(_measure, task).result())
            except InputError as error:  # as when a set cannot be downloaded
                print(f"{task.name} is left out. {error}", file=sys.stderr)


def _keep_to(cores: int) -> None:
    """Bind this process to so many cores on Linux, for the threads that obey no variable."""
    if sys.platform == "linux":
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])


def _measure(task: Task) -> list[Timing]:
    """Run a task, and print each timing as it comes."""
    warnings.simplefilter("ignore")
    timings = []
    for timing in task.measure():
        print(f"  {timing}", flush=True)
        timings.append(timing)
    return timings


if __name__ == "__main__":
    main()
