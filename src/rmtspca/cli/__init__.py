"""The `rmtspca` command."""

import argparse
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from rmtspca import __version__
from rmtspca.cli import options, workflow
from rmtspca.common.errors import InputError, RMTWarning

# Each is a module of this package with a function `run`. It is loaded late, so --help is instant.
CELL_COMMANDS = ("embed", "annotate", "denoise", "reference")
# For each of the package's extras, the modules whose presence shows that it is installed.
MODULES_OF_EXTRA = {
    "cli": ("scanpy", "jinja2", "skmisc", "dask"),
    "workflow": ("snakemake", "uv", "scanpy", "magic"),
}
BAD_INPUT = 2  # the exit status, as argparse has it
INTERRUPTED = 130  # as a shell has it after Ctrl-C
_CLEAR_LINE = "\r\x1b[K"  # for a terminal: go to the start of the line, and erase it


def main(argv: list[str] | None = None) -> int:
    """Run a command, and return its exit status. Bad input ends in one line."""
    argv = sys.argv[1:] if argv is None else argv
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RMTWarning)
            warnings.showwarning = _show_warning
            return _dispatch(argv)
    except (InputError, OSError, MemoryError) as error:
        print(f"Error: {_one_line(error, argv)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED


def _dispatch(argv: list[str]) -> int:
    """Run the command that `argv` begins with."""
    # Everything after these commands belongs to Snakemake, so argparse never sees it.
    if argv and argv[0] in workflow.COMMANDS and argv[1:] not in (["-h"], ["--help"]):
        require_extra("workflow", argv[0])
        return workflow.run(argv[0], argv[1:])
    arguments = _parser().parse_args(argv)
    if arguments.command == "init":
        return workflow.init(arguments.folder)
    require_extra("cli", arguments.command)
    import_module(f"rmtspca.cli.{arguments.command}").run(arguments)
    return 0


def _parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = argparse.ArgumentParser(
        "rmtspca", description="Sparse PCA for single cells, guided by random matrix theory."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    options.add_embed(commands)
    options.add_annotate(commands)
    options.add_reference(commands)
    options.add_denoise(commands)

    summary = "write a commented config and an example method to start from"
    init = commands.add_parser("init", help=summary, description=summary)
    init.add_argument("folder", nargs="?", default=".")
    for name, summary in workflow.COMMANDS.items():
        commands.add_parser(
            name,
            help=summary,
            usage=f"rmtspca {name} [Snakemake arguments]",
            description=f"{summary.capitalize()}. {workflow.HELP}",
        )
    return parser


def require_extra(extra: str, command: str) -> None:
    """Refuse a command whose optional packages are missing, and say how to install them."""
    missing = [module for module in MODULES_OF_EXTRA[extra] if find_spec(module) is None]
    if missing:
        raise InputError(
            f"`rmtspca {command}` needs {missing[0]}, from the `{extra}` extra. Install it with: "
            f'pip install "rmtspca[{extra}] @ git+URL", or in a checkout: pip install ".[{extra}]"'
        )


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    """Print a warning as one line, in place of any line of progress."""
    start = _CLEAR_LINE if sys.stderr.isatty() else ""
    print(f"{start}Warning: {options.with_flags(str(message))}", file=sys.stderr)


def _one_line(error: Exception, argv: list[str]) -> str:
    """Return an error's message in one line, and in the terms of the command."""
    if isinstance(error, MemoryError) and not isinstance(error, InputError):
        return "There is not enough memory. Try fewer cells or genes, or raise any `ulimit`."
    text = " ".join(str(error).split())
    return options.with_flags(text) if argv and argv[0] in CELL_COMMANDS else text
