"""Which precision to try next, when a saturation ends without a proof or seems to diverge.

Marks rule out derivations that stand for no run, but they also keep clauses apart that would subsume each other. So
they are added only on demand.
"""

from typing import NamedTuple

from twintrace.model.limits import allow_deep_recursion, remembering
from twintrace.model.processes import Input, Origin, Process, Replicate, children
from twintrace.model.queries import Query
from twintrace.procedures.saturation.carrying import Carrying

_COARSE, _LEAN, _FINE = Carrying("coarse"), Carrying("lean"), Carrying("fine")


class Precision(NamedTuple):
    """What names carry, and which inputs are `marked`. Unless it is `patient`, no name may come to hold itself.

    Unless it `is_for_one_claim`, the clauses serve all the claims about the process. More events are then marks.
    If it `unrolls`, the goals of claims are resolved even on a hypothesis that loops, such as the value of a counter.
    """

    carrying: Carrying
    marked: frozenset[Origin] = frozenset()
    patient: bool = False
    is_for_one_claim: bool = False
    unrolls: bool = True


def first(query: Query) -> Precision:
    """Under a `!`, fine names make many saturations diverge. Without one, they need fewer refinements."""
    return Precision(_LEAN if query.is_unbounded else _FINE)


def after_spurious(query: Query, precision: Precision, reused: frozenset[Origin]) -> Precision:
    """The precision that may rule out a derivation which gave different messages to the `reused` inputs."""
    precision = precision._replace(is_for_one_claim=_has_companions(query))
    if reused <= precision.marked:
        finer = _LEAN if precision.carrying.precision == "coarse" else _FINE
        return precision._replace(carrying=finer) if precision.carrying.precision != "fine" else precision
    marked = precision.marked | reused | query.precise
    # A run has one of each input outside the copies. If one of them matters, as a rule the others soon do too.
    single = _inputs_outside_copies(query.left) if query.is_unbounded else frozenset()
    return precision._replace(marked=marked | single if reused & single else marked)


def after_nesting(precision: Precision, position: int) -> Precision:
    """The precision in which names no longer carry the input at `position`, through which one came to hold itself."""
    return precision._replace(carrying=precision.carrying._replace(ignored=precision.carrying.ignored | {position}))


def after_divergence(query: Query, precision: Precision) -> Precision:
    """Another precision, at which a saturation may end that does not end at this one."""
    if _has_companions(query) and not precision.is_for_one_claim:
        return precision._replace(is_for_one_claim=True)
    if precision.carrying.precision == "lean":
        return precision._replace(carrying=_COARSE)
    if not query.is_unbounded:
        return precision._replace(carrying=_LEAN)
    return precision._replace(carrying=_FINE, marked=precision.marked | query.precise)


def last_resort(precision: Precision) -> Precision:
    """For a model in which names do hold themselves, but only to a bounded depth."""
    return precision._replace(carrying=_FINE, patient=True)


def _has_companions(query: Query) -> bool:
    return len(query.companions) > 1


def _inputs_outside_copies(process: Process) -> frozenset[Origin]:
    allow_deep_recursion()
    found: set[Origin] = set()

    @remembering
    def visit(node: Process) -> None:
        if isinstance(node, Input):
            found.add(node.origin)
        for child in () if isinstance(node, Replicate) else children(node):
            visit(child)

    visit(process)
    return frozenset(found)
