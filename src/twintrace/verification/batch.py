"""Verifies the queries of several models concurrently, and yields their results in order."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from threading import Event, Thread
from time import monotonic
from typing import Any

from twintrace.backend.effort import Effort
from twintrace.backend.pool import LocalPool, PoolLostError, WorkerPool, prolog_version
from twintrace.backend.quotas import most_threads, most_workers
from twintrace.backend.rules import RuleSet
from twintrace.backend.worker import INSTALL_HINT, PrologMissingError
from twintrace.clock import cancellation, limited_to
from twintrace.model.errors import InputError
from twintrace.model.queries import Model, Query
from twintrace.model.results import Progress, Reason, Result
from twintrace.notices import warn
from twintrace.verification.checking import CROSS_CHECK_SECONDS
from twintrace.verification.choosing import Chosen, chosen
from twintrace.verification.deciding import decide, unknown
from twintrace.verification.failures import explained
from twintrace.verification.options import Options, allowance
from twintrace.verification.rule_files import check_rules, find_rules
from twintrace.verification.weak_xor import weak_xor_warnings

_ALONE_SECONDS = 0.3  # A second worker starts only after this long, since shorter work is not worth its start-up.
_TICK_SECONDS = 0.1
_LONG_WAIT_SECONDS = 5  # A user who interrupts a query after this long has given up on it, and so gets advice.
_OVERRUN_SECONDS = 2  # A query that runs this long past its deadline is not checking it, and is abandoned.
_STOP_SECONDS = 1  # A query is also abandoned if it runs this long after it was told to stop.
_ADVICE_SECONDS = 1


def verify_all(
    models: Sequence[Model], options: Options, progress: Callable[[Progress], None] | None = None
) -> Generator[Result | InputError, None, None]:
    """`verify_chosen`, on the queries of `models` that the options ask for."""
    yield from verify_chosen([each for model in models for each in chosen(model, options.queries)], options, progress)


def verify_chosen(
    queries: Sequence[Chosen], options: Options, progress: Callable[[Progress], None] | None
) -> Generator[Result | InputError, None, None]:
    """Yield one item for each query. A refused query yields an `InputError`; an error that concerns all queries is
    raised.

    After Ctrl-C or the loss of the cluster, the undecided queries are yielded as `interrupted`, and then the exception
    is raised.
    """
    rules = None if options.rules is None else find_rules(options.rules)
    batch = _Batch(queries, options, rules, progress)
    try:
        yield from batch.run()
    except (KeyboardInterrupt, PoolLostError):
        batch.stop()
        yield from batch.remains()
        raise
    finally:
        # While Python exits, other threads are frozen and may hold locks. The workers then end with this process
        # anyway.
        if not sys.is_finalizing():
            batch.stop()
            batch.pool.close()


class _Attempt:
    """The work on one query, which runs in a thread of its own."""

    def __init__(self, model: Model, query: Query) -> None:
        self.model = model
        self.query = query
        self.item: Result | InputError | None = None
        self.effort: Effort | None = None
        self.thread: Thread | None = None
        # Once this is set, nobody waits for the thread, which ends when it next checks its deadline.
        self.abandoned = False

    def unfinished(self, pool: WorkerPool, reason: Reason, *notes: str) -> Result:
        """The result of a query that was cut short: the verdict that was being checked, if any, and otherwise
        `unknown`.
        """
        effort = self.effort or Effort(pool, None)
        if effort.provisional and effort.provisional.verdict != "unknown":
            return effort.provisional
        return unknown(self.model, self.query, effort, reason, *notes)


class _Batch:
    def __init__(
        self,
        queries: Sequence[Chosen],
        options: Options,
        rules: RuleSet | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.pool: WorkerPool = LocalPool(
            1 if options.engine == "reference" else min(options.local_jobs(), most_workers())
        )
        self._most_threads = most_threads()
        self._options = options
        self._rules = rules
        self._progress = progress
        self._unreported = deque([each if isinstance(each, InputError) else _Attempt(*each) for each in queries])
        self._unstarted = deque([each for each in self._unreported if isinstance(each, _Attempt)])
        self._running: list[_Attempt] = []
        self._shared: tuple[Model | None, dict[Hashable, Any]] = None, {}  # What the queries of one model share.
        self._changed = Event()
        self._stopped = Event()
        self._lost: PoolLostError | None = None
        self._started = monotonic()

    def run(self) -> Iterator[Result | InputError]:
        if self._unstarted:
            self._prepare()
        self._started = monotonic()
        while self._unreported:
            self._changed.clear()
            if self._lost:
                raise self._lost
            for attempt in self._running:
                if attempt.item is None and self._is_overdue(attempt):
                    attempt.abandoned = True
                    attempt.item = attempt.item or attempt.unfinished(self.pool, "timeout")
            self._running = [attempt for attempt in self._running if attempt.item is None]
            while self._unstarted and len(self._running) < min(self._workers(), self._most_threads):
                self._start(self._unstarted.popleft())
            first = self._unreported[0]
            if isinstance(first, InputError):
                self._unreported.popleft()
                yield first
            elif first.item is not None:
                item = self._completed(first, first.item)
                self._unreported.popleft()
                yield item
            elif not self._changed.wait(_TICK_SECONDS):
                self._report(first)

    def stop(self) -> None:
        self._stopped.set()
        deadline = monotonic() + _STOP_SECONDS
        for attempt in self._running:
            if attempt.thread and attempt.thread.ident and not attempt.abandoned:
                attempt.thread.join(max(0, deadline - monotonic()))
                if attempt.thread.is_alive():
                    attempt.abandoned = True

    def remains(self) -> Iterator[Result | InputError]:
        for attempt in self._unreported:
            if isinstance(attempt, InputError):
                yield attempt
            else:
                yield self._completed(attempt, attempt.item or attempt.unfinished(self.pool, "interrupted"))

    def _is_overdue(self, attempt: _Attempt) -> bool:
        assert attempt.effort is not None
        deadline = attempt.effort.deadline + _OVERRUN_SECONDS
        if attempt.effort.provisional and self._options.cross_check:
            deadline = attempt.effort.started + attempt.effort.provisional.seconds + _OVERRUN_SECONDS
            deadline += self._options.timeout or CROSS_CHECK_SECONDS
        return monotonic() > deadline

    def _completed(self, attempt: _Attempt, item: Result | InputError) -> Result | InputError:
        """Add the parts of a result that no procedure sets, such as the advice and the model's warnings."""
        if isinstance(item, InputError):
            return item
        model = attempt.model
        problem = model.problem(attempt.query, self._options.semantics)
        if item.verdict == "unknown" and (item.reason != "interrupted" or item.seconds > _LONG_WAIT_SECONDS):
            from twintrace.verification.advice import advice

            with suppress(TimeoutError), limited_to(monotonic() + _ADVICE_SECONDS):
                item = replace(item, advice=advice(problem, self._options, item.reason, item.bounded))
        if attempt.query.is_unbounded:
            item = replace(item, copies=self._options.copies, unbounded=self._options.copies is None)
        warnings = [*model.warnings, *(weak_xor_warnings(problem) if item.verdict == "holds" else ()), *item.warnings]
        return replace(item, semantics=problem.semantics, warnings=tuple(warnings), digest=model.digest, xor=model.xor)

    def _prepare(self) -> None:
        options = self._options
        if options.scheduler is not None:
            from twintrace.backend.cluster import ClusterPool

            self.pool = ClusterPool(options.scheduler, allowance(options.timeout))
        elif options.engine != "reference":
            try:
                prolog_version()
            except PrologMissingError as missing:
                if options.engine != "auto" or self._rules:
                    raise InputError(str(missing), hint=INSTALL_HINT) from None
                warn(f"{missing}, so the slower reference decides; {INSTALL_HINT}")
                self._options, self.pool = replace(options, engine="reference"), LocalPool(1)
            else:
                if options.jobs and self.pool.size < options.jobs:
                    warn(f"--jobs is lowered to {self.pool.size}, since `ulimit -n` allows too few open files for more")
        if self._rules:
            check_rules(self.pool, self._rules, options.timeout)

    def _workers(self) -> int:
        return self.pool.size if monotonic() - self._started > _ALONE_SECONDS else 1

    def _width(self) -> int:
        """How many workers one query may use now: an equal share among the queries that are running or waiting, and at
        least one.
        """
        return max(1, self._workers() // max(1, min(len(self._running) + len(self._unstarted), self._most_threads)))

    def _start(self, attempt: _Attempt) -> None:
        options, watched = self._options, self._progress is not None
        if attempt.model is not self._shared[0]:
            self._shared = attempt.model, {}
        seconds = options.seconds_for(attempt.model.theory, attempt.query)
        attempt.effort = Effort(self.pool, seconds, self._width, watched, options.check, self._shared[1])
        attempt.thread = Thread(target=self._work, args=(attempt, attempt.effort), daemon=True)
        self._running.append(attempt)
        try:
            attempt.thread.start()
        except (RuntimeError, MemoryError):  # The system has no room for another thread.
            self._running.pop()
            self._most_threads = max(1, len(self._running))
            if self._running:
                attempt.effort = None
                self._unstarted.appendleft(attempt)
            else:
                note = "no thread could be started: see the limits of `ulimit -v` and `ulimit -u`"
                attempt.item = attempt.unfinished(self.pool, "memory", note)

    def _work(self, attempt: _Attempt, effort: Effort) -> None:
        cancellation.set(self._stopped)
        try:
            item = decide(attempt.model, attempt.query, self._options, self._rules, effort)
        except Exception as error:  # Every query must get an item, or the batch would wait for ever.
            item = unknown(attempt.model, attempt.query, effort, *explained(error))
        if attempt.abandoned:
            return
        if isinstance(item, PoolLostError):
            self._lost = item
        elif not (self._stopped.is_set() and isinstance(item, Result) and item.reason == "timeout"):
            attempt.item = item
        self._changed.set()

    def _report(self, attempt: _Attempt) -> None:
        if self._progress and (effort := attempt.effort):
            file, query = attempt.model.file, attempt.query.number
            self._progress(Progress(file, query, effort.engine, effort.elapsed(), effort.nodes, effort.share))
