"""What there is to say about an attack or a replayed trace, as data. `attacks/` builds it, and `report/` formats it."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple, assert_never

from twintrace.model.numbers import compared_by
from twintrace.model.processes import Origin
from twintrace.model.queries import SIDES, Side
from twintrace.model.terms import Term
from twintrace.model.traces import (
    NO_CHANNEL,
    NO_MESSAGE,
    PHASE_EVENT,
    Actor,
    Attack,
    Chosen,
    Event,
    Handover,
    Occurrence,
    Rival,
    SilentStep,
    TableStep,
    Trace,
    Violation,
)


class Cause(NamedTuple):
    """Why a test of a process fails.

    Either no rewrite rule applies to a term, or two terms differ, or the two sides of a `<>` are the same term, or a
    term is not a tuple of `size` components.
    """

    kind: Literal["no rule", "differ", "equal", "no tuple"]
    terms: tuple[Term, ...]
    size: int = 0

    @property
    def stops_a_strict_test(self) -> bool:
        """Whether a term of the model has failed. A comparison of numbers that does not pass is just false."""
        return self.kind == "no rule" and compared_by(self.terms[0]) is None


class Outcome(NamedTuple):
    """The result of the `if` or `let` at `origin`, or of an action whose term fails. `cause` is None if it passed."""

    origin: Origin
    cause: Cause | None


Outcomes = tuple[Outcome, ...]


class Participant(NamedTuple):
    """A thread that takes part in a step, and the position of its action in the model."""

    thread: str
    origin: Origin


class ExplainedStep(NamedTuple):
    """A visible action, an internal communication, the `insert` or `get` in `at_table`, or an event's `occurrence`.

    A communication has two `participants`, the sender first, and the start of a phase has none. `channel` is set only
    for silent steps, since the trace names the channel of a visible action. `tests` holds the tests just before the
    step that the other side does not run with the same outcome.
    """

    participants: tuple[Participant, ...]
    channel: Term
    message: Term
    tests: Outcomes
    at_table: TableStep | None
    occurrence: Occurrence | None = None


class BlockedThread(NamedTuple):
    """A thread that waits at the action at `origin`, which it can perform only in `phase`."""

    origin: Origin
    phase: int


class Operand(NamedTuple):
    """A `recipe` that the attacker adds to others by exclusive or, its `value`, and the factors of it that cancel."""

    recipe: Term
    value: Term
    cancelled: tuple[Term, ...]


class Addition(NamedTuple):
    """How a sum in a recipe gets its value, `total`, in one run."""

    operands: tuple[Operand, ...]
    total: Term


class ExplainedRun(NamedTuple):
    """The run of one side, with its terms as the reader is to see them: fresh names are numbered, as in `k[2]`.

    `actions` has a step for each action of the trace that this side performs. `silent[n]` holds the silent steps that
    come after n actions.

    If the side cannot perform the next action, `stopping_tests` holds the tests that ended the thread which should
    have performed it, or which led that thread to where it is `blocked`. If an attack by session ends because the two
    sides are left with different threads, `last_tests` holds the tests that ran after the last step.

    `secrets` maps a thread to those of its private names that the two sides share among their threads differently.
    `test_values` holds what the recipes of the attacker's test evaluate to in this run's frame, and `additions` works
    out each sum in the attacker's recipes that has a value there.
    """

    actions: tuple[ExplainedStep, ...]
    silent: tuple[tuple[ExplainedStep | Chosen, ...], ...]
    stopping_tests: Outcomes
    blocked: BlockedThread | None
    last_tests: Outcomes
    secrets: Mapping[str, tuple[Term, ...]]
    test_values: tuple[Term, ...] = ()
    additions: Mapping[Term, Addition] = MappingProxyType({})

    @staticmethod
    def as_recorded(
        events: Sequence[Event], silent: Iterable[SilentStep], last_tests: Iterable[Outcome] = ()
    ) -> "ExplainedRun":
        """A run that is shown on its own, so that no step has tests to compare with another side's."""

        def parties(*actors: Actor | Event) -> tuple[Participant, ...]:
            return tuple([Participant(actor.thread, actor.origin) for actor in actors if actor != PHASE_EVENT])

        def explained(step: SilentStep) -> ExplainedStep | Chosen:
            match step:
                case Chosen():
                    return step
                case Handover():
                    return ExplainedStep(parties(*step.parties), step.channel, step.message, (), None)
                case TableStep():
                    return ExplainedStep(parties(step.actor), NO_CHANNEL, step.row or NO_MESSAGE, (), step)
                case Occurrence():
                    return ExplainedStep(parties(step.actor), NO_CHANNEL, step.event, (), None, step)
                case _:
                    assert_never(step)

        after: list[list[ExplainedStep | Chosen]] = [[] for _ in range(len(events) + 1)]
        for step in silent:
            after[step.after].append(explained(step))
        actions = tuple([ExplainedStep(parties(event), NO_CHANNEL, event.message, (), None) for event in events])
        return ExplainedRun(actions, tuple(map(tuple, after)), (), None, tuple(last_tests), {})

    def frame(self, trace: Trace) -> list[Term]:
        """The messages that the attacker has received, `~w1` first."""
        return [step.message for action, step in zip(trace, self.actions, strict=False) if action.is_heard]

    def hidden_terms(self) -> list[Term]:
        """The terms that the attacker does not see: those of the silent steps, the failed tests and the secrets."""
        silent = [[step for step in steps if isinstance(step, ExplainedStep)] for steps in self.silent]
        in_order = [step for index, steps in enumerate(silent) for step in (*steps, *self.actions[index : index + 1])]
        tests = [*[outcome for step in in_order for outcome in step.tests], *self.stopping_tests, *self.last_tests]
        return [
            *[term for steps in silent for step in steps for term in (step.channel, step.message)],
            *[term for _, cause in tests if cause for term in cause.terms],
            *[name for names in self.secrets.values() for name in names],
        ]


class Explanation(NamedTuple):
    """One run of each side along `trace`, to be shown side by side. A run may stop before the trace ends.

    A query with a claim has one process, whose run stands for both sides. If that is an attack, it has a `violation`.
    """

    trace: Trace
    runs: Mapping[Side, ExplainedRun]
    violation: Violation | None = None

    @staticmethod
    def of_one_run(trace: Trace, run: ExplainedRun, violation: Violation | None = None) -> "Explanation":
        return Explanation(trace, dict.fromkeys(SIDES, run), violation)

    @staticmethod
    def of_violation(attack: Attack) -> "Explanation":
        run = ExplainedRun.as_recorded(attack.events, attack.silent)
        return Explanation.of_one_run(attack.trace, run, attack.violation)


class UnrelatedStep(NamedTuple):
    """A rival gives step `number` to `thread`, which corresponds to the thread of that step in neither run shown."""

    thread: str
    number: int


class AttackExplanation(NamedTuple):
    """An attack, `compared` with the `rival` that comes closest to matching it, and that fails at `deciding_step`.

    The rivals that fail for another reason fall into three groups. Rivals that use the same threads as the runs shown
    are `listed`, and `unlisted` counts those of them that are left out. Rivals that give a step to an unrelated thread
    have one example in `unrelated`. `has_other_matchings` says whether, by session, some rivals fail because they match
    the threads of the two sides differently.
    """

    attack: Attack
    rival: Rival
    deciding_step: int
    compared: Explanation
    listed: tuple[Rival, ...]
    unlisted: int
    unrelated: UnrelatedStep | None
    has_other_matchings: bool
