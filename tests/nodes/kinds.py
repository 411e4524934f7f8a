"""What the comparison knows about each kind of node. `frames/2` in `dump.pl` is the rest."""

from collections.abc import Callable
from typing import NamedTuple

from twintrace.analysis.determinacy import obstacle


class Kind(NamedTuple):
    mode: str  # as for `start/2`
    suits: Callable  # whether a problem can be searched this way
    looks_ahead: bool  # whether a node is distinguished as soon as its sides enable different actions


def _by_traces(problem):
    return not problem.query.by_session


def _determinate(problem):
    """Whether the search in lockstep suits `problem`. That search has no internal communication."""
    return _by_traces(problem) and problem.semantics == "private" and not obstacle(problem)


LOCKSTEP = Kind("lockstep", _determinate, looks_ahead=True)
CLASSES = Kind("classes(all)", _by_traces, looks_ahead=False)
KINDS = (LOCKSTEP, CLASSES)
