"""From a run in which two partners differ to an attack on the user's query.

Such a run need not be an attack, since the other side may answer it with other threads. It often becomes one if the
*telling session*, the copy that takes its last step, is repeated until the other side has no such thread left. For
example, a French passport gives a nonce error for a recorded message. One that is used once can too, but not twice.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from twintrace.attacks.imitation import Imitation, Move, moves_of
from twintrace.attacks.shorten import shortened
from twintrace.attacks.unpairing import unpaired_moves
from twintrace.clock import limited_to
from twintrace.concrete.attacker.recipes import check_trace, leaves, renumbered
from twintrace.concrete.replay import MOST_WORK, Replayer, hint_for
from twintrace.concrete.semantics.machine import OutOfWorkError
from twintrace.concrete.semantics.threads import descends
from twintrace.model.hints import Hint
from twintrace.model.paired_traces import PairedTrace
from twintrace.model.processes import Replicate, nodes
from twintrace.model.queries import Problem, Side, opposite
from twintrace.model.terms import Kind
from twintrace.model.traces import Attack, Trace, recipes_of

_REPETITIONS = (1, 2)


def attack_from_paired(problem: Problem, paired: Problem, trace: PairedTrace, deadline: float | None) -> Attack | None:
    """A confirmed and shortened attack on `problem`, if `trace` leads to one. `paired` is the goal of its pairing.

    `trace` should end where the partners differ. A step that a side cannot take is left out on that side. Raises
    TimeoutError if `deadline` passes before an attack is confirmed.
    """
    with limited_to(deadline):
        runs = {side: unpaired_moves(problem, paired, side, trace) for side in problem.query.attacking_sides}
    return _first_attack(problem, runs, deadline)


def attack_from_instance(
    problem: Problem, instance: Problem, attack: Attack, swapped: bool, deadline: float | None
) -> Attack | None:
    """Like `attack_from_paired`, for an `attack` on a bounded `instance`, whose sides may be `swapped`."""
    replayer, run = Replayer(instance), None
    with limited_to(deadline), suppress(OutOfWorkError), replayer.machine.allowing(MOST_WORK):
        run = replayer.run_like(attack)
    side = opposite(attack.side) if swapped else attack.side
    return run and _first_attack(problem, {side: moves_of(attack.trace, run)}, deadline)


def _first_attack(problem: Problem, runs: dict[Side, list[Move]], deadline: float | None) -> Attack | None:
    replayer, found = Replayer(problem), None
    with limited_to(deadline):
        for trace, hint in candidates(Replayer(problem), runs):
            check_trace(problem, trace)
            with suppress(OutOfWorkError), replayer.machine.allowing(MOST_WORK):
                if found := replayer.confirm_hinted(trace, hint):
                    break
    return found and shortened(replayer, found, guided=True)


def candidates(replayer: Replayer, runs: dict[Side, list[Move]]) -> Iterator[tuple[Trace, Hint]]:
    """The runs that imitate `runs`: first as they are, and then with their telling sessions repeated."""
    firsts: dict[Side, list[Move]] = {}
    for side, moves in runs.items():
        if imitation := _imitated(replayer, side, moves):
            firsts[side] = moves_of(imitation.trace, imitation.run)
            yield renumbered(imitation.trace), hint_for(side, imitation.run)
    for times in _REPETITIONS if replayer.machine.problem.query.is_unbounded else ():
        for side, moves in firsts.items():
            for repeated in dict.fromkeys([_session(moves, with_feeders) for with_feeders in (False, True)]):
                imitation = _imitated(replayer, side, moves, repeated, times)
                if imitation and len(moves_of(imitation.trace, imitation.run)) > len(moves):
                    yield renumbered(imitation.trace), hint_for(side, imitation.run)


def _imitated(
    replayer: Replayer, side: Side, moves: Sequence[Move], repeated: Sequence[int] = (), times: int = 0
) -> Imitation | None:
    imitation = Imitation(replayer, side)
    with suppress(OutOfWorkError), replayer.machine.allowing(MOST_WORK):
        imitation.follow(moves, repeated, times)
        imitation.finish()
    return imitation if moves_of(imitation.trace, imitation.run) else None


def _session(moves: Sequence[Move], with_feeders: bool) -> tuple[int, ...]:
    """The indices of the moves that lead the last thread to its last move, within its innermost copy.

    `with_feeders` adds the outputs that their recipes use, the moves that lead to those, and so on. A move that comes
    before a `!` serves all the copies of that `!`, so it is never among them.
    """
    outputs = [index for index, move in enumerate(moves) if move.action.is_heard]
    needed = {len(moves) - 1}
    session: list[int] = []
    for index, (action, thread) in reversed(list(enumerate(moves))):
        is_needed = index in needed or any(descends(moves[later].thread, thread) for later in session)
        if is_needed and not any(isinstance(node, Replicate) for node in nodes(thread.process)):
            session.append(index)
            used = leaves(Kind.HANDLE, *recipes_of([action])) if with_feeders else []
            needed.update([outputs[each.symbol.number - 1] for each in used])
    return tuple(session)
