"""Says in words how a run violates secrecy, reachability or a correspondence."""

from collections.abc import Sequence

from twintrace.model.queries import Query
from twintrace.model.traces import Computed, Occurrence, Violation
from twintrace.report.lines import Line, counted, listed, term
from twintrace.syntax.notation import Notation


def violation_line(query: Query, violation: Violation, notation: Notation) -> Line:
    """What meets the premise of the query, and then what its conclusion lacks."""
    facts = [_happens(violation.events, notation)] if violation.events else []
    facts += [_computes(each, notation) for each in violation.computed]
    what = "what the query asks about" if query.kind == "reachability" else "the premise of the query"
    line = [span for fact in facts for span in (" ", *fact)][1:] or [f"This run reaches {what}."]
    if violation.shared:
        only = counted(len(violation.shared), "witness", "witnesses")
        return [
            *line,
            f" Each needs its own witness, but they share {only}: ",
            *_named(violation.shared, notation),
            ".",
        ]
    if violation.missing:
        events: list[Line] = [[term(notation.body(event))] for event in violation.missing]
        return [*line, " By then, there is no event ", *listed(events, "or"), "."]
    return [*line, " By then, the conclusion does not hold."] if query.kind == "correspondence" else line


def _happens(events: Sequence[Occurrence], notation: Notation) -> Line:
    return ["The run reaches the event" + "s" * (len(events) > 1) + " ", *_named(events, notation), "."]


def _computes(computed: Computed, notation: Notation) -> Line:
    when = f"After step {computed.after}" if computed.after else "From the start"
    recipe: Line = [] if computed.recipe is computed.message else [" as ", term(notation.body(computed.recipe))]
    return [f"{when}, the attacker has ", term(notation.short(computed.message)), *recipe, "."]


def _named(events: Sequence[Occurrence], notation: Notation) -> Line:
    named: list[Line] = [
        [term(notation.body(each.event)), f" in {each.actor.thread} (line {each.actor.origin.line})"] for each in events
    ]
    return listed(named, "and")
