"""Puts an attack into words, for the terminal and for the page: first its steps, then what the attacker observes."""

from typing import NamedTuple

from twintrace.model.destructors import opened_by
from twintrace.model.explanations import AttackExplanation, Explanation
from twintrace.model.queries import Model, Query, Side, opposite
from twintrace.model.terms import Kind, projected, tag_type
from twintrace.model.traces import Attack, Chosen, Distinguisher, Rival
from twintrace.report.answers import Answer
from twintrace.report.lines import Line, Styled, counted, term
from twintrace.report.sessions import session_lines, unmatched_line
from twintrace.report.steps import Layout
from twintrace.report.violations import violation_line
from twintrace.syntax.notation import Notation

_DOES = {"in": "accepts a message", "out": "sends a message", "eavesdrop": "has two threads communicate"}


class Story(NamedTuple):
    """An attack in words. `layout` shows it beside the closest run of the other side.

    The sentence `conclusion` says why that run fails, at step number `deciding`. The sentences in `others` say why the
    remaining runs fail, and `about_others` introduces them. An attack on a claim has no other side, and `conclusion`
    says how it violates the claim.
    """

    side: Side
    layout: Layout
    deciding: int
    conclusion: Line
    about_others: Line
    others: list[Line]
    by_session: list[Line]


def story_of(answer: Answer) -> Story | None:
    """The account of the answer's attack, or None if it has no attack."""
    if answer.result.attack is None:
        return None
    assert answer.explanation, "the caller explains an attack before it is formatted, or asks for the bare trace"
    return tell(answer.model, answer.query, answer.explanation)


def tell(model: Model, query: Query, explanation: AttackExplanation | Explanation) -> Story:
    """Put the explanation of an attack into words."""
    if isinstance(explanation, Explanation):
        assert explanation.violation
        layout, violation = Layout(model, query, explanation), explanation.violation
        deciding = max(
            [each.after for each in violation.computed], default=0 if violation.events else len(explanation.trace)
        )
        return Story("left", layout, deciding, violation_line(query, violation, layout.notation), [], [], [])
    attack, shown, listed = explanation.attack, explanation.rival, explanation.listed
    layout = Layout(model, query, explanation.compared, [rival.test for rival in (shown, *listed)])
    others = [
        [_condition(shown, rival), *_uncapitalised(_conclusion(attack, rival, layout.notation))] for rival in listed
    ]
    if explanation.unlisted:
        others.append([f"Yet others fail in {counted(explanation.unlisted, 'more way')}."])
    other = _side(opposite(attack.side))
    about: Line = ["The ", other, " has other runs, and each fails too:"] if others else []
    if summary := _summarised_rivals(explanation):
        others += [[f"So do those{summary.rstrip(',')}."]] if others else []
        about = about or ["Runs of the ", other, f"{summary} fail too."]
    conclusion = _conclusion(attack, shown, layout.notation)
    return Story(
        attack.side, layout, explanation.deciding_step, conclusion, about, others, session_lines(query, attack)
    )


def _summarised_rivals(explanation: AttackExplanation) -> str:
    """A relative clause that describes the rivals which are not worth a sentence each. Empty if there are none."""
    if explanation.has_other_matchings:
        return " that pair the threads in another way"
    if step := explanation.unrelated:
        return f" that give a step to an unrelated thread, such as step {step.number} to {step.thread},"
    return ""


def _condition(best: Rival, rival: Rival) -> str:
    """The start of a sentence that says where `rival` first differs from `best`, the rival that is shown."""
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
    """A sentence that says how the attacker tells the attacking run from `rival`."""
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
    if type_name := tag_type(test.recipe.symbol):
        return ["looks at ", recipe, ": it has the type ", term(type_name), *sides]
    if (opened := opened_by(test.recipe.symbol)).startswith("("):
        return ["looks at ", term(notation.short(test.recipe.arguments[0])), ": it is a tuple ", term(opened), *sides]
    return ["computes ", recipe, ": this succeeds", *sides]


def _side(side: Side) -> Styled:
    return Styled(side, side)
