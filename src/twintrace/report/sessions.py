"""The sentences that only an attack on equivalence by session needs."""

from collections import Counter

from twintrace.model.processes import Origin
from twintrace.model.queries import Query, Side, opposite
from twintrace.model.traces import Actor, Attack, BySession, Event, Handover, Rival, Skeleton, Unmatched, Waiting
from twintrace.report.lines import Line, Styled, counted, term


def unmatched_line(attack: Attack, rival: Rival, unmatched: Unmatched) -> Line:
    """A sentence that says why the threads of `rival` cannot be matched with those of the attacking side."""
    side, other, done = _side(attack.side), _side(opposite(attack.side)), len(rival.events)
    if len(unmatched.step) == 2:
        sender, receiver = (_thread(origin, attack, rival, unmatched) for origin in unmatched.step)
        when = f"{f'After step {done}' if done else 'At the start'}, {sender} sends to {receiver}"
        if not (unmatched.own or unmatched.other):
            why = " cannot: they wait on different private channels."
            return [f"{when} on the ", side, ". Their partners on the ", other, why]
        when += ". Then"
    else:
        when = f"After step {done}," if unmatched.step else "At the start,"
    own, theirs = _threads(unmatched.own), _threads(unmatched.other)
    if unmatched.actor is None or unmatched.partner is None:
        return [f"{when} the ", side, " has ", *own, ". The ", other, " has ", *theirs, "."]
    return [
        *[f"{when} {_thread(unmatched.actor, attack, rival, unmatched)} on the ", side, " leaves ", *own],
        *[
            f". Its partner, {_thread(unmatched.partner, rival, rival, unmatched)} on the ",
            other,
            ", leaves ",
            *theirs,
            ".",
        ],
    ]


def session_lines(query: Query, attack: Attack) -> list[Line]:
    """Lines that say what an attack by session means, and whether this one also refutes trace equivalence."""
    if attack.by_session is None:
        return []
    rule = "each thread must keep one partner on the other side, which does and waits for the same"
    return [
        [],
        ["This is an ", Styled("attack by session", "strong"), f": {rule}."],
        _on_traces(query.on_traces().kind, attack.by_session),
    ]


def _on_traces(kind: str, found: BySession) -> Line:
    if found.further:
        actions = " ".join(f"{action.kind}({action.phase or action.channel})" for action in found.further)
        return ["Followed by ", term(actions), f", it is also an attack on {kind}."]
    if found.on_traces:
        return [f"It is also an attack on {kind}."]
    status = "It is no attack on" if found.on_traces is False else "A short replay did not settle if it also refutes"
    return [f"{status} {kind}, which may still hold: ask that query to find out."]


def _threads(threads: tuple[Waiting, ...]) -> Line:
    """Describe waiting threads, as in `2 threads that wait to receive on c (line 4)`."""
    line: Line = []
    for skeleton, number in Counter([thread.skeleton for thread in threads]).items():
        lines = sorted({thread.origin.line for thread in threads if thread.skeleton == skeleton})
        where = f" ({'line' if len(lines) == 1 else 'lines'} {', '.join(map(str, lines))})"
        line += [" and " if line else "", counted(number, "thread that waits", "threads that wait")]
        line += [*_waits(skeleton), where]
    return line or ["no thread"]


def _waits(skeleton: Skeleton) -> Line:
    channel = term(str(skeleton.channel)) if skeleton.channel else "a private channel"
    when = f" in phase {skeleton.phase}" if skeleton.phase else ""
    return [f" to {'receive' if skeleton.kind == 'in' else 'send'} on ", channel, when]


def _thread(origin: Origin, run: Attack | Rival, rival: Rival, unmatched: Unmatched) -> str:
    """Name the thread of `run` that acts at `origin`, in the step that `rival` fails to match."""
    actors: list[Actor | Event] = list(run.events[: len(rival.events)][-1:])
    if len(unmatched.step) == 2:
        answered = len(_communications(rival))
        communication = _communications(run)[answered - 1 if unmatched.actor else answered]
        actors = [communication.sender, communication.receiver]
    return next(f"{actor.thread} (line {origin.line})" for actor in actors if actor.origin == origin)


def _communications(run: Attack | Rival) -> list[Handover]:
    return [step for step in run.silent if isinstance(step, Handover)]


def _side(side: Side) -> Styled:
    return Styled(side, side)
