"""An attack as it is told in the terminal and in the report: steps, then what the attacker sees."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from twintrace.attacks.inspection import Chronicled
from twintrace.attacks.rival_choice import closest_rival, deciding_step
from twintrace.model.queries import Model, Problem, Query, Semantics, Side
from twintrace.model.terms import Kind, projected
from twintrace.model.traces import Attack, Chosen, Distinguisher, Event, Rival
from twintrace.report.lines import Line, Styled, counted, term
from twintrace.report.sessions import session_lines, unmatched_line
from twintrace.report.steps import Layout
from twintrace.syntax.notation import Notation

MOST_RIVALS = 3

_DOES = {"in": "accepts a message", "out": "sends a message", "eavesdrop": "has two threads talk"}


@dataclass(frozen=True, slots=True)
class Story:
    """`layout` sets the attack beside the other side's best run, which `conclusion` rules out at step `deciding`.

    `others` rules out its remaining runs, under the heading `about_others`.
    """

    side: Side
    layout: Layout
    deciding: int
    conclusion: Line
    about_others: Line
    others: list[Line]
    by_session: list[Line]


def opposite(side: Side) -> Side:
    return "right" if side == "left" else "left"


def tell(model: Model, query: Query, semantics: Semantics, attack: Attack) -> Story:
    best = closest_rival(Problem(model.theory, query, semantics), attack)
    rest = [rival for rival in attack.rivals if _reason(rival) != _reason(best)]
    has_other_pairings = any(rival.unmatched for rival in rest)
    rest = [rival for rival in rest if not rival.unmatched]
    strays = [stray for rival in rest if (stray := _stray(attack, best, rival))]
    related = [rival for rival in rest if not _stray(attack, best, rival)]
    listed = related[:MOST_RIVALS]
    runs: dict[Side, Chronicled] = {attack.side: attack, opposite(attack.side): best}
    parted = bool(best.unmatched and (best.unmatched.own or best.unmatched.other))
    layout = Layout(model, query, attack.trace, runs, best.test, [rival.test for rival in listed], parted)
    others = [
        [_condition(best, rival), *_uncapitalised(_conclusion(attack, rival, layout.notation))] for rival in listed
    ]
    if related[MOST_RIVALS:]:
        others.append([f"Yet others fail in {counted(len(related) - MOST_RIVALS, 'more way')}."])
    other = _side(opposite(attack.side))
    about: Line = ["The ", other, " has other runs, and each fails too:"] if others else []
    folded = " that pair the threads in another way" if has_other_pairings else ""
    if strays and not folded:
        thread, step = max(strays, key=itemgetter(1))
        folded = f" that give a step to an unrelated thread, such as step {step} to {thread},"
    if folded:
        others += [[f"So do those{folded.rstrip(',')}."]] if others else []
        about = about or ["Runs of the ", other, f"{folded} fail too."]
    conclusion = _conclusion(attack, best, layout.notation)
    return Story(attack.side, layout, deciding_step(best), conclusion, about, others, session_lines(query, attack))


def _reason(rival: Rival) -> Hashable:
    return rival.test, rival.unmatched, len(rival.events)


def _stray(attack: Attack, best: Rival, rival: Rival) -> tuple[str, int] | None:
    """A thread of `rival` and its step, if it is out of place beside both of the runs that are shown."""
    beside_best = _misfits(best.events, rival.events)
    for index in sorted(_misfits(attack.events, rival.events)):
        if index in beside_best or index >= len(best.events):
            return rival.events[index].thread, index + 1
    return None


def _misfits(lead: Sequence[Event], other: Sequence[Event]) -> set[int]:
    """The steps that `other` gives to another role than `lead` does, or to another thread than before."""
    forth: dict[str, str] = {}
    back: dict[str, str] = {}
    return {
        index
        for index, (one, own) in enumerate(zip(lead, other, strict=False))
        if forth.setdefault(one.thread, own.thread) != own.thread
        or back.setdefault(own.thread, one.thread) != one.thread
        or one.origin.role != own.origin.role
    }


def _condition(best: Rival, rival: Rival) -> str:
    """Where `rival` leaves the run that is shown."""
    for step in rival.silent:
        if isinstance(step, Chosen) and step not in best.silent:
            return f"If {step.thread} takes branch {step.branch} at line {step.origin.line}, then "
    pairs = list(enumerate(zip(rival.events, best.events, strict=False), 1))
    for number, (own, shown) in pairs:
        if own.thread != shown.thread:
            return f"If {own.thread} does step {number} in place of {shown.thread}, then "
    for number, (own, shown) in pairs:
        if own.origin.line != shown.origin.line:
            return f"If {own.thread} does step {number} at line {own.origin.line}, then "
    return "If it takes other silent steps, then "


def _conclusion(attack: Attack, rival: Rival, notation: Notation) -> Line:
    """One sentence on what tells the attacking run from `rival`."""
    done = len(rival.events)
    if rival.test:
        return [f"After step {done}, the attacker ", *_test(rival.test, notation)]
    if rival.unmatched:
        return unmatched_line(attack, rival, rival.unmatched)
    action = attack.trace[done]
    does: Line = [_side(attack.side), f" {_DOES[action.kind]} on ", term(notation.short(action.channel))]
    return [
        f"At step {done + 1}, the attacker sees that the ",
        *does,
        ", and the ",
        _side(opposite(attack.side)),
        " does not.",
    ]


def _uncapitalised(line: Line) -> Line:
    first, *rest = line
    return [first[:1].lower() + first[1:] if isinstance(first, str) else first, *rest]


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
