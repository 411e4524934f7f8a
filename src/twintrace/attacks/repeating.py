"""From an attack on fewer threads to one on the whole query, by repeating it until the other side has no spare thread.

For example, a passport refuses the reader of another, which shows that their keys differ. A side on which most
passports have one key can do the same with its few others, but not as often.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from twintrace.attacks.shorten import shortened
from twintrace.clock import limited_to
from twintrace.concrete.attacker.recipes import check_trace
from twintrace.concrete.replay import Replayer, hint_for
from twintrace.concrete.semantics.machine import OutOfWorkError
from twintrace.concrete.semantics.runs import Run
from twintrace.model.queries import Problem
from twintrace.model.terms import handle, substitute
from twintrace.model.traces import Action, Attack, Event, Trace

_MOST_TIMES = 10
# The steps of the machine that may go into finding the run, and into replaying it.
_SEARCH_WORK = 3_000
_REPLAY_WORK = 20_000


def attack_by_repeating(problem: Problem, attack: Attack, deadline: float | None) -> Attack | None:
    """A confirmed and shortened attack on `problem`, if the longest repetition of `attack` that is found gives one.

    `attack` is on a query that has only some of the threads. Raises TimeoutError if `deadline` passes first.
    """
    replayer, found = Replayer(problem), None
    with limited_to(deadline):
        trace: Trace = ()
        run = replayer.machine.initial(attack.side)
        with suppress(OutOfWorkError), replayer.machine.allowing(_SEARCH_WORK):
            for longer, its_run in _repetitions(replayer, attack, trace, run):
                if len(longer) > len(trace):
                    trace, run = longer, its_run
        check_trace(problem, trace)
        with suppress(OutOfWorkError), replayer.machine.allowing(_REPLAY_WORK):
            found = replayer.confirm_hinted(trace, hint_for(attack.side, run)) if trace else None
    return found and shortened(replayer, found, guided=True)


def _repetitions(replayer: Replayer, attack: Attack, trace: Trace, run: Run) -> Iterator[tuple[Trace, Run]]:
    """The runs that go on from `run` by performing `attack` once or more, each time with that time's own handles."""
    later = {handle(number): handle(len(run.frame.messages) + number) for number in range(1, len(attack.trace) + 1)}
    again = [
        replace(one, channel=substitute(one.channel, later), recipe=one.recipe and substitute(one.recipe, later))
        for one in attack.trace
    ]
    longer = (*trace, *again)
    for after in _runs(replayer, run, list(zip(again, attack.events, strict=False))):
        yield longer, after
        if len(longer) < _MOST_TIMES * len(again):
            yield from _repetitions(replayer, attack, longer, after)


def _runs(replayer: Replayer, run: Run, steps: Sequence[tuple[Action, Event]]) -> Iterator[Run]:
    """The runs that continue `run` by the actions of `steps`, each at the place in the model where its event is."""
    if not steps:
        yield run
        return
    action, event = steps[0]
    for after in replayer.successors(run, action):
        if after.last and event.origin in after.last.origins():
            yield from _runs(replayer, after, steps[1:])
