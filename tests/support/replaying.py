"""Replay and shortening in one call each."""

from twintrace.attacks.shorten import confirm_shortened
from twintrace.clock import limited_to
from twintrace.concrete.attacker.recipes import check_trace
from twintrace.concrete.replay import Replayer
from twintrace.model.hints import hint_of


def confirm(problem, trace, deadline=None, hint=None):
    """The attack in a prefix of `trace`, not shortened, or None if replay confirms none."""
    with limited_to(deadline):
        check_trace(problem, trace)
        replayer = Replayer(problem)
        found = replayer.confirm(trace, hint)
        return found and replayer.completed(found)


def shorten(problem, attack):
    """`attack`, which must be a real one, in its standard form."""
    if problem.query.is_unbounded:
        return confirm_shortened(problem, attack)
    return confirm_shortened(problem, attack.trace, hint=hint_of(attack) if attack.by_session else None)
