"""The `rmtspca` command."""

import argparse
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from rmtspca import __version__
from rmtspca.cli import embed_options, study_options, workflow
from rmtspca.common.errors import InputError, RMTWarning

EXTRAS = {"cli": ("scanpy", "jinja2", "skmisc"), "workflow": ("snakemake", "uv", "scanpy", "magic")}
_CLEAR_LINE = "\r\x1b[K"  # of any progress that it shows


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RMTWarning)
            warnings.showwarning = _show_warning
            return _dispatch(argv)
    except (InputError, OSError, MemoryError) as error:
        print(f"Error: {_one_line(error, argv)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _dispatch(argv: list[str]) -> int:
    # Everything after these commands belongs to Snakemake, so argparse never sees it.
    if argv and argv[0] in workflow.COMMANDS and argv[1:] not in (["-h"], ["--help"]):
        require_extra("workflow", argv[0])
        return workflow.run(argv[0], argv[1:])
    arguments = _parser().parse_args(argv)
    if arguments.command == "init":
        return workflow.init(arguments.folder)
    require_extra("cli", arguments.command)
    # Slow to import, and --help should be instant.
    return getattr(import_module(f"rmtspca.cli.{arguments.command}"), arguments.command)(arguments)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "rmtspca", description="Sparse PCA for single cells, guided by random matrix theory."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    embed_options.add_to(commands)
    study_options.add_to(commands)
    summary = "write a commented config and an example method to start from"
    commands.add_parser("init", help=summary, description=summary).add_argument(
        "folder", nargs="?", default="."
    )
    for name, summary in workflow.COMMANDS.items():
        usage = f"rmtspca {name} [Snakemake arguments]"
        commands.add_parser(
            name, help=summary, usage=usage, description=f"{summary.capitalize()}. {workflow.HELP}"
        )
    return parser


def require_extra(extra: str, command: str) -> None:
    if missing := [module for module in EXTRAS[extra] if find_spec(module) is None]:
        raise InputError(
            f"`rmtspca {command}` needs {missing[0]}, from the `{extra}` extra. Install it with: "
            f'pip install "rmtspca[{extra}] @ git+URL", or in a checkout: pip install ".[{extra}]"'
        )


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(
        f"{_CLEAR_LINE * sys.stderr.isatty()}Warning: {embed_options.with_flags(str(message))}",
        file=sys.stderr,
    )


def _one_line(error: Exception, argv: list[str]) -> str:
    if isinstance(error, MemoryError) and not isinstance(error, InputError):
        return "There is not enough memory. Try fewer cells or genes, or raise any `ulimit`."
    text = " ".join(str(error).split())
    return (
        embed_options.with_flags(text)
        if argv and argv[0] in ("embed", "annotate", "denoise")
        else text
    )
