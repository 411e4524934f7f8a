"""Turns a replayed attack into a witness for the kernel. A mistake here can only get the witness rejected."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

from twintrace.concrete.attacker.equivalence import distinguish
from twintrace.concrete.attacker.frames import Frame
from twintrace.kernel.attacks import InvalidWitness, OutOfReach
from twintrace.kernel.attacks.check import attacking_run, rivals
from twintrace.kernel.attacks.rivals import Tests
from twintrace.kernel.attacks.runs import Machine, Run
from twintrace.kernel.attacks.threads import Thread, Threads
from twintrace.model.errors import IncompleteError
from twintrace.model.hints import places_below
from twintrace.model.processes import Choice, Replicate
from twintrace.model.queries import Problem
from twintrace.model.terms import Term, subterms
from twintrace.model.traces import Attack, Chosen, Distinguisher, Handover, Occurrence, Place
from twintrace.model.witnesses import Step, Witness

_WORK_PER_SUBTERM = 30  # What deduction costs for each subterm of a frame, in the kernel's units of work.


def witness_of(problem: Problem, attack: Attack) -> Witness:
    """The witness for an attack that replay has confirmed. Raises `OutOfReach` or `TimeoutError`.

    If replay was wrong, the witness is one that the kernel rejects, or this raises `InvalidWitness`.
    """
    if problem.query.is_unbounded:
        raise OutOfReach("there is a replication (!)")
    machine = Machine(problem, attack.trace)
    steps = _Transcriber(machine, attack).steps()
    tests = dict.fromkeys(rival.test for rival in attack.rivals if rival.test)
    return completed(machine, Witness(attack.side, attack.trace, steps, tuple(tests)))


def steps_of(problem: Problem, attack: Attack) -> tuple[Step, ...]:
    """The steps by which the kernel runs an attack on a claim."""
    return _Transcriber(Machine(problem, attack.trace), attack).steps()


def completed(machine: Machine, witness: Witness) -> Witness:
    """`witness`, completed so that the kernel can rule out each run of the other side that still matches it.

    For each such run, this adds a test that tells it from the attack, or else a recipe for a channel on which the run
    communicates internally, which shows that the run is impossible.
    """
    runs = attacking_run(machine, witness)
    tests = Tests(witness.side, runs[-1].frame)
    for known in witness.tests:
        tests.add(known)
    remaining = rivals(machine, witness, runs, tests)
    while rival := next(remaining, None):
        if test := _test_against(witness, runs[-1], rival):
            witness = replace(witness, tests=(*witness.tests, test))
            tests.add(test)
        elif recipe := _deducible_channel(rival):
            witness = replace(witness, channels=(*witness.channels, recipe))
            machine.add_channel(recipe)
            # List the rivals afresh: a real run may have been skipped for reaching the same state as this impossible
            # one.
            remaining = rivals(machine, witness, runs, tests)
        else:
            break
    return witness


def _test_against(witness: Witness, attacking: Run, rival: Run) -> Distinguisher | None:
    """A test that tells `rival` from `attacking`. It uses few messages, so that similar runs are dropped early."""
    evaluator = attacking.frame.evaluator
    left, right = (attacking, rival) if witness.side == "left" else (rival, attacking)
    evaluator.spend(_WORK_PER_SUBTERM * len(list(subterms(*left.frame.messages, *right.frame.messages))))
    try:
        return distinguish(evaluator.theory, left.frame.messages, right.frame.messages)
    except IncompleteError as error:
        if _deducible_channel(rival):
            return None
        raise OutOfReach(str(error)) from None


def _deducible_channel(run: Run) -> Term | None:
    """The recipe for a channel on which `run` has communicated unseen, though the attacker could deduce it."""
    empty = Frame.empty(run.frame.evaluator.theory)
    for channel, frame in dict.fromkeys(run.assumed_secret):
        frame.evaluator.spend(_WORK_PER_SUBTERM * len(list(subterms(*frame.messages))))
        if recipe := reduce(Frame.extended, frame.messages, empty).deduce(channel):
            return recipe
    return None


class _Transcriber:
    """Writes the steps of an attack as those of a witness, by following the attack in the kernel's semantics.

    An attack names a thread by its place, while a witness names it by its position in the list of waiting threads.
    """

    def __init__(self, machine: Machine, attack: Attack) -> None:
        self._machine = machine
        self._attack = attack
        self._run = machine.start(attack.side)
        self._steps: list[Step] = []
        self._places: dict[Thread, Place] = {}
        self._rows: dict[Term | None, Term] = {}  # Maps each row of the attack to that row with the kernel's names.
        self._silent = [step for step in attack.silent if not isinstance(step, Chosen)]
        self._active = {party.place for step in self._silent for party in step.parties}
        self._active |= {party.place for event in attack.events for party in (event, event.receiver) if party}
        self._active |= {place[:length] for place in self._active for length in range(len(place))}
        self._give_places(self._run.threads, ())

    def steps(self) -> tuple[Step, ...]:
        for done, (action, event) in enumerate(zip(self._attack.trace, self._attack.events, strict=True)):
            self._take_silent_steps(done)
            if action.phase is not None:
                self._make_choices(action.phase - 1)
                self._take(Step("phase"))
            else:
                places = [party.place for party in (event, event.receiver) if party]
                self._take(Step(action.kind, self._positions(*places)))
        self._take_silent_steps(len(self._attack.trace))
        return tuple(self._steps)

    def _take_silent_steps(self, done: int) -> None:
        for step in self._silent:
            if step.after != done:
                continue
            if isinstance(step, Handover):
                self._take(Step("communicate", self._positions(step.sender.place, step.receiver.place)))
                continue
            (position,) = self._positions(step.actor.place)
            if isinstance(step, Occurrence):
                self._take(Step("event", (position,)))
                continue
            option = None
            if step.kind == "insert":
                self._rows[step.row] = self._run.threads[position].terms[0]
            elif step.row is not None:
                rows = [(table.name, row) for table, row in self._run.rows]
                option = rows.index((step.table, self._rows[step.row]))
            self._take(Step(step.kind, (position,), option))

    def _positions(self, *places: Place) -> tuple[int, ...]:
        """The positions of the threads at `places`, once the choices that lead to them have been made."""
        if self._machine.problem.query.is_unbounded:  # A thread behind a `+` and a `!` has no place yet.
            self._make_choices(self._run.phase)
        phases = {self._places[thread]: thread.phase for thread in self._behind_choices(self._run.threads)}
        if all(place in phases for place in places):
            self._make_choices(phases[places[0]])
        waiting = [self._places.get(thread) for thread in self._run.threads]
        if not all(place in waiting for place in places):
            raise InvalidWitness(f"the attacking run lacks a thread after {self._run.done} actions")
        return tuple([waiting.index(place) for place in places])

    def _make_choices(self, last_phase: int) -> None:
        """At each `+` of a phase up to `last_phase`, take the branch that acts in the attack, if one does.

        The choices of earlier phases are made first.
        """
        while choices := [
            (thread.phase, position, number)
            for position, thread in enumerate(self._run.threads)
            if thread.phase <= last_phase
            for number, branch in enumerate(self._branches(thread))
            if any(self._places[each] in self._active for each in self._behind_choices(branch))
        ]:
            _, position, number = min(choices)
            self._take(Step("choose", (position,), number))

    def _take(self, step: Step) -> None:
        actors = [self._run.threads[position] for position in step.threads]
        self._run = self._machine.after(self._run, step)
        self._steps.append(step)
        for actor in actors if step.kind != "choose" else ():
            successors = tuple([thread for thread in self._run.threads if thread.parent is actor])
            self._give_places(successors, self._places[actor])
        if step.kind == "choose":
            self._start_copies(tuple([thread for thread in self._run.threads if thread.parent is actors[0]]))

    def _give_places(self, threads: Threads, parent: Place) -> None:
        """Give places below `parent` to `threads`, as replay does: the threads in all branches of a `+` count."""
        placed = list(self._behind_choices(threads))
        self._places.update(zip(placed, places_below(parent, len(placed)), strict=True))
        self._start_copies(threads)

    def _start_copies(self, threads: Threads) -> None:
        """Start each copy that acts in the attack, of each `!` among `threads`."""
        for thread in threads:
            if isinstance(thread.process, Replicate) and (own := self._places.get(thread)) is not None:
                for place in sorted([place for place in self._active if place and place[:-1] == own]):
                    before, step = set(self._run.threads), Step("copy", (self._run.threads.index(thread),))
                    self._run = self._machine.after(self._run, step)
                    self._steps.append(step)
                    self._give_places(tuple([new for new in self._run.threads if new not in before]), place)

    def _behind_choices(self, threads: Threads) -> Iterator[Thread]:
        """`threads`, with each one that is at a `+` replaced by those of all its branches."""
        stack = list(reversed(threads))
        while stack:
            self._machine.evaluator.spend(1)
            thread = stack.pop()
            if isinstance(thread.process, Choice):
                stack += reversed([each for branch in self._branches(thread) for each in branch])
            elif not isinstance(thread.process, Replicate) or self._has_a_step(thread):
                yield thread

    def _has_a_step(self, replication: Thread) -> bool:
        """Whether a copy would have a thread. Otherwise replay drops the `!`, and gives it no place."""
        return any(self._behind_choices(self._machine.interpreter.resume(replication, 0, None)))

    def _branches(self, thread: Thread) -> list[Threads]:
        count = len(thread.process.branches) if isinstance(thread.process, Choice) else 0
        return [self._machine.interpreter.resume(thread, number, None) for number in range(count)]
