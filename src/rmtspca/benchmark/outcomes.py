"""The two ways in which a job ends early without being at fault."""


class Skip(Exception):
    """The work does not apply to this data, for the given reason."""


class Killed(Exception):
    """The work died in a way that more memory or time may cure."""
