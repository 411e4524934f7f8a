"""Frames, with all that the attacker can deduce from them and the tests that describe them.

A *goal* is a public symbol applied to messages: a subterm of the frame, a projection of a tuple, or an instance of a
rule's left side. It fires once all its arguments are deduced. If its result is new, the attacker has deduced one more
message; if not, it has a second recipe for an old one. Either way that is a test, and by induction on recipes, two
frames that pass each other's tests are statically equivalent. Each goal fires once, so the work is linear in the goals.
"""

from __future__ import annotations

from collections import deque
from itertools import count
from typing import NamedTuple
from weakref import WeakValueDictionary

from twintrace.concrete.covers import Covers, Entry
from twintrace.concrete.rewriting import Values, evaluate, rewrite
from twintrace.model.clock import check_deadline
from twintrace.model.terms import Kind, Symbol, Term, handle, projection, subterms
from twintrace.model.theory import Theory


class Check(NamedTuple):
    """The test that `recipe` does not fail and equals `other`, which may be `recipe` itself."""

    recipe: Term
    other: Term


class _Family:
    """What the frames that grew from one empty frame share."""

    def __init__(self, theory: Theory, deadline: float | None) -> None:
        self.theory = theory
        self.deadline = deadline
        self.covers = Covers(theory, deadline)
        self.serials = count()
        self.children: WeakValueDictionary[tuple[int, Term], Frame] = WeakValueDictionary()


class Frame:
    """The messages seen so far. Start from `Frame.empty`; `extended` leaves a frame as it is.

    Every deducible message is made of `entries` by public constructors. `checks` holds the tests that the last message
    added to those of the frame before it.
    """

    def __init__(self, family: _Family, parent: Frame | None) -> None:
        self._family = family
        self._serial = next(family.serials)
        self.messages: tuple[Term, ...] = parent.messages if parent else ()
        self.entries: dict[Symbol, tuple[Entry, ...]] = parent.entries.copy() if parent else {}
        self.checks: list[Check] = []
        self._recipes: dict[Term, Term] = parent._recipes.copy() if parent else {}
        self._values: Values = parent._values.copy() if parent else {}
        # Every goal and subterm of one, with the goals that wait for it to be deduced.
        self._waiting: dict[Term, tuple[Term, ...]] = parent._waiting.copy() if parent else {}
        self._agenda: deque[Term] = deque()

    @staticmethod
    def empty(theory: Theory, deadline: float | None = None) -> Frame:
        family = _Family(theory, deadline)
        frame = Frame(family, None)
        for rules in theory.rules.values():
            for rule in rules:
                if all(part.symbol.kind is not Kind.VARIABLE for part in subterms(rule.right)):
                    frame._aim_at(rule.right)
        for left in family.covers.without_entries():
            frame._aim_at(left)
        frame._saturate()
        return frame

    def extended(self, message: Term) -> Frame:
        """This frame with one more message. Asking twice gives the same object, while that is in use."""
        frame = self._family.children.get((self._serial, message))
        if frame is None:
            frame = Frame(self._family, self)
            frame.messages += (message,)
            frame._aim_at(message)
            frame._saturate()
            frame._obtain(message, handle(len(frame.messages)))
            frame._saturate()
            self._family.children[self._serial, message] = frame
        return frame

    def evaluate(self, recipe: Term) -> Term | None:
        """The message that `recipe` gives, or None if it fails. Its handles must be in the frame."""
        return evaluate(self._family.theory, recipe, self._values)

    def passes(self, check: Check) -> bool:
        message = self.evaluate(check.recipe)
        return message is not None and message is self.evaluate(check.other)

    def deduce(self, message: Term) -> Term | None:
        """A recipe for `message`, or None if there is none. It may hold placeholders (see `Covers`)."""
        known = self._recipes
        if message in known or message.symbol.private:
            return known.get(message)
        if not message.arguments:
            return message
        built: dict[Term, Term] = {}
        for part in subterms(message, skip=known):
            if part.symbol.private:
                return None
            built[part] = Term(part.symbol, tuple([known.get(inner) or built[inner] for inner in part.arguments]))
        return built[message]

    def _aim_at(self, term: Term) -> None:
        """Make goals of `term` and its subterms."""
        for part in subterms(term, skip=self._waiting):
            self._waiting[part] = ()
            if not part.symbol.private:
                self._agenda.append(part)

    def _saturate(self) -> None:
        while self._agenda:
            goal = self._agenda.popleft()
            for argument in goal.arguments:
                if argument not in self._recipes:
                    self._waiting[argument] += (goal,)
                    break
            else:
                self._fire(goal)

    def _fire(self, goal: Term) -> None:
        recipe = Term(goal.symbol, tuple([self._recipes[argument] for argument in goal.arguments]))
        message = rewrite(self._family.theory, goal)
        assert message is not None, "a goal with a destructor is an instance of one of its rules"
        if message is goal and message not in self._recipes:
            self._record(message, recipe)  # composed, which needs no test: a constructor never fails
        else:
            self._obtain(message, recipe)

    def _obtain(self, message: Term, recipe: Term) -> None:
        check_deadline(self._family.deadline)
        self._values[recipe] = message
        self.checks.append(Check(recipe, self._recipes.get(message, recipe)))
        if message in self._recipes:
            return
        self._record(message, recipe)
        symbol = message.symbol
        if symbol.kind is Kind.TUPLE:
            for part in range(1, symbol.arity + 1):
                self._aim_at(projection(part, symbol.arity)(message))
        else:
            self.entries[symbol] = (*self.entries.get(symbol, ()), Entry(message, recipe, len(self.messages)))
            for left in self._family.covers.using(message, self.entries):
                self._aim_at(left)

    def _record(self, message: Term, recipe: Term) -> None:
        self._recipes[message] = recipe
        self._values[recipe] = message
        self._agenda.extendleft(self._waiting[message])
        self._waiting[message] = ()
