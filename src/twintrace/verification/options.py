"""The settings of a verification."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

from twintrace import arguments
from twintrace.analysis.completeness import may_have_gaps
from twintrace.analysis.copies import check_copies, has_added_replication
from twintrace.model.errors import InputError
from twintrace.model.queries import Query, Semantics
from twintrace.model.results import Engine
from twintrace.model.theory import Theory
from twintrace.verification.choosing import Wanted

OPEN_ENDED_SECONDS = 60.0
LEAST_SECONDS = 2.0

# These functions check and convert the options whose type `Options` does not check. None is never converted.
_CONVERSIONS: dict[str, Callable[[str, Any], Any]] = {
    "rules": arguments.path_text,
    "timeout": arguments.seconds,
    "copies": arguments.whole,
    "queries": arguments.query_numbers,
    "jobs": arguments.whole,
    "scheduler": arguments.address,
    "check": arguments.flag,
    "cross_check": arguments.flag,
}


@dataclass(frozen=True, slots=True)
class Options:
    """The flags of `twintrace verify`. If `jobs` is None, there is one job for each usable core."""

    engine: Engine | Literal["auto"] = "auto"
    rules: str | None = None
    timeout: float | None = None
    semantics: Semantics = "private"
    cross_check: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    check: bool = True
    copies: int | None = None
    queries: Wanted = None

    @classmethod
    def given(cls, settings: Mapping[str, Any]) -> "Options":
        """Check and convert the keyword arguments that a program passed to the API."""
        known = [field.name for field in fields(cls)]
        values = dict(settings)
        for name, value in settings.items():
            if name not in known:
                raise arguments.WrongTypeError(f"unknown option {name!r}", hint=f"use {', '.join(known)} or progress")
            if name in _CONVERSIONS and value is not None:
                values[name] = _CONVERSIONS[name](name, value)
        return cls(**values)

    def __post_init__(self) -> None:
        one_of("engine", self.engine, ("auto", *get_args(Engine)))
        one_of("semantics", self.semantics, get_args(Semantics))
        check_timeout(self.timeout)
        check_copies(self.copies)
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"the number of jobs must be at least 1, not {self.jobs}")
        if self.rules is not None and self.engine not in ("auto", "search"):
            raise InputError(f"the {self.engine} engine takes no rule set", hint="drop --rules or --engine")
        if self.scheduler is not None and self.engine == "reference":
            raise InputError("the reference engine does not run on a cluster", hint="drop --scheduler or --engine")

    def seconds_for(self, theory: Theory, query: Query) -> float | None:
        """The time limit of a query, or None.

        A query has a limit by default if it might never end: if it has an unbounded `!`, or rewrite rules for which no
        search is complete.
        """
        if self.timeout:
            return self.timeout
        unbounded = query.is_unbounded and (self.copies is None or has_added_replication(query))
        return OPEN_ENDED_SECONDS if unbounded or may_have_gaps(theory) else None

    def local_jobs(self) -> int:
        return self.jobs or usable_cores()


def allowance(timeout: float | None, spent: float = 0) -> float:
    """The seconds for a step around the queries, such as reading a file or printing a result.

    It is what is left of `timeout`, but never so little that a small model would get no result at all.
    """
    return math.inf if timeout is None else max(LEAST_SECONDS, timeout - spent)


def usable_cores() -> int:
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1


def check_timeout(timeout: float | None) -> None:
    arguments.seconds("timeout", timeout)


def one_of(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"unknown {name} {value!r}", hint=f"use one of {', '.join(allowed)}")
