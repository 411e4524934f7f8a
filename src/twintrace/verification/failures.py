"""Why a query is unknown, after an exception."""

from twintrace.engine.worker import WorkerDiedError
from twintrace.model.results import Reason
from twintrace.verification.effort import MAX_DEATHS


def explained(error: Exception) -> tuple[Reason, *tuple[str, ...]]:
    match error:
        case TimeoutError():
            return ("timeout",)
        case MemoryError() | RecursionError():
            return ("memory",)
        case WorkerDiedError(killed=True):
            return "memory", f"a worker was killed {MAX_DEATHS} times at the same task, as when memory runs out"
        case WorkerDiedError():
            return "error", f"a worker crashed {MAX_DEATHS} times at the same task"
    return "error", f"internal error: {type(error).__name__}: {str(error)[:300]}"
