"""Turns a trace of a query that is paired with itself into runs of the user's query.

A paired trace may give one sealed message to two inputs, while a real output has one receiver. The sender's session is
then repeated in a new copy. So is the session of a premise's event, which replays its messages, for an injective claim.
"""

from collections.abc import Iterator
from itertools import count

from twintrace.attacks.claims.following import Cue, Followed, Follower
from twintrace.attacks.unpairing import PairedRun, purpose_of_slot
from twintrace.concrete.attacker.recipes import leaves
from twintrace.concrete.semantics.machine import Machine
from twintrace.concrete.semantics.threads import Ready, descends
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.properties import Happens, atoms
from twintrace.model.queries import Problem
from twintrace.model.terms import Kind, Term, handle, substitute

_MOST_NEW_SENDERS = 12
_MOST_REPLAYS = 2


def runs_of(machine: Machine, paired: Problem, trace: PairedTrace) -> Iterator[Followed]:
    """The run that follows `trace`, and for an injective claim those with a telling session repeated."""
    claim = machine.problem.query.claim
    assert claim
    followed, trace, run = _followed(machine, paired, trace)
    yield followed
    if any(isinstance(fact, Happens) and fact.injective for fact in atoms(claim.conclusion)):
        symbols = {fact.event.symbol for premise in claim.premises for fact in premise if isinstance(fact, Happens)}
        for telling in reversed([step for step in run.done if step.message.symbol in symbols]):
            for depth in range(len(trace[telling.position].copies), 0, -1):
                longer = trace
                for _ in range(_MOST_REPLAYS):
                    longer = _repeated(longer, run, telling.thread, depth, len(longer))
                    yield _followed(machine, paired, longer)[0]


def _followed(machine: Machine, paired: Problem, trace: PairedTrace) -> tuple[Followed, PairedTrace, PairedRun]:
    """The run that follows `trace`, once that has a sender for each input as far as new copies can give one."""
    for attempt in count():
        run = PairedRun(paired, "left", trace)
        run.follow()
        follower = Follower(machine, list(_cues(run)))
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
