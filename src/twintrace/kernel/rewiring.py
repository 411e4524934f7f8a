"""Makes a query determinate, given a guess at which threads of its two sides are partners.

Each pair of partners gets a slot: public channels that no other thread uses. Silent steps become visible actions there.
For example, `out(t,m)` on a private channel becomes a public output of `m` encrypted under `t`, called sealed here.

If the rewired sides are equivalent, the query holds, whatever the guess. The section "Pairing" of
`docs/internals/saturation.md` has the table of all the rewritings, and the argument.
"""

from collections.abc import Hashable
from dataclasses import replace
from itertools import count
from typing import assert_never

from twintrace.analysis.determinacy import is_public_constant, obstacle
from twintrace.clock import check_deadline
from twintrace.model.limits import allow_deep_recursion
from twintrace.model.pairing import Exit, Guess, Slot, entrance
from twintrace.model.processes import (
    NIL,
    Bind,
    Choice,
    Equal,
    Get,
    Input,
    Insert,
    Let,
    Miss,
    New,
    Nil,
    Origin,
    Output,
    Parallel,
    Phase,
    Process,
    Replicate,
    Table,
    with_children,
)
from twintrace.model.queries import Problem, Side
from twintrace.model.terms import Kind, Symbol, Term, variable
from twintrace.model.theory import Rule, Theory

# No identifier of a model contains a `~`, so these symbols are new.
_SEAL = Symbol("seal~", 3, Kind.CONSTRUCTOR)
_UNSEAL = Symbol("unseal~", 2, Kind.DESTRUCTOR)
_MESSAGE, _CHANNEL = variable("message~"), variable("channel~")
_UNSEALING = Rule(_UNSEAL(_SEAL(_MESSAGE, _CHANNEL, variable("nonce~")), _CHANNEL), _MESSAGE)


class BadGuessError(Exception):
    """The guess does not pair the threads properly. That is a bug in the code that made it."""


def rewire(problem: Problem, guess: Guess, looks_up_alone: bool = False) -> Problem:
    """The determinate `trace_equiv` or claim that `guess` gives.

    If the query `looks_up_alone`, it comes from `lookups.py`, and each `get` stays a silent test.
    """
    allow_deep_recursion()
    wiring = _Wiring(problem, guess, looks_up_alone)
    query, left = problem.query, wiring.side("left")
    if query.claim:  # Each run lifts to the rewired process, with the same events and no less knowledge.
        query = replace(query, left=left, right=left)
    else:
        query = replace(query, kind="trace_equiv", left=left, right=wiring.side("right"))
    paired = Problem(wiring.theory(), query, "private")
    if found := obstacle(paired):
        raise BadGuessError(f"the paired query is not determinate: {found}")
    return paired


