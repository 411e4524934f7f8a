"""What `simulate` returns: an honest run of one side, and the threads that do not finish in that run."""

from dataclasses import dataclass, field
from typing import Literal

from twintrace.model.explanations import ExplainedRun
from twintrace.model.processes import Origin
from twintrace.model.queries import Side
from twintrace.model.terms import Term
from twintrace.model.traces import Actor, Event, SilentStep, Trace


@dataclass(frozen=True, slots=True)
class FailedTest:
    """A test that has failed, with its `source` text. `cause` and `values` say why, as in `Cause`."""

    origin: Origin
    source: str
    cause: Literal["no rule", "differ", "equal", "no tuple"]
    values: tuple[Term, ...]


@dataclass(frozen=True, slots=True)
class Stop:
    """A thread that does not get past the step at `origin`.

    If the `reason` is a test, `message` is the message that got furthest through the tests, and `sender` has sent it.
    Both are None if the test follows no input. `tests` holds the tests that failed. There are several if each is in the
    `else` of the one before.
    """

    thread: str
    origin: Origin
    reason: Literal["test", "no message", "no receiver"]
    tests: tuple[FailedTest, ...] = ()
    message: Term | None = None
    sender: Actor | None = None
    difference: tuple[Term, ...] = ()  # For a near miss, the two innermost terms that differ.
    shown_tests: int = field(default=0, repr=False)  # How many of the run's `last_tests` belong to this stop.

    @property
    def near_miss(self) -> bool:
        return bool(self.difference)


@dataclass(frozen=True, slots=True)
class Simulation:
    """An honest run, with an event for each action of `trace`. It is `cut_short` if the work ran out before its end.

    `copies` is the number of copies of each `!`, or None if the side has none. `explained` holds the run as reports
    show it. `explained.last_tests` lists the tests of all the `stops`, passed or failed, and then an item for the
    `difference` of each near miss.
    """

    file: str
    query: int
    side: Side
    copies: int | None
    trace: Trace
    events: tuple[Event, ...]
    silent: tuple[SilentStep, ...]
    stops: tuple[Stop, ...]
    cut_short: bool
    explained: ExplainedRun = field(repr=False)
    digest: int = field(repr=False)  # The `Model.digest` of the model that was run.
