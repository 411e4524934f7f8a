"""Why a query is unknown, after an exception."""

import errno
import math

from twintrace.backend.effort import MAX_DEATHS
from twintrace.backend.quotas import address_space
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
        case WorkerDiedError(killed=True):
            return "memory", f"a worker was killed {MAX_DEATHS} times at the same task, as when memory runs out"
        case WorkerDiedError() if address_space() < math.inf:
            limit = f"the {address_space() / 2**20:,.0f} MB that `ulimit -v` allows"
            return "memory", f"a worker crashed {MAX_DEATHS} times at the same task, as when it needs more than {limit}"
        case WorkerDiedError():
            return "error", f"a worker crashed {MAX_DEATHS} times at the same task"
    return "error", f"internal error: {type(error).__name__}: {str(error)[:300]}"
