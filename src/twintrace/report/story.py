"""An attack as it is told in the terminal and in the report: steps, then what the attacker sees."""

from dataclasses import dataclass

from twintrace.model.queries import Model, Problem, Query, Semantics, Side
from twintrace.model.terms import Kind, projected
from twintrace.model.traces import Attack, Distinguisher, Rival
from twintrace.report.lines import Line, Styled, counted, term
from twintrace.report.sessions import session_lines, unmatched_line
from twintrace.report.steps import Layout
from twintrace.report.twins import closest_rival
from twintrace.syntax.notation import Notation

MOST_RIVALS = 3

_DOES = {"in": "accepts a message", "out": "sends a message", "eavesdrop": "has two threads talk"}


@dataclass(frozen=True, slots=True)
class Story:
    """`layout` sets the attack beside the other side's best run, which `conclusion` rules out at step `deciding`.

    `others` rules out its remaining runs.
    """

    side: Side
    layout: Layout
    deciding: int
    conclusion: Line
    others: list[Line]
    by_session: list[Line]


def opposite(side: Side) -> Side:
    return "right" if side == "left" else "left"


def tell(model: Model, query: Query, semantics: Semantics, attack: Attack) -> Story:
    best = closest_rival(Problem(model.theory, query, semantics), attack, opposite(attack.side))
    rest = attack.rivals[1:]
    tested = [(rival, rival.test) for rival in rest if rival.test]
    runs = {attack.side: attack.events, opposite(attack.side): best.events}
    layout = Layout(model, query, attack.trace, runs, best.test, [test for _, test in tested[:MOST_RIVALS]])
    others = [[_last_step(rival), *_test(test, layout.notation)] for rival, test in tested[:MOST_RIVALS]]
    if len(tested) > MOST_RIVALS:
        others.append([f"The attacker tries {counted(len(tested) - MOST_RIVALS, 'more such test')}."])
    unmatched = [rival for rival in rest if rival.unmatched]
    others += [_conclusion(attack, rival, layout.notation) for rival in unmatched[:MOST_RIVALS]]
    if len(unmatched) > MOST_RIVALS:
        others.append([f"The threads differ in {counted(len(unmatched) - MOST_RIVALS, 'more such way')}."])
    if stops := sorted({len(rival.events) + 1 for rival in rest if not (rival.test or rival.unmatched)}):
        others.append([f"The run cannot do step {_either(stops)}."])
    conclusion = _conclusion(attack, best, layout.notation)
    return Story(
        attack.side,
        layout,
        len(best.events) + (not (best.test or best.unmatched)),
        conclusion,
        others,
        session_lines(query, attack),
    )


def _either(numbers: list[int]) -> str:
    *first, last = map(str, numbers)
    return f"{', '.join(first)} or {last}" if first else last


def _last_step(rival: Rival) -> str:
    last = rival.events[-1].origin
    return f"After step {len(rival.events)} (say at line {last.line}), the attacker "


def _conclusion(attack: Attack, rival: Rival, notation: Notation) -> Line:
    """One sentence on what tells the attacking run from `rival`."""
    done = len(rival.events)
    if rival.test:
        return [f"After step {done}, the attacker ", *_test(rival.test, notation)]
    if rival.unmatched:
        return unmatched_line(rival, rival.unmatched, attack.side, opposite(attack.side))
    action = attack.trace[done]
    does: Line = [_side(attack.side), f" {_DOES[action.kind]} on ", term(notation.short(action.channel))]
    return [
        f"At step {done + 1}, the attacker sees that the ",
        *does,
        ", and the ",
        _side(opposite(attack.side)),
        " does not.",
    ]


def _test(test: Distinguisher, notation: Notation) -> Line:
    sides: Line = [" on the ", _side(test.side), ", but not on the ", _side(opposite(test.side)), "."]
    recipe = term(notation.body(test.recipe))
    if test.other:
        return ["compares ", recipe, " with ", term(notation.body(test.other)), ": they are equal", *sides]
    if test.recipe.symbol.kind is Kind.PROJECTION:
        size = projected(test.recipe.symbol)[1]
        return ["looks at ", term(notation.short(test.recipe.arguments[0])), f": it is a tuple of {size}", *sides]
    return ["computes ", recipe, ": this succeeds", *sides]


def _side(side: Side) -> Styled:
    return Styled(side, side)
