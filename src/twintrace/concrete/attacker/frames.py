"""Frames, each saturated with what the attacker can deduce from it and with the tests that characterise it.

A *goal* is a public symbol applied to messages: a subterm of the frame, a projection of a tuple, or an instance of a
rule's left side. A goal *fires* once the attacker has a recipe for each argument. If the result is new, the attacker
has deduced one more message. Otherwise it has a second recipe for a known message. Both give a test: that the recipe
does not fail, or that the two recipes are equal. By induction on recipes, two frames that pass each other's tests are
statically equivalent. Each goal fires once, so the work is linear in the number of goals.

A sum is no goal. One that the attacker obtains becomes a row of the frame's `Span`, and a test if the rows gave it
already. A factor that the rows isolate is obtained like the result of a rule.

A rule *builds* if its result is neither ground nor a subterm of its left side. Such a rule may give infinitely many
goals, or results that no goal represents. The frame then has a `doubt`: its recipes and tests are correct, but may be
incomplete.
"""

from __future__ import annotations

from collections import deque
from functools import cached_property, lru_cache
from itertools import count
from threading import get_ident
from typing import NamedTuple
from weakref import WeakValueDictionary

from twintrace.algebra.commutation import other_form
from twintrace.algebra.rewriting import Values, evaluate, rewrite, rule_for
from twintrace.algebra.sums import factors
from twintrace.clock import check_deadline
from twintrace.concrete.attacker.covers import Covers, Entry, placeholders_in
from twintrace.concrete.attacker.schemas import RecipeSchema, doubtful_schema
from twintrace.concrete.attacker.span import Span
from twintrace.model.terms import Kind, Symbol, Term, handle, projection, subterms
from twintrace.model.theory import Rule, Theory

# At each output, the rules that build may add a limited number of new messages. The limit is this number plus the
# number of subterms of the frame, or of only the last message if results were left out at the previous output.
_SPARE_RESULTS = 12
_RECENT_FRAMES = 16  # So many frames are kept alive, since the replays of one query meet the same ones again.


class Check(NamedTuple):
    """The test that `recipe` does not fail and equals `other`, which may be `recipe` itself."""

    recipe: Term
    other: Term


class _Result(NamedTuple):
    """A message that was obtained by a `rule` that builds."""

    message: Term
    recipe: Term
    rule: Rule


class _Shared:
    """The data that is common to all the frames that extend one empty frame."""

    def __init__(self, theory: Theory) -> None:
        self.theory = theory
        self.covers = Covers(theory)
        rules = [rule for symbol, rules in theory.rules.items() if not symbol.private for rule in rules]
        self.building = {rule for rule in rules if rule.builds}
        self.ordered = {rule.left.symbol for rule in rules if rule.tier}
        self.is_plain = not (self.building or self.ordered or theory.commutations)
        self.serials = count()
        self.children: WeakValueDictionary[tuple[int, Term], Frame] = WeakValueDictionary()
        self.recent: deque[Frame] = deque(maxlen=_RECENT_FRAMES)


