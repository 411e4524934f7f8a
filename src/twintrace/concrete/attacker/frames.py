"""Frames, with all that the attacker can deduce from them and the tests that describe them.

A *goal* is a public symbol applied to messages: a subterm of the frame, a projection of a tuple, or an instance of a
rule's left side. It fires once all its arguments are deduced. If its result is new, the attacker has deduced one more
message; if not, it has a second recipe for an old one. Either schema that is a test, and by induction on recipes, two
frames that pass each other's tests are statically equivalent. Each goal fires once, so the work is linear in the goals.

A rule that builds may make goals without end, or results that no goal stands for. Then a frame has a `doubt`: its
recipes and tests are still real, but there may be more.
"""

from __future__ import annotations

from collections import deque
from functools import cached_property
from itertools import count
from typing import NamedTuple
from weakref import WeakValueDictionary

from twintrace.algebra.commutation import other_form
from twintrace.algebra.rewriting import Values, evaluate, rewrite, rule_for
from twintrace.clock import check_deadline
from twintrace.concrete.attacker.covers import Covers, Entry
from twintrace.concrete.attacker.schemas import RecipeSchema, doubtful_schema
from twintrace.model.terms import Kind, Symbol, Term, handle, projection, subterms
from twintrace.model.theory import Rule, Theory

_SPARE_RESULTS = 12  # how many more results than it has subterms a frame may build at one step


class Check(NamedTuple):
    """The test that `recipe` does not fail and equals `other`, which may be `recipe` itself."""

    recipe: Term
    other: Term


class _Result(NamedTuple):
    """What a `rule` that builds has given."""

    message: Term
    recipe: Term
    rule: Rule


class _Family:
    """What the frames that grew from one empty frame share."""

    def __init__(self, theory: Theory) -> None:
        self.theory = theory
        self.covers = Covers(theory)
        rules = [rule for symbol, rules in theory.rules.items() if not symbol.private for rule in rules]
        self.building = {rule for rule in rules if rule.builds}
        self.ordered = {rule.left.symbol for rule in rules if rule.tier}
        self.is_plain = not (self.building or self.ordered or theory.commutations)
        self.serials = count()
        self.children: WeakValueDictionary[tuple[int, Term], Frame] = WeakValueDictionary()


