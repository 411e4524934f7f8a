"""Runs a trace on both sides of a query, to see whether it is an attack. `docs/internals/replay.md` has the methods.

Other packages use `Replayer`. No code outside this package constructs an `Attack` on an equivalence, and the kernel
relies on that.
"""

from twintrace.concrete.replay.hints import at, hint_for, hinted
from twintrace.concrete.replay.late_steps import MOST_WORK, LateSteps, UnsettledError
from twintrace.concrete.replay.replayer import Replayer
from twintrace.concrete.replay.rivals import Confirmed

__all__ = ["MOST_WORK", "Confirmed", "LateSteps", "Replayer", "UnsettledError", "at", "hint_for", "hinted"]