class Frame:
    """The messages that the attacker has seen. Start from `Frame.empty`, and call `extended` to get a longer frame.

    Every deducible message can be built from `entries` and the rows of `span` by public constructors, where a
    placeholder in an entry may be replaced by any deducible message. Only a theory with sums has a `span`. `checks`
    holds the tests that the last message has added. `ordered` holds those recipes added by the last message whose head
    symbol has rules after `otherwise`.
    """

    def __init__(self, shared: _Shared, parent: Frame | None) -> None:
        self._shared = shared
        self._serial = next(shared.serials)
        self.messages: tuple[Term, ...] = parent.messages if parent else ()
        self.entries: dict[Symbol, tuple[Entry, ...]] = parent.entries.copy() if parent else {}
        self.checks: list[Check] = []
        self.ordered: list[Term] = []
        self._schemas: tuple[RecipeSchema, ...] = parent._schemas if parent else ()
        self._built: list[_Result] = []  # These results are added once no other goal can fire.
        # These results exceeded the limit on new messages (see `_SPARE_RESULTS`), and wait for the next output.
        self._left_out: list[_Result] = []
        self._recipes: dict[Term, Term] = parent._recipes.copy() if parent else {}
        self._values: Values = parent._values.copy() if parent else {}
        # Maps each goal, and each subterm of a goal, to the goals that wait for a recipe for it.
        self._waiting: dict[Term, tuple[Term, ...]] = parent._waiting.copy() if parent else {}
        self._agenda: deque[Term] = deque()
        self.span: Span | None = parent.span.copy() if parent and parent.span else None
        self._parent = parent if self.span else None
        self._sums: tuple[Term, ...] = parent._sums if parent else ()  # These are the sums among the subterms of goals.
        # This rule has given a sum that depends on a placeholder, and so stands for many rows or entries.
        self._open_sum: Rule | None = parent._open_sum if parent else None

    @staticmethod
    def empty(theory: Theory) -> Frame:
        """Calls in one thread mostly give the same frame, so that they share those that extend it."""
        return Frame._empty(theory, get_ident())

    @staticmethod
    @lru_cache(4)
    def _empty(theory: Theory, _thread: int) -> Frame:
        shared = _Shared(theory)
        frame = Frame(shared, None)
        frame.span = Span(theory.xor, {}) if theory.xor else None
        for rules in theory.rules.values():
            for rule in rules:
                is_ground = all(part.symbol.kind is not Kind.VARIABLE for part in subterms(rule.right))
                if is_ground and (result := frame.evaluate(rule.right)):
                    frame._add_goals(result)
        for left in shared.covers.without_entries():
            frame._add_goals(left)
        frame._saturate([])
        return frame

    def extended(self, message: Term) -> Frame:
        """This frame with one more message. Equal calls return the same object, as long as that object is alive."""
        frame = self._shared.children.get((self._serial, message))
        if frame is None:
            frame = Frame(self._shared, self)
            frame.messages += (message,)
            frame._add_goals(message)
            frame._fire_all()
            frame._obtain(message, handle(len(frame.messages)))
            frame._saturate(self._left_out)
            self._shared.children[self._serial, message] = frame
            self._shared.recent.append(frame)
        return frame

    def at(self, time: int) -> Frame:
        """This frame as it was with `time` messages. Only a frame with a `span` remembers that."""
        frame = self
        while len(frame.messages) > time:
            assert frame._parent
            frame = frame._parent
        return frame

    @property
    def theory(self) -> Theory:
        return self._shared.theory

    @cached_property
    def doubt(self) -> str | None:
        """Why the attacker may have more messages or tests than this frame lists. None if the lists are complete."""
        if self._left_out:
            return f"the rule `{self._left_out[0].rule}` keeps giving the attacker new messages"
        schema = doubtful_schema(self.theory, self._schemas, self._recipes) if self._schemas else None
        rule = schema.rule if schema else self._open_sum
        return f"the rule `{rule}` gives the attacker a new message for each argument that it chooses" if rule else None

    def doubt_about(self, message: Term) -> str | None:
        """Why `message` may be deducible although `deduce` finds no recipe. None if it is certainly not deducible.

        Even in a frame with a doubt, a message cannot be deduced if it holds a private symbol that occurs neither in
        the frame nor in the result of a rule.
        """
        if not self.doubt:
            return None
        results = [rule.right for rules in self.theory.rules.values() for rule in rules]
        met = {part.symbol for part in subterms(*self.messages, *results)}
        return None if any(part.symbol.private and part.symbol not in met for part in subterms(message)) else self.doubt

    def evaluate(self, recipe: Term) -> Term | None:
        """The message that `recipe` gives, or None if it fails. Its handles must be in the frame."""
        return evaluate(self._shared.theory, recipe, self._values)

    def rule_at(self, recipe: Term) -> Rule | None:
        """The rewrite rule that applies at the head of `recipe`, if one does."""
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
        if recipe or self._shared.is_plain or message in self._waiting or not message.arguments:
            return recipe
        probe = Frame(self._shared, self)
        probe._add_goals(message)
        probe._fire_all()
        return probe._composed(message) if self.span else probe._recipes.get(message)

    def _composed(self, message: Term) -> Term | None:
        """A recipe that builds `message` from already deduced messages by public symbols, if there is one."""
        if message in self._recipes or message.symbol.private:
            return self._recipes.get(message)
        if not message.arguments:
            return message
        known = self._compositions
        for part in subterms(message, skip=known):
            if self.span and part.symbol == self.span.xor.plus:
                known[part] = self.span.recipe_for(part, known)
            else:
                recipes = tuple([recipe for inner in part.arguments if (recipe := known[inner])])
                is_built = len(recipes) == len(part.arguments) and not part.symbol.private
                known[part] = Term(part.symbol, recipes) if is_built else None
            if not (known[part] or self.span):  # Only a sum can be deduced without one of its subterms.
                return None
        return known[message]

    @cached_property
    def _compositions(self) -> Values:
        """A cache for `_composed`, with which deducing every subterm of a message takes linear time in all."""
        return dict(self._recipes)

    def _add_goals(self, term: Term) -> None:
        """Add `term` and its subterms as goals, with their commuted forms and the recipe schemas that may give them."""
        for part in subterms(term, skip=self._waiting):
            self._waiting[part] = ()
            if self.span and part.symbol == self.span.xor.plus:
                self._sums += (part,)
            elif not part.symbol.private:
                self._agenda.append(part)
            if not self._shared.is_plain:
                for goal in (other_form(self.theory, part), *[schema.goal_for(part) for schema in self._schemas]):
                    if goal and goal not in self._waiting:
                        self._add_goals(goal)

    def _saturate(self, older: list[_Result]) -> None:
        """Fire all goals, and then add the results of rules that build, including `older` ones that were left out.

        The results of such rules come last, because by then it is known whether the attacker can compose them from
        other messages.
        """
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
        """Fire each goal on the agenda whose arguments all have recipes. Any other waits for its first missing one."""
        # `reached` maps each waiting goal to the index of its first missing argument, so a wide tuple is scanned once.
        reached: dict[Term, int] = {}
        while self._agenda or (self.span and self._add_up(self.span)):
            goal = self._agenda.popleft()
            for place in range(reached.get(goal, 0), len(goal.arguments)):
                if goal.arguments[place] not in self._recipes:
                    self._waiting[goal.arguments[place]] += (goal,)
                    reached[goal] = place
                    break
            else:
                self._fire(goal)

    def _add_up(self, span: Span) -> bool:
        """Obtain the factors that the rows isolate, and record the sums that goals wait for. Whether a goal may fire.

        This comes after the goals, so that a factor which the attacker can compose does not become an entry.
        """
        while not self._agenda and (isolated := span.take_isolated()):
            self._obtain(*isolated)
        for message in () if self._agenda else self._sums:
            if self._waiting[message] and (recipe := span.recipe_for(message, self._recipes)):
                self._record(message, recipe)
        return bool(self._agenda)

    def _fire(self, goal: Term) -> None:
        recipe = Term(goal.symbol, tuple([self._recipes[argument] for argument in goal.arguments]))
        shared = self._shared
        if self._schemas and (
            schema := next((schema for schema in self._schemas if schema.symbol == goal.symbol), None)
        ):
            recipe = schema.applied_to(recipe.arguments)
            message = self.evaluate(recipe)
            if message and schema.goal_for(message) is goal and message in self._waiting:
                self._compose(message, recipe)
            return
        message = rewrite(shared.theory, goal)
        assert message is not None, "a goal with a destructor is an instance of one of its rules"
        if goal.symbol in shared.ordered:
            self.ordered.append(recipe)
        if message is goal or goal.symbol in shared.theory.commutations:
            self._compose(message, recipe)
        elif shared.building and (rule := rule_for(shared.theory, goal)) and rule in shared.building:
            self._add_goals(message)
            self._built.append(_Result(message, recipe, rule))
        else:
            self._obtain(message, recipe)

    def _compose(self, message: Term, recipe: Term) -> None:
        """Record a message that the attacker builds itself by applying a constructor.

        Such a recipe cannot fail, so it gives a test only if the message already has another recipe.
        """
        if message in self._recipes:
            self._obtain(message, recipe)
        else:
            self._record(message, recipe)

    def _obtain(self, message: Term, recipe: Term) -> None:
        """Record a message that a handle or a rule gives, and the test that `recipe` gives.

        If the message is new, also add the goals that use it.
        """
        check_deadline()
        self._values[recipe] = message
        symbol, span = message.symbol, self.span
        is_sum = span and symbol == span.xor.plus
        known = span.recipe_for(message, self._recipes) if span and is_sum else self._recipes.get(message)
        self.checks.append(Check(recipe, known or recipe))
        if known:
            return
        if span and self._shared.building and self._has_open_sum(span, message):
            self._open_sum = self._open_sum or self._rule_behind(recipe)
        self._record(message, recipe)
        if span and is_sum:
            span.add(message, recipe, self._recipes)
        elif symbol.kind is Kind.TUPLE:
            for part in range(1, symbol.arity + 1):
                self._add_goals(projection(part, symbol.arity)(message))
        else:
            rule = self._rule_behind(recipe)
            schema = rule and RecipeSchema.of(len(self._schemas), message, recipe, rule)
            entry = Entry(message, recipe, len(self.messages), rule, schema is not None)
            self.entries[symbol] = (*self.entries.get(symbol, ()), entry)
            for left in self._shared.covers.using(message, self.entries):
                self._add_goals(left)
            if schema:
                self._schemas += (schema,)
                for goal in filter(None, [schema.goal_for(part) for part in self._waiting if part is not message]):
                    self._add_goals(goal)

    def _has_open_sum(self, span: Span, message: Term) -> bool:
        """Whether a placeholder is below a sum in `message`, other than in a factor that the attacker can take out."""
        kept = [factor for factor in factors(span.xor, message) if factor not in self._recipes]
        if message.symbol != span.xor.plus:
            kept = [part for part in subterms(*kept) if part.symbol == span.xor.plus]
        return any(map(placeholders_in, kept))

    def _rule_behind(self, recipe: Term) -> Rule | None:
        """The outermost rule that `recipe` applies and that builds a new term, if there is one."""
        for part in reversed(list(subterms(recipe))) if self._shared.building else ():
            if (rule := self.rule_at(part)) in self._shared.building:
                return rule
        return None

    def _record(self, message: Term, recipe: Term) -> None:
        self._recipes[message] = recipe
        self._values[recipe] = message
        self._agenda.extendleft(self._waiting[message])
        self._waiting[message] = ()
        if self.span and (other := self.span.cancel(message, recipe)):
            self.checks.append(Check(recipe, other))
