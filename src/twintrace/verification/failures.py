"""Turns the exception that ended a query into the reason for its `unknown`, and notes for the user."""

import errno

from twintrace.backend.effort import MAX_DEATHS
from twintrace.backend.worker import WorkerDiedError
from twintrace.model.results import Reason


def explained(error: Exception) -> tuple[Reason, *tuple[str, ...]]:
    match error:
        case TimeoutError():
            return ("timeout",)
        case MemoryError() | RecursionError():
            return ("memory",)
        case OSError(errno=errno.ENOMEM):
            return ("memory",)
        case WorkerDiedError():
            return "memory" if error.suggests_memory else "error", crash_note(error)
    return "error", f"internal error: {type(error).__name__}: {str(error)[:300]}"


def crash_note(death: WorkerDiedError) -> str:
    """Describe the repeated death of a worker, with its likely cause."""
    times = f"{MAX_DEATHS} times on the same request"
    if death.killed:
        return f"a worker was killed {times}, as when memory runs out"
    if death.limit_reached is None:
        return f"a worker crashed {times}"
    limit = f"the {death.limit_reached / 2**20:,.0f} MB that `ulimit -v` allows"
    return f"a worker crashed {times}, as when it needs more than {limit}"
