"""Finds the rule set that `--rules` names, and loads a user's file once to report its faults before any query runs."""

import os

from twintrace.backend.answers import checked
from twintrace.backend.effort import Effort
from twintrace.backend.pool import PrologRequest, WorkerPool
from twintrace.backend.rules import NAMES, RuleSet, shipped, user_rules
from twintrace.backend.worker import WorkerDiedError
from twintrace.clock import reraise_deadline
from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_BYTES
from twintrace.notices import warn
from twintrace.syntax.decoding import decode
from twintrace.verification.options import allowance

_LOADING_SECONDS = 30


def find_rules(name: str) -> RuleSet:
    """The rule set that `--rules` names."""
    if name in NAMES:
        return shipped(name)
    if not name.endswith(".pl") and not os.path.exists(name):
        raise InputError(f"there is no rule set {name!r}", hint=f"use one of {', '.join(NAMES)}, or a .pl file")
    try:
        with open(name, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        reraise_deadline(error)
        raise InputError(f"cannot read this rule file: {error.strerror}", name) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"this rule file is larger than {MAX_BYTES:,} bytes", name)
    return user_rules(name, decode(data))


def check_rules(pool: WorkerPool, rules: RuleSet, timeout: float | None) -> None:
    """Raise the first fault in a user's rule file, and log Prolog's warnings about it."""
    if rules.source is None:
        return
    seconds = min(allowance(timeout), _LOADING_SECONDS)
    try:
        _, warnings = checked(Effort(pool, seconds).perform(PrologRequest("[]", f"check({rules.term})")), rules)
    except TimeoutError:
        raise rules.error(f"this rule file was still loading after {seconds:g} s: a directive may loop") from None
    except (WorkerDiedError, MemoryError):
        raise rules.error("loading this rule file stopped Prolog, or used up its memory") from None
    for line, text in warnings:
        warn(f"{rules.name}:{line}: {rules.reworded(text)}")
