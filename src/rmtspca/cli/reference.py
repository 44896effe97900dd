"""`rmtspca reference`: from a labelled fit to a small file for `rmtspca annotate`."""

from argparse import Namespace

from rmtspca.cli.files import check_outputs, say
from rmtspca.tools.reference import save_reference


def run(arguments: Namespace) -> None:
    """Call `save_reference`."""
    check_outputs([arguments.reference], [arguments.output])
    save_reference(arguments.reference, arguments.output, arguments.labels, key=arguments.key)
    say(f"Wrote {arguments.output}")