class _Wiring:
    """Rewires the two sides of a query. A process that has no step becomes `NIL`.

    One object rewires both sides, so that each new channel means the same on both.
    """

    def __init__(self, problem: Problem, guess: Guess, looks_up_alone: bool) -> None:
        self._problem = problem
        self._guess = guess
        self._looks_up_alone = looks_up_alone
        self._constants: dict[Hashable, Term] = {}
        self._keys: dict[Table, Term] = {}
        self._seals = False
        self._variables = count()
        self._done: dict[tuple[Process, Side, Slot], Process] = {}

    def theory(self) -> Theory:
        theory = self._problem.theory
        symbols = (*theory.symbols, *[constant.symbol for constant in self._constants.values()])
        if self._seals:
            return replace(theory, symbols=(*symbols, _SEAL, _UNSEAL), rules={**theory.rules, _UNSEAL: (_UNSEALING,)})
        return replace(theory, symbols=symbols)

    def side(self, side: Side) -> Process:
        slot = self._slot(entrance(side))
        process = NIL if slot is None else self._rewired(self._problem.query.process(side), side, slot)
        for key in self._keys.values():
            process = New(key, process)
        return process

    def _slot(self, exit_: Exit) -> Slot | None:
        """The slot that the guess gives to a branch, or None if the guess drops the branch.

        Dropping a branch removes runs, which is sound only on the right side of a trace inclusion.
        """
        slot = self._guess.get(exit_, exit_.slot)
        if slot is None and (exit_.side, self._problem.query.kind) != ("right", "trace_incl"):
            raise BadGuessError(f"the pairing drops a thread of the {exit_.side} side")
        return slot

    def _rewired(self, process: Process, side: Side, slot: Slot) -> Process:
        key = (process, side, slot)
        if key not in self._done:
            check_deadline()
            self._done[key] = self._node(process, side, slot)
        return self._done[key]

    def _node(self, process: Process, side: Side, slot: Slot) -> Process:
        match process:
            case Nil():
                return NIL
            case Input() | Output():
                return self._action(process, self._rewired(process.then, side, slot), slot)
            case New() | Phase():
                then = self._rewired(process.then, side, slot)
                return NIL if then is NIL else replace(process, then=then)
            case Replicate():
                then = self._rewired(process.then, side, slot)
                return NIL if then is NIL else Replicate(then, process.origin, self._constant("~copy", slot))
            case Insert():
                then = self._rewired(process.then, side, slot)
                channel = self._constant("~insert", slot)
                return self._sealing(channel, process.row, self._key(process.table), then, process.origin)
            case Get() if self._looks_up_alone:
                return with_children(process, lambda child: self._rewired(child, side, slot))
            case Miss() if self._looks_up_alone:
                return process
            case Get():
                return self._get(process, side, slot)
            case Miss():
                return Output(self._constant("~miss", slot), self._constant("ack"), NIL, Origin(0, 0))
            case Let():
                then, otherwise = self._rewired(process.then, side, slot), self._rewired(process.otherwise, side, slot)
                return NIL if then is otherwise is NIL else replace(process, then=then, otherwise=otherwise)
            case Parallel() | Choice():
                threads = self._threads(process, side, slot)
                if len(threads) < 2:  # Both `P | 0` and `P + 0` have the traces of `P`.
                    return threads[0][1] if threads else NIL
                if isinstance(process, Choice):
                    return self._choice(process, threads, slot)
                return Parallel(tuple([thread for _, thread in threads]))
            case _:
                assert_never(process)

    def _threads(self, fork: Parallel | Choice, side: Side, slot: Slot) -> list[tuple[Slot, Process]]:
        """The branches of `fork` that have a step, rewired, with their slots. Nested `+`s count as one."""
        threads = []
        for position, branch in enumerate(fork.branches):
            inner = self._slot(Exit(side, slot, fork, position))
            if inner is None:
                continue
            if isinstance(fork, Choice) and isinstance(branch, Choice):
                threads += self._threads(branch, side, inner)
            elif (thread := self._rewired(branch, side, inner)) is not NIL:
                threads.append((inner, thread))
        return threads

    def _choice(self, choice: Choice, threads: list[tuple[Slot, Process]], slot: Slot) -> Process:
        if len({inner.pick for inner, _ in threads}) < len(threads):
            raise BadGuessError(f"two branches of the choice at line {choice.origin.line} have one pick")
        picked = variable("picked~", next(self._variables))
        tests = [Let(Equal(self._constant("pick", to.pick)), picked, then, NIL, choice.origin) for to, then in threads]
        return Input(self._constant("~choice", slot), picked, Parallel(tuple(tests)), choice.origin)

    def _action(self, action: Input | Output, then: Process, slot: Slot) -> Process:
        if is_public_constant(self._problem.theory, action.channel):
            channel = self._constant(action.channel.symbol.name, slot, action.channel)
            return replace(action, channel=channel, then=then)
        channel = self._constant("~sealed", slot)
        if isinstance(action, Output):
            return self._sealing(channel, action.message, action.channel, then, action.origin)
        sealed = variable("sealed~", next(self._variables))
        return Input(channel, sealed, self._unsealing(action, channel, sealed, action.channel, then), action.origin)

    def _get(self, get: Get, side: Side, slot: Slot) -> Process:
        channel, sealed = self._constant("~get", slot), variable("sealed~", next(self._variables))
        fitting = self._unsealing(get, channel, sealed, self._key(get.table), self._rewired(get.test, side, slot))
        otherwise = self._rewired(get.otherwise, side, slot)
        then = Let(Equal(self._constant("none")), sealed, otherwise, fitting, get.origin)
        return Input(channel, sealed, then, get.origin)

    def _sealing(self, channel: Term, message: Term, key: Term, then: Process, origin: Origin) -> Process:
        self._seals = True
        nonce = variable("nonce~", next(self._variables))
        return New(nonce, Output(channel, _SEAL(message, key, nonce), then, origin))

    def _unsealing(self, step: Input | Get, channel: Term, sealed: Term, key: Term, then: Process) -> Process:
        self._seals = True
        then = Output(channel, self._constant("ack"), then, step.origin)
        return Let(Bind(step.variable), _UNSEAL(sealed, key), then, NIL, step.origin)

    def _key(self, table: Table) -> Term:
        """The variable for the key that seals the rows of `table`.

        `side` binds it by a `new`, so that in the clauses the key can carry earlier inputs.
        """
        if table not in self._keys:
            self._keys[table] = variable("table~", next(self._variables))
        return self._keys[table]

    def _constant(self, name: str, *purpose: Hashable) -> Term:
        if (name, purpose) not in self._constants:
            self._constants[name, purpose] = Symbol(f"{name}~{len(self._constants)}", 0, Kind.NAME)()
        return self._constants[name, purpose]
