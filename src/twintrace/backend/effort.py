"""What the procedures at work on one query share: the clock, the workers, and the counters of progress."""

import math
from collections.abc import Callable, Collection, Hashable
from time import monotonic
from typing import Any

from twintrace.backend.pool import Answer, Job, PrologRequest, WorkerPool
from twintrace.backend.worker import WorkerDiedError
from twintrace.clock import check_deadline
from twintrace.model.queries import Side
from twintrace.model.results import Bounded, Engine, Obstacle, Result

MAX_DEATHS = 3
_POLL_SECONDS = 0.05
# Prolog usually stops by itself at the deadline. Waiting this much longer saves killing and restarting its worker.
GRACE_SECONDS = 0.1


class Effort:
    """The time, the workers and the progress counters of one query.

    `width()` is how many workers the query may use now. `share` is the estimated fraction of the search that is done,
    and `watched` is true if a progress report shows it. If `checking` is true, a proof counts only once it has been
    checked. `shared` holds the work that the queries of one model share, such as a saturation.
    """

    def __init__(
        self,
        pool: WorkerPool,
        timeout: float | None,
        width: Callable[[], int] = lambda: 1,
        watched: bool = False,
        checking: bool = True,
        shared: dict[Hashable, Any] | None = None,
    ) -> None:
        self.checking = checking
        self.shared = {} if shared is None else shared
        self.pool = pool
        self.width = width
        self.watched = watched
        self.started = monotonic()
        self.timeout = timeout or math.inf
        self.deadline = self.started + self.timeout
        self.engine: Engine = "search"
        self.nodes = 0
        self.saturating = self.searching = 0.0  # The seconds that have gone into each so far, without replay.
        self.share: float | None = None
        self.gap: str | None = None  # If set, this says why an exact procedure may have missed a deduction.
        self.bounded: Bounded | None = None
        # The kernel has judged that the other side matches every run of this side with that many copies for each `!`.
        self.matched_copies: dict[Side, int] = {}
        self.obstacle: Obstacle | None = None  # If its `text` is empty, the result quotes the model at that position.
        # A result that is still being checked. It is reported as it is if the check does not end in time.
        self.provisional: Result | None = None

    def elapsed(self) -> float:
        return monotonic() - self.started

    def within(self, seconds: float) -> float:
        """`seconds`, or the time left if that is less. Raises `TimeoutError` if there is none."""
        check_deadline(self.deadline)
        return max(min(seconds, self.deadline - monotonic()), 0.001)

    def wait(self, jobs: Collection[Job]) -> list[Job]:
        """Wait until one of `jobs` has ended, and return all those that have.

        Raises `TimeoutError` past the deadline. The caller must then cancel the jobs.
        """
        while not (ended := self.pool.finished(jobs, _POLL_SECONDS)):
            check_deadline(self.deadline + GRACE_SECONDS)
        return ended

    def perform(self, task: PrologRequest) -> Answer:
        """Run `task` on a worker and wait for its answer. If the worker dies, try again, `MAX_DEATHS` times in all."""
        deaths = 0
        while True:
            job = self.pool.submit(task)
            try:
                self.wait([job])
            except BaseException:
                job.cancel()
                raise
            try:
                return job.result()
            except WorkerDiedError:
                deaths += 1
                if deaths == MAX_DEATHS:
                    raise
