"""From a candidate attack on secrecy, reachability or a correspondence to a conclusion, if the kernel confirms it.

Each function raises `TimeoutError` if `deadline` passes first.
"""

from twintrace.model.paired_traces import PairedTrace
from twintrace.model.queries import Problem
from twintrace.model.results import Engine
from twintrace.model.traces import Trace
from twintrace.procedures.question import Conclusion


def from_trace(
    problem: Problem, trace: Trace, deadline: float | None, engine: Engine, procedure: str, rules: str | None = None
) -> Conclusion | None:
    """`trace` has an `out` on `EVENTS` for each event. It may be a trace of a bounded instance of `problem`."""
    from twintrace.attacks.claims.finding import violation

    judgement = violation(problem, trace, engine, deadline)
    return judgement and Conclusion(judgement, procedure, rules)


def from_derivation(problem: Problem, paired: Problem, trace: PairedTrace, deadline: float | None) -> Conclusion | None:
    """`trace` is a trace of `paired`, in which the process of `problem` is paired with itself."""
    from twintrace.attacks.claims.finding import paired_violation

    judgement = paired_violation(problem, paired, trace, deadline)
    return judgement and Conclusion(judgement, "saturation, from a derivation")
