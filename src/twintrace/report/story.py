"""An attack as it is told in the terminal and in the report: steps, then what the attacker sees."""

from dataclasses import dataclass

from twintrace.model.queries import Model, Query, Side
from twintrace.model.traces import Attack, Distinguisher, Rival
from twintrace.report.lines import Line, Styled, counted, term
from twintrace.report.notation import Notation
from twintrace.report.steps import Layout

MOST_RIVALS = 4

_DOES = {"in": "accepts a message", "out": "sends a message", "eavesdrop": "has two threads talk"}


@dataclass(frozen=True, slots=True)
class Story:
    """`layout` sets the attack beside the other side's best run, which `conclusion` rules out at step `deciding`.

    `others` rules out its remaining runs.
    """

    side: Side
    layout: Layout
    test: Distinguisher | None
    deciding: int
    conclusion: Line
    others: list[Line]


def opposite(side: Side) -> Side:
    return "right" if side == "left" else "left"


def tell(model: Model, query: Query, attack: Attack) -> Story:
    best, *rest = attack.rivals[:MOST_RIVALS]
    runs = {attack.side: attack.events, opposite(attack.side): best.events}
    layout = Layout(model, query, attack.trace, runs, best.test, [rival.test for rival in rest])
    others = [_other_run(attack, rival, layout.notation) for rival in rest]
    if len(attack.rivals) > MOST_RIVALS:
        others.append([f"{counted(len(attack.rivals) - MOST_RIVALS, 'more run')} of that side failed in other ways."])
    conclusion = _observation(attack, best, layout.notation)
    return Story(attack.side, layout, best.test, len(best.events) + (not best.test), conclusion, others)


def _other_run(attack: Attack, rival: Rival, notation: Notation) -> Line:
    if not rival.events:
        return _observation(attack, rival, notation)
    last = rival.events[-1].origin
    start = f"If it does step {len(rival.events)} at line {last.line}: "
    return [start, *_observation(attack, rival, notation)]


def _observation(attack: Attack, rival: Rival, notation: Notation) -> Line:
    """One sentence on what tells the attacking run from `rival`."""
    done, test = len(rival.events), rival.test
    if test is None:
        action = attack.trace[done]
        sees = [f"At step {done + 1} the attacker sees that the ", _side(attack.side), f" {_DOES[action.kind]} on "]
        return [*sees, term(notation.short(action.channel)), ", which the ", _side(opposite(attack.side)), " does not."]
    start = f"After step {done} the attacker "
    here, there = _side(test.side), _side(opposite(test.side))
    recipe = term(notation.body(test.recipe))
    if test.other is None:
        return [start, "computes ", recipe, ", which succeeds on the ", here, " and fails on the ", there, "."]
    compares: Line = [start, "compares ", recipe, " with ", term(notation.body(test.other))]
    return [*compares, ": they are equal on the ", here, ", and not on the ", there, "."]


def _side(side: Side) -> Styled:
    return Styled(side, side)
