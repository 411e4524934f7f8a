"""The paper's focused and compressed semantics, on a given trace of a simple process."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.semantics.thread_builder import ThreadBuilder
from twintrace.concrete.semantics.threads import Ready, ready_threads
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.processes import Choice, Get, Input, Insert, Output, Parallel, Phase, Process, Replicate, children
from twintrace.model.terms import Kind, Term
from twintrace.model.theory import Theory
from twintrace.model.traces import Action, Trace
from twintrace.paper.blocks import NoBlocksError, as_blocks

Stage = Literal["i+", "i*", "o*"]
"""The paper's stages of a block: `i+` before its first input, `i*` among its inputs, and `o*` among its outputs."""

_NOT_SIMPLE = {Choice: "a `+`", Replicate: "a `!`", Phase: "a `phase`", Insert: "an `insert`", Get: "a `get`"}


class Focused(NamedTuple):
    """The state at the end of a block: the basic process that is left, or None for `0`, and the frame.

    `improper` stands for the paper's ⊥, which a block reaches if its process stops without an output.
    """

    thread: Ready | None
    frame: Frame
    improper: bool


class Compressed(NamedTuple):
    """An extended simple process: its basic processes, by channel, and its frame."""

    threads: dict[Term, Ready]
    frame: Frame


def check_simple(process: Process) -> None:
    """Raise NoBlocksError unless `process` is a simple process, perhaps after outputs that give its initial frame.

    That is: channels are public names, there is no `+`, `!`, phase or table, parallel branches share no channel, and
    what follows an input stays on its channel, in one thread.
    """
    allow_deep_recursion()
    _channels(process, None, {})


def _channels(
    process: Process, role: Input | None, done: dict[tuple[Process, bool], dict[Term, int]]
) -> dict[Term, int]:
    """Map each channel of `process` to a line that uses it, and check that the process is simple on the way.

    `role` is the nearest input above `process`, and `done` caches the results.
    """
    key = (process, role is not None)
    if key not in done:
        found: dict[Term, int] = {}
        for child in children(process):
            below = _channels(child, process if isinstance(process, Input) else role, done)
            if isinstance(process, Parallel):
                _check_apart(found, below, role)
            found |= below
        if isinstance(process, Choice | Replicate | Phase | Insert | Get):
            word = _NOT_SIMPLE[type(process)]
            raise NoBlocksError(f"the process is not simple: it has {word} on line {process.origin.line}")
        if isinstance(process, Input | Output):
            _check_channel(process, found)
            found[process.channel] = process.origin.line
        done[key] = found
    return done[key]


def _check_apart(one: dict[Term, int], other: dict[Term, int], role: Input | None) -> None:
    if role and one and other:
        raise NoBlocksError(f"the process is not simple: it forks after the input on line {role.origin.line}")
    for channel, line in other.items():
        if channel in one:
            raise NoBlocksError(
                f"the process is not simple: two threads use {channel}, lines {one[channel]} and {line}"
            )


def _check_channel(action: Input | Output, later: dict[Term, int]) -> None:
    channel, line = action.channel, action.origin.line
    if channel.arguments or channel.symbol.private or channel.symbol.kind not in (Kind.NAME, Kind.CONSTRUCTOR):
        raise NoBlocksError(f"the process is not simple: the channel on line {line} is not a public name")
    if isinstance(action, Input) and later.keys() - {channel}:
        raise NoBlocksError(f"the process is not simple: it changes channel after the input on line {line}")


def focused(
    builder: ThreadBuilder, thread: Ready | None, frame: Frame, actions: Sequence[Action], stage: Stage = "i+"
) -> Focused | None:
    """The focused execution of `actions` by a basic process, or None if there is none.

    The comments below name the rules of section 3.1 of the paper. The rule Tau needs no case, since `ThreadBuilder` has
    already run the tests of a thread.
    """
    for action in actions:
        if thread is None or not thread.offers(action.channel, sending=action.kind == "out"):
            return None
        if action.recipe and stage != "o*" and (message := frame.evaluate(action.recipe)):  # This is the rule In.
            thread, stage = _next(builder, thread, message), "i*"
        elif thread.message and stage != "i+":  # This is the rule Out.
            frame = frame.extended(thread.message)
            thread, stage = _next(builder, thread, None), "o*"
        else:
            return None
    if stage == "o*" and (thread is None or thread.message is None):  # This is the rule Proper.
        return Focused(thread, frame, improper=False)
    if stage == "i*" and thread is None:  # This is the rule Improper.
        return Focused(None, frame, improper=True)
    return None


def _next(builder: ThreadBuilder, thread: Ready, received: Term | None) -> Ready | None:
    return next(iter(ready_threads(builder.resume(thread, received)[0])), None)


def initial(builder: ThreadBuilder, process: Process, frame: Frame, outputs: Trace) -> Compressed | None:
    """Run the initial `outputs` of `process`, and return what the paper calls an initial process.

    The result is None if `process` cannot do those outputs, or if it has another output to do after them.
    """
    threads = {thread.channel: thread for thread in ready_threads(builder.start(process)[0])}
    for action in outputs:
        sender = threads.pop(action.channel, None)
        if sender is None or sender.message is None:
            return None
        frame = frame.extended(sender.message)
        threads |= {thread.channel: thread for thread in ready_threads(builder.resume(sender, None)[0])}
    return None if any(thread.message for thread in threads.values()) else Compressed(threads, frame)


def compressed(theory: Theory, process: Process, trace: Trace) -> Compressed | None:
    """The compressed execution of `trace`, initial outputs included, or None if there is none.

    The comments below name the rules of section 3.1 of the paper. Raises NoBlocksError if `process` is not simple.
    """
    check_simple(process)
    try:
        split = as_blocks(theory, trace)
    except NoBlocksError:
        return None
    builder = ThreadBuilder(theory)
    state = initial(builder, process, Frame.empty(theory), split.initial)
    for block in split.blocks:
        if state is None:
            break
        others = state.threads.copy()
        end = focused(builder, others.pop(block.channel, None), state.frame, [label.action for label in block.labels()])
        if end is None:
            state = None
        elif end.improper:  # This is the rule Failure: no process goes on after an improper block.
            state = Compressed({}, end.frame)
        else:  # This is the rule Block.
            state = Compressed(others | ({block.channel: end.thread} if end.thread else {}), end.frame)
    return state