class Frame:
    """The messages seen so far. Start from `Frame.empty`; `extended` leaves a frame as it is.

    Every deducible message is made of `entries` by public constructors, with any such message for a placeholder.
    `checks` holds the tests that the last message added to those of the frame before it, and `ordered` the recipes that
    it added whose head has rules in order.
    """

    def __init__(self, family: _Family, parent: Frame | None) -> None:
        self._family = family
        self._serial = next(family.serials)
        self.messages: tuple[Term, ...] = parent.messages if parent else ()
        self.entries: dict[Symbol, tuple[Entry, ...]] = parent.entries.copy() if parent else {}
        self.checks: list[Check] = []
        self.ordered: list[Term] = []
        self._schemas: tuple[RecipeSchema, ...] = parent._schemas if parent else ()
        self._built: list[_Result] = []  # those that wait for all other goals
        self._left_out: list[_Result] = []  # those that were past the bound, and wait for the next message
        self._recipes: dict[Term, Term] = parent._recipes.copy() if parent else {}
        self._values: Values = parent._values.copy() if parent else {}
        # Every goal and subterm of one, with the goals that wait for it to be deduced.
        self._waiting: dict[Term, tuple[Term, ...]] = parent._waiting.copy() if parent else {}
        self._agenda: deque[Term] = deque()

    @staticmethod
    def empty(theory: Theory) -> Frame:
        family = _Family(theory)
        frame = Frame(family, None)
        for rules in theory.rules.values():
            for rule in rules:
                is_ground = all(part.symbol.kind is not Kind.VARIABLE for part in subterms(rule.right))
                if is_ground and (result := frame.evaluate(rule.right)):
                    frame._aim_at(result)
        for left in family.covers.without_entries():
            frame._aim_at(left)
        frame._saturate([])
        return frame

    def extended(self, message: Term) -> Frame:
        """This frame with one more message. Asking twice gives the same object, while that is in use."""
        frame = self._family.children.get((self._serial, message))
        if frame is None:
            frame = Frame(self._family, self)
            frame.messages += (message,)
            frame._aim_at(message)
            frame._fire_all()
            frame._obtain(message, handle(len(frame.messages)))
            frame._saturate(self._left_out)
            self._family.children[self._serial, message] = frame
        return frame

    @property
    def theory(self) -> Theory:
        return self._family.theory

    @cached_property
    def doubt(self) -> str | None:
        """Why the attacker may know more, or have more tests, than this frame says. None if it does not."""
        if self._left_out:
            return f"the rule `{self._left_out[0].rule}` keeps giving the attacker new messages"
        if self._schemas and (schema := doubtful_schema(self.theory, self._schemas, self._recipes)):
            return f"the rule `{schema.rule}` gives the attacker a new message for each argument that it chooses"
        return None

    def doubt_about(self, message: Term) -> str | None:
        """Why `message` may be deducible, though `deduce` finds no recipe. No recipe makes up a private symbol."""
        if not self.doubt:
            return None
        results = [rule.right for rules in self.theory.rules.values() for rule in rules]
        met = {part.symbol for part in subterms(*self.messages, *results)}
        return None if any(part.symbol.private and part.symbol not in met for part in subterms(message)) else self.doubt

    def evaluate(self, recipe: Term) -> Term | None:
        """The message that `recipe` gives, or None if it fails. Its handles must be in the frame."""
        return evaluate(self._family.theory, recipe, self._values)

    def rule_at(self, recipe: Term) -> Rule | None:
        """The rule that the head of `recipe` applies."""
        if recipe.symbol not in self.theory.rules:
            return None
        arguments = [message for argument in recipe.arguments if (message := self.evaluate(argument))]
        return rule_for(self.theory, recipe.symbol(*arguments)) if len(arguments) == recipe.symbol.arity else None

    def passes(self, check: Check) -> bool:
        message = self.evaluate(check.recipe)
        return message is not None and message is self.evaluate(check.other)

    def deduce(self, message: Term) -> Term | None:
        """A recipe for `message`, or None if none is found. It may hold placeholders (see `Covers`)."""
        recipe = self._composed(message)
        if recipe or self._family.is_plain or message in self._waiting or not message.arguments:
            return recipe
        probe = Frame(self._family, self)
        probe._aim_at(message)
        probe._fire_all()
        return probe._recipes.get(message)

    def _composed(self, message: Term) -> Term | None:
        if message in self._recipes or message.symbol.private:
            return self._recipes.get(message)
        if not message.arguments:
            return message
        known = self._compositions
        for part in subterms(message, skip=known):
            if part.symbol.private:
                return None
            known[part] = Term(part.symbol, tuple([known[inner] for inner in part.arguments]))
        return known[message]

    @cached_property
    def _compositions(self) -> dict[Term, Term]:
        """The frame's recipes, and those composed since. So deducing every part of a message takes linear time."""
        return self._recipes.copy()

    def _aim_at(self, term: Term) -> None:
        """Make goals of `term` and its subterms, in each form and by each schema."""
        for part in subterms(term, skip=self._waiting):
            self._waiting[part] = ()
            if not part.symbol.private:
                self._agenda.append(part)
            if not self._family.is_plain:
                for goal in (other_form(self.theory, part), *[schema.goal_for(part) for schema in self._schemas]):
                    if goal and goal not in self._waiting:
                        self._aim_at(goal)

    def _saturate(self, older: list[_Result]) -> None:
        """A result that a rule builds comes last, when it is known whether the attacker can compose it anyway."""
        self._fire_all()
        self._built += older
        if not self._built:
            return
        room = _SPARE_RESULTS + len(list(subterms(*self.messages[-1 if older else 0 :])))
        for result in self._built:
            is_new = result.message not in self._recipes
            room -= is_new
            if is_new and room < 0:
                self._left_out.append(result)
            else:
                self._obtain(result.message, result.recipe)
                self._fire_all()
        self._built = []

    def _fire_all(self) -> None:
        reached: dict[Term, int] = {}  # where each goal stopped, so that a wide one is not read again from its start
        while self._agenda:
            goal = self._agenda.popleft()
            for place in range(reached.get(goal, 0), len(goal.arguments)):
                if goal.arguments[place] not in self._recipes:
                    self._waiting[goal.arguments[place]] += (goal,)
                    reached[goal] = place
                    break
            else:
                self._fire(goal)

    def _fire(self, goal: Term) -> None:
        recipe = Term(goal.symbol, tuple([self._recipes[argument] for argument in goal.arguments]))
        family = self._family
        if self._schemas and (
            schema := next((schema for schema in self._schemas if schema.symbol == goal.symbol), None)
        ):
            recipe = schema.applied_to(recipe.arguments)
            message = self.evaluate(recipe)
            if message and schema.goal_for(message) is goal and message in self._waiting:
                self._compose(message, recipe)
            return
        message = rewrite(family.theory, goal)
        assert message is not None, "a goal with a destructor is an instance of one of its rules"
        if goal.symbol in family.ordered:
            self.ordered.append(recipe)
        if message is goal or goal.symbol in family.theory.commutations:
            self._compose(message, recipe)
        elif family.building and (rule := rule_for(family.theory, goal)) and rule in family.building:
            self._aim_at(message)
            self._built.append(_Result(message, recipe, rule))
        else:
            self._obtain(message, recipe)

    def _compose(self, message: Term, recipe: Term) -> None:
        """The first recipe needs no test: composing never fails."""
        if message in self._recipes:
            self._obtain(message, recipe)
        else:
            self._record(message, recipe)

    def _obtain(self, message: Term, recipe: Term) -> None:
        check_deadline()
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
            rule = self._rule_behind(recipe)
            schema = rule and RecipeSchema.of(len(self._schemas), message, recipe, rule)
            entry = Entry(message, recipe, len(self.messages), rule, schema is not None)
            self.entries[symbol] = (*self.entries.get(symbol, ()), entry)
            for left in self._family.covers.using(message, self.entries):
                self._aim_at(left)
            if schema:
                self._schemas += (schema,)
                for goal in filter(None, [schema.goal_for(part) for part in self._waiting if part is not message]):
                    self._aim_at(goal)

    def _rule_behind(self, recipe: Term) -> Rule | None:
        """The outermost rule that builds, of those that `recipe` applies."""
        for part in reversed(list(subterms(recipe))) if self._family.building else ():
            if (rule := self.rule_at(part)) in self._family.building:
                return rule
        return None

    def _record(self, message: Term, recipe: Term) -> None:
        self._recipes[message] = recipe
        self._values[recipe] = message
        self._agenda.extendleft(self._waiting[message])
        self._waiting[message] = ()
