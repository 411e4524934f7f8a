"""The two ways in which a check can fail."""


class InvalidWitness(Exception):
    """The witness does not show an attack. The text says what is wrong with it."""


class OutOfReach(Exception):
    """The check cannot tell whether the witness shows an attack. The text says why."""
