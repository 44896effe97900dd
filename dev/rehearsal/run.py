"""Make the stand-ins, serve them on loopback, run the paper preset on them, and say what it took.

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
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "rmtspca", "run", *for_snakemake]
        exit_code = subprocess.run(command, cwd=folder).returncode

    jobs = measurements.measured_jobs(folder)
    jobs.to_csv(folder / "jobs.tsv", sep="\t", index=False)
    print("", *measurements.summary(jobs, folder), f"Every job: {folder}/jobs.tsv", sep="\n")
    return exit_code if measurements.faulty(jobs).empty else 1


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
    parser.add_argument("--scale", type=float, default=1, help="the share of the cells, like 0.05")
    parser.add_argument("--datasets", nargs="+", choices=list(WRITERS), default=list(WRITERS))
    parser.add_argument("--port", type=int, default=PORT, help="of the server on loopback")
    return parser


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
