"""The two errors with which the check of a witness can end."""


class InvalidWitness(Exception):
    """The witness does not show an attack. The text says what is wrong with it."""


class OutOfReach(Exception):
    """The check cannot tell whether the witness shows an attack. The text says why."""
