"""Make the stand-ins, serve them on loopback, run the paper preset on them, and say what it took.

The networks first get short searches on every stand-in, and then the paper's whole search on one.
Repeat the command to go on from where it stopped. Other arguments go to `rmtspca run`.
"""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from typing import Any

import yaml

from rehearsal import measurements, stand_ins
from rehearsal.layouts import WRITERS

PORT = 8735  # any would do, but a job whose address changes runs again


def main(arguments: list[str]) -> int:
    """Rehearse, and return 0 if no job failed or took more memory than it asked for."""
    options, for_snakemake = _parser().parse_known_args(arguments)
    # Each scale has a cache of its own, as the stand-ins have the real files' names.
    folder = options.folder / f"scale_{options.scale:g}"
    for name in options.datasets:
        stand_ins.make(name, options.scale, folder / "served")

    with serving(folder / "served", options.port) as address:
        config = stand_ins.rehearsal_config(options.datasets, options.scale, address)
        has_passed = _run_workflow(config, folder, for_snakemake)
        tuning_config = stand_ins.tuning_config(config)
        if tuning_config and not options.skip_tuning:
            networks = [f"method_{name}" for name in stand_ins.NETWORKS]
            has_passed &= _run_workflow(
                tuning_config, folder, [*for_snakemake, "--until", *networks]
            )

    jobs = measurements.measured_jobs(folder)
    kinds = measurements.costs(jobs, measurements.preset_jobs(folder))
    output = options.output or folder
    output.mkdir(parents=True, exist_ok=True)
    jobs.to_csv(output / "jobs.tsv", sep="\t", index=False, float_format="%.6g")
    kinds.to_csv(output / "costs.tsv", sep="\t", index=False, float_format="%.6g")
    print("", *measurements.summary(jobs, kinds), f"The tables are in {output}.", sep="\n")
    return 0 if has_passed and measurements.faulty(jobs).empty else 1


def _run_workflow(config: dict[str, Any], folder: Path, arguments: list[str]) -> bool:
    """Run the workflow in this folder, and return whether it ended well."""
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "rmtspca", "run", *arguments]
    return subprocess.run(command, cwd=folder).returncode == 0


@contextmanager
def serving(folder: Path, port: int) -> Iterator[str]:
    """Serve a folder on loopback, and yield its address."""
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", port), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def _parser() -> argparse.ArgumentParser:
    """Return the parser of the rehearsal's own options."""
    parser = argparse.ArgumentParser("make rehearse", description=__doc__, allow_abbrev=False)
    parser.add_argument("--folder", type=Path, default="results/rehearsal", help="for everything")
    parser.add_argument("--output", type=Path, help="another folder for the two tables")
    parser.add_argument("--skip-tuning", action="store_true", help="leave out the whole search")
    parser.add_argument("--scale", type=float, default=1, help="the share of the cells, like 0.05")
    parser.add_argument("--datasets", nargs="+", choices=list(WRITERS), default=list(WRITERS))
    parser.add_argument("--port", type=int, default=PORT, help="of the server on loopback")
    return parser


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
