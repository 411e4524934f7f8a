"""Rule sets: those in `prolog/rules/`, and users' files."""

import re
from typing import NamedTuple

from twintrace.model.errors import InputError

NAMES = ("plain", "compressed", "second-order", "first-order", "tuned")


class RuleSet(NamedTuple):
    """A rule set. `term` is the Prolog term that says how to load it.

    `source` is the text of a user's file, or None for a rule set that comes with twintrace.
    """

    name: str
    term: str
    source: str | None = None

    def error(self, message: str, line: int | None = None) -> InputError:
        lines = (self.source or "").split("\n")
        excerpt = lines[line - 1] if line and line <= len(lines) else ""
        column = line and len(excerpt) - len(excerpt.lstrip()) + 1
        return InputError(self.reworded(message), self.name, line, column, excerpt=excerpt)

    def reworded(self, message: str) -> str:
        """Prolog's `message`, with the user's file name in place of the name that `prolog/rule_sets.pl` made up."""
        return re.sub(r"\btwintrace_rules_\d+(:(?!\d))?", lambda found: "" if found[1] else self.name, message)


def shipped(name: str) -> RuleSet:
    return RuleSet(name, f"shipped(rules/'{name}')")


def internal(name: str, called: str | None = None) -> RuleSet:
    """A rule set of `prolog/strategies/`, which users cannot name."""
    return RuleSet(called or name, f"shipped(strategies/{name})")


def user_rules(name: str, source: str) -> RuleSet:
    from hashlib import sha256

    digest = sha256(source.encode()).hexdigest()
    return RuleSet(name, f"user(d{digest},{list(map(ord, source))})", source)
