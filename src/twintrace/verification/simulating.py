"""From the options of `simulate` to its result."""

from time import monotonic

from twintrace.analysis.copies import check_copies
from twintrace.attacks.simulation import simulate
from twintrace.clock import limited_to
from twintrace.model.queries import SIDES, Model, Side
from twintrace.model.simulations import Simulation
from twintrace.verification.options import one_of


def simulated(model: Model, query: int, side: Side, copies: int | None, timeout: float | None) -> Simulation:
    """Raises `InputError` for a bad option, and `TimeoutError` after `timeout` seconds."""
    one_of("side", side, SIDES)
    check_copies(copies)
    with limited_to(timeout and monotonic() + timeout):
        return simulate(model.having(query), model.query(query), side, copies)
