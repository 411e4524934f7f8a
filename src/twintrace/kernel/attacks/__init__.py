"""Checks the witness of an attack by running both sides naively. `check.py` has the argument."""

from twintrace.kernel.attacks.check import SUPPORTS, check_witness
from twintrace.kernel.attacks.errors import InvalidWitness, OutOfReach

__all__ = ["SUPPORTS", "InvalidWitness", "OutOfReach", "check_witness"]
