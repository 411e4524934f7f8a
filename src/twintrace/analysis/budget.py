"""Bounds a piece of work by counting, so that its result does not depend on the speed of the machine."""


class BudgetSpentError(Exception):
    """The work has used all the units of its `Budget`."""


class Budget:
    """The number of units of work that are `left`. A unit is about the work of visiting one symbol of a term."""

    def __init__(self, units: float) -> None:
        self.left = units

    def spend(self, units: int) -> None:
        self.left -= units
        if self.left < 0:
            raise BudgetSpentError
