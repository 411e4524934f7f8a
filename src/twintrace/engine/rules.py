"""Rule sets: those in `prolog/rules/`, and users' files."""

import os
from dataclasses import dataclass

from twintrace.model.errors import InputError
from twintrace.model.limits import MAX_BYTES

NAMES = ("plain", "compressed", "second-order", "first-order", "tuned")


@dataclass(frozen=True, slots=True)
class RuleSet:
    """`term` tells Prolog where to find it. `source` is the text of a user's file."""

    name: str
    term: str
    source: str | None = None

    def error(self, message: str, line: int | None = None) -> InputError:
        lines = (self.source or "").split("\n")
        excerpt = lines[line - 1] if line and line <= len(lines) else ""
        column = line and len(excerpt) - len(excerpt.lstrip()) + 1
        return InputError(message, self.name, line, column, excerpt=excerpt)


def shipped(name: str) -> RuleSet:
    return RuleSet(name, f"shipped(rules/'{name}')")


def internal(name: str, called: str | None = None) -> RuleSet:
    """A rule set of `prolog/strategies/`, which users cannot name."""
    return RuleSet(called or name, f"shipped(strategies/{name})")


def find_rules(name: str) -> RuleSet:
    """The rule set that `--rules` names."""
    if name in NAMES:
        return shipped(name)
    if not name.endswith(".pl") and not os.path.exists(name):
        raise InputError(f"there is no rule set {name!r}", hint=f"use one of {', '.join(NAMES)}, or a .pl file")
    try:
        with open(name, encoding="utf-8-sig", errors="replace") as file:
            source = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read this rule file: {error.strerror}", name) from None
    if len(source) > MAX_BYTES:
        raise InputError(f"this rule file is larger than {MAX_BYTES:,} bytes", name)
    from hashlib import sha256

    digest = sha256(source.encode()).hexdigest()
    return RuleSet(name, f"user(d{digest},{list(map(ord, source))})", source)
