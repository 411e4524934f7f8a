"""Finds the secrets that threads share on one side and not on the other.

Such secrets explain most attacks on unlinkability.
"""

from collections.abc import Mapping

from twintrace.attacks.inspection import InspectedRun
from twintrace.model.queries import Side
from twintrace.model.terms import Term, spelling

_Holders = frozenset[tuple[str, ...]]
"""The threads that hold a name. Each is given as a pair: a left thread, and the right one that does its steps."""


def distinguishing_secrets(runs: Mapping[Side, InspectedRun]) -> dict[Side, dict[str, list[Term]]]:
    """For each thread that acts, its private names whose holders differ between the two sides.

    For example, two tags hold the same `k` on the left, and each has its own `k` on the right. A thread is listed only
    if it shares such a name with another thread on one of the sides.
    """
    left, right = runs["left"], runs["right"]
    partners: dict[str, str] = {}
    for one, other in zip(left.actions, right.actions, strict=False):
        if other.parts and other.parts[0].thread not in partners.values():
            partners.setdefault(one.parts[0].thread, other.parts[0].thread)
    pairs: list[tuple[str, ...]] = list(partners.items())
    holders: dict[Side, dict[Term, _Holders]] = {"left": _holders(left, pairs, 0), "right": _holders(right, pairs, 1)}
    on_left, on_right = ({(spelling(name), who) for name, who in own.items()} for own in holders.values())
    one_sided = on_left ^ on_right
    groups = {who for _, who in one_sided if len(who) > 1}
    renamed = {who for _, who in on_left & one_sided} & {who for _, who in on_right & one_sided}
    concerned = frozenset().union(*groups - renamed)
    return {
        side: {
            pair[column]: names
            for pair in pairs
            if pair in concerned
            and (names := [name for name, who in own.items() if pair in who and (spelling(name), who) in one_sided])
        }
        for column, (side, own) in enumerate(holders.items())
    }


def _holders(run: InspectedRun, pairs: list[tuple[str, ...]], column: int) -> dict[Term, _Holders]:
    found: dict[Term, _Holders] = {}
    for pair in pairs:
        for name in run.secrets[pair[column]]:
            found[name] = found.get(name, frozenset()) | {pair}
    return dict(sorted(found.items(), key=lambda item: spelling(item[0])))
