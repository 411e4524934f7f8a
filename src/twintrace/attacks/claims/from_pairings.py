"""Turns a trace of a query that is paired with itself into runs of the user's query.

A paired trace may give one sealed message to two inputs, while a real output has one receiver. The sender's session is
then repeated in a new copy. So is the session of a premise's event, which replays its messages, for an injective claim.
"""

from collections.abc import Iterator
from itertools import count

from twintrace.attacks.claims.following import Cue, Followed, Follower, cues_of
from twintrace.attacks.claims.judging import Judge
from twintrace.attacks.paired_runs import PairedRun, purpose_of_slot
from twintrace.concrete.attacker.recipes import leaves, substituted
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.runs import Run
from twintrace.concrete.semantics.threads import Ready, descends
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.processes import Insert, Output, nodes
from twintrace.model.properties import EVENTS, Happens, atoms
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Symbol, Term, handle, substitute
from twintrace.model.traces import recipes_of

_MOST_NEW_SENDERS = 12
_MOST_REPLAYS = 2


def runs_of(machine: Machine, paired: Problem, trace: PairedTrace) -> Iterator[Followed]:
    """The run that follows `trace`, and then its variants. For an injective claim, some repeat a telling session."""
    claim = machine.problem.query.claim
    assert claim
    followed, trace, run = _followed(machine, paired, trace)
    symbols = {fact.event.symbol for premise in claim.premises for fact in premise if isinstance(fact, Happens)}
    yield from _with_equal_messages(machine, followed)
    if (longer_run := _with_further_events(machine, followed.run, symbols)) is not followed.run:
        yield followed._replace(run=longer_run)
    if any(isinstance(fact, Happens) and fact.injective for fact in atoms(claim.conclusion)):
        for telling in reversed([step for step in run.done if step.message.symbol in symbols]):
            for depth in range(len(trace[telling.position].copies), 0, -1):
                longer = trace
                for _ in range(_MOST_REPLAYS):
                    longer = _repeated(longer, run, telling.thread, depth, len(longer))
                    yield _followed(machine, paired, longer)[0]


def _with_further_events(machine: Machine, run: Run, symbols: set[Symbol]) -> Run:
    """`run` with each event of a premise, which has one of the `symbols`, that its threads reach by events alone.

    The clauses do not tell such events apart if they are alike, so a derivation may name only the first.
    """

    def leads_to_premise(thread: Ready) -> bool:
        events = [node.message for node in nodes(thread.process) if isinstance(node, Output) and node.channel is EVENTS]
        return any(event.symbol in symbols for event in events)

    while waiting := [
        each
        for each in run.threads
        if isinstance(each, Ready) and each.channel is EVENTS and each.phase == run.phase and leads_to_premise(each)
    ]:
        thread = max(waiting, key=lambda each: bool(each.message and each.message.symbol in symbols))
        assert thread.message
        run = machine.after(run, (thread,), thread.message, visible=False)
    return run


def _with_equal_messages(machine: Machine, followed: Followed) -> Iterator[Followed]:
    """`followed`, and its variants in which two messages that the claim or a restriction compares are equal.

    A derivation has a name of the attacker wherever any message will do, and such a name differs from all else.
    """
    yield followed
    for recipes in Judge(machine, followed).equalizing_recipes():
        cues = cues_of(substituted(followed.trace, recipes), followed.run)
        variant = Follower(machine, cues).followed()
        if _names(variant) < _names(followed):
            yield from _with_equal_messages(machine, variant)


def _names(followed: Followed) -> int:
    return len(leaves(Kind.INVENTED, *recipes_of(followed.trace)))


def _followed(machine: Machine, paired: Problem, trace: PairedTrace) -> tuple[Followed, PairedTrace, PairedRun]:
    """The run that follows `trace`, once that has a sender for each input as far as new copies can give one."""
    read = {get.table for get in machine.gets_with_else}
    contested = {
        node.origin for node in nodes(machine.problem.query.left) if isinstance(node, Insert) and node.table in read
    }
    for attempt in count():
        run = PairedRun(paired, "left", trace)
        run.follow()
        # The clauses let any `get` take its `else`. That needs the row to be absent, so such a row is inserted late.
        cues = sorted(_cues(run), key=lambda cue: cue.thread.process.origin in contested)
        follower = Follower(machine, cues)
        followed, starved = follower.followed(), follower.starved
        if not (starved and starved.sender) or attempt == _MOST_NEW_SENDERS:
            break
        positions = {step.thread: step.position for step in run.done}
        sent, received = positions[starved.sender], positions[starved.thread]
        if not trace[sent].copies:
            break
        longer = _repeated(trace, run, starved.sender, len(trace[sent].copies), received)
        received += len(longer) - len(trace)
        newest = handle(sum([step.kind == "out" for step in longer[:received]]))
        trace = (*longer[:received], longer[received]._replace(recipe=newest), *longer[received + 1 :])
    return followed, trace, run


def _repeated(trace: PairedTrace, run: PairedRun, thread: Ready, depth: int, at: int) -> PairedTrace:
    """`trace` with a new copy, inserted at the position `at`, that repeats the steps up to that of `thread`.

    The copy is of the `!` above `thread` that has the given `depth`, from 1 for the outermost.
    """
    own = [step.position for step in run.done if step.thread is thread or descends(thread, step.thread)]
    copies = trace[own[-1]].copies
    starts = [
        position
        for position, step in enumerate(trace[: own[-1]])
        if step.kind == "copy" and step.copies == copies[: len(step.copies)]
    ]
    session = [position for position in sorted([*starts, *own]) if len(trace[position].copies) >= depth]
    plan = [(position, False) for position in range(len(trace))]
    plan[at:at] = [(position, True) for position in session]
    outputs = [position for position, step in enumerate(trace) if step.kind == "out"]
    numbers = {item: number for number, item in enumerate([item for item in plan if item[0] in outputs], 1)}
    identifier, steps = object(), []
    for position, is_new in plan:
        step = trace[position]
        if step.recipe:
            sources = {used: outputs[used.symbol.number - 1] for used in leaves(Kind.HANDLE, step.recipe)}
            handles = {used: handle(numbers[old, is_new and old in session]) for used, old in sources.items()}
            step = step._replace(recipe=substitute(step.recipe, handles))
        if is_new:
            step = step._replace(copies=(*step.copies[: depth - 1], identifier, *step.copies[depth:]))
        steps.append(step)
    return tuple(steps)


def _cues(run: PairedRun) -> Iterator[Cue]:
    """The steps of `run` that stand for steps of the user's process, with the sealing of messages undone."""
    senders: dict[Term, Ready] = {}
    for thread, message, goes_on, _ in run.done:
        purpose = purpose_of_slot(thread.channel)
        if purpose not in ("~sealed", "~insert", "~get"):
            if not purpose.startswith("~"):
                yield Cue(thread, None if thread.message else message)
        elif thread.message:
            if message.arguments:  # Any other output on these channels only acknowledges an input.
                senders[message] = thread
                yield Cue(thread)
        elif message in senders or purpose == "~get":
            yield Cue(thread, sender=senders.get(message))
        elif message.arguments and goes_on:
            yield Cue(thread, message.arguments[0])
