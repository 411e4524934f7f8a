"""What is particular to an attack by session, in words."""

from collections import Counter

from twintrace.model.processes import Origin
from twintrace.model.queries import Query, Side
from twintrace.model.traces import Attack, BySession, Rival, Skeleton, Unmatched, Waiting
from twintrace.report.lines import Line, Styled, counted, term


def unmatched_line(rival: Rival, unmatched: Unmatched, side: Side, other: Side) -> Line:
    """Why the threads of `rival` cannot be matched with those of the attacking `side`."""
    done = len(rival.events)
    if len(unmatched.step) == 2:
        when = f"{_after(done).capitalize()}, {_talk(*unmatched.step)}"
        if not (unmatched.own or unmatched.other):
            why = " cannot: they wait on different private channels."
            return [f"{when} on the ", _side(side), ". Their partners on the ", _side(other), why]
        when += ". Then"
    else:
        when = f"After step {done}," if unmatched.step else "At the start,"
    own, theirs = _threads(unmatched.own), _threads(unmatched.other)
    if unmatched.actor is None or unmatched.partner is None:
        return [f"{when} the ", _side(side), " has ", *own, ". The ", _side(other), " has ", *theirs, "."]
    return [
        *[f"{when} {_thread(unmatched.actor)} on the ", _side(side), " leaves ", *own],
        *[f". Its partner, {_thread(unmatched.partner)} on the ", _side(other), ", leaves ", *theirs, "."],
    ]


def session_lines(query: Query, attack: Attack) -> list[Line]:
    """The talks of an attack by session, and what it says of trace equivalence."""
    found = attack.by_session
    if found is None:
        return []
    talks: list[Line] = [[f"  - {_after(talk.after)}, {_talk(talk.sender, talk.receiver)}"] for talk in found.talks]
    heading: list[Line] = [["On private channels of the ", _side(attack.side), ":"]] if talks else []
    rule = "each thread must keep one partner on the other side, which does and waits for the same"
    return [
        *heading,
        *talks,
        [],
        ["This is an ", Styled("attack by session", "strong"), f": {rule}."],
        _on_traces(query.on_traces().kind, found),
    ]


def _on_traces(kind: str, found: BySession) -> Line:
    if found.further:
        actions = " ".join(f"{action.kind}({action.channel})" for action in found.further)
        return ["Followed by ", term(actions), f", it is also an attack on {kind}."]
    if found.on_traces:
        return [f"It is also an attack on {kind}."]
    status = "It is no attack on" if found.on_traces is False else "A short replay did not settle if it also refutes"
    return [f"{status} {kind}, which may still hold: ask that query to find out."]


def _threads(threads: tuple[Waiting, ...]) -> Line:
    """Such as `2 threads that wait to receive on c (line 4), and 1 thread that waits to send on c (line 7)`."""
    line: Line = []
    for skeleton, number in Counter([thread.skeleton for thread in threads]).items():
        lines = sorted({thread.origin.line for thread in threads if thread.skeleton == skeleton})
        where = f" ({'line' if len(lines) == 1 else 'lines'} {', '.join(map(str, lines))})"
        line += [" and " if line else "", counted(number, "thread that waits", "threads that wait")]
        line += [*_waits(skeleton), where]
    return line or ["no thread"]


def _waits(skeleton: Skeleton) -> Line:
    channel = term(str(skeleton.channel)) if skeleton.channel else "a private channel"
    return [f" to {'receive' if skeleton.kind == 'in' else 'send'} on ", channel]


def _after(steps: int) -> str:
    return f"after step {steps}" if steps else "at the start"


def _talk(sender: Origin, receiver: Origin) -> str:
    return f"{_thread(sender)} sends to {_thread(receiver)}"


def _thread(origin: Origin) -> str:
    return f"{origin.role} (line {origin.line})" if origin.role else f"the thread at line {origin.line}"


def _side(side: Side) -> Styled:
    return Styled(side, side)
