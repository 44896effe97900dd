"""The ways in which a job can end early, apart from a crash."""

from rmtspca.common.errors import InputError

RESUMES = 50  # further jobs for a method that was killed, as long as each saves some progress


class Skip(Exception):
    """The work does not apply to this data, for the given reason."""


class Killed(Exception):
    """The work died in a way that more memory or time may cure."""


class Refused(InputError):
    """A method's output breaks the contract, so a retry must run the method again."""
