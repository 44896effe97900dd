"""The two ways in which a job ends early without being at fault."""

RESUMES = 50  # further jobs for a method that was killed, as long as each saves some progress


class Skip(Exception):
    """The work does not apply to this data, for the given reason."""


class Killed(Exception):
    """The work died in a way that more memory or time may cure."""
