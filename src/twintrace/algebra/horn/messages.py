"""Makes messages, with one form for each class modulo the commutation equations, and substitutes in them.

`model/theory.py` says which equations are allowed. Under them a message has at most two forms at its top.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count

from twintrace.model.horn import Fact, Message

Bindings = dict[Message, Message]
Equation = tuple[Message, Message]


class Algebra:
    """Makes messages so that two are identical exactly if they are equal modulo `commutations`.

    A functor must have one arity. The sides of the equations need not come from this algebra.
    """

    def __init__(self, commutations: Sequence[Equation] = ()) -> None:
        self.commutations: dict[str, list[Equation]] = {}
        for left, right in commutations:
            self.commutations.setdefault(left.functor, []).append((left, right))
        self._made: dict[tuple[str, tuple[Message, ...]], Message] = {}
        self._variable_numbers = count()

    def variable(self) -> Message:
        """A new variable."""
        return Message("", (), next(self._variable_numbers))

    def message(self, functor: str, arguments: tuple[Message, ...] = ()) -> Message:
        """The application of `functor` to `arguments`, which come from this algebra. The form made first is kept."""
        key = functor, arguments
        if (made := self._made.get(key)) is None:
            made = Message(functor, arguments)
            for equation in self.commutations.get(functor, ()):
                if (commuted := self.commuted(equation, made)) not in ((), arguments):
                    made.commuted = commuted
                    self._made[functor, commuted] = made
            self._made[key] = made
        return made

    def commuted(self, equation: Equation, message: Message, bindings: Bindings | None = None) -> tuple[Message, ...]:
        """The arguments that `message` has after `equation` is applied at its top, or none if it does not apply.

        With `bindings`, the variables of `message` may be bound there to make it apply.
        """
        values: Bindings = {}
        if not self._fits(equation[0], message, values, bindings):
            return ()
        return tuple([self._built(part, values) for part in equation[1].arguments])

    def _fits(self, pattern: Message, message: Message, values: Bindings, bindings: Bindings | None) -> bool:
        """Unifies a side of an equation with `message`. No variable occurs twice in it, and nothing commutes inside."""
        while bindings and message in bindings:
            message = bindings[message]
        if not pattern.functor:
            values[pattern] = message
        elif not message.functor and bindings is not None:
            bindings[message] = self._built(pattern, values)
        else:
            parts = zip(pattern.arguments, message.arguments, strict=True)
            return pattern.functor == message.functor and all(self._fits(*pair, values, bindings) for pair in parts)
        return True

    def _built(self, pattern: Message, values: Bindings) -> Message:
        if pattern.functor:
            return self.message(pattern.functor, tuple([self._built(part, values) for part in pattern.arguments]))
        return values.get(pattern) or values.setdefault(pattern, self.variable())

    def instance(self, pattern: Message, values: Bindings) -> Message:
        """`pattern` with its variables replaced by their `values`, all at once. The result is stored in `values`."""
        if (known := values.get(pattern)) is None:
            if not (pattern.mask and pattern.functor):
                return pattern
            parts = tuple([self.instance(part, values) for part in pattern.arguments])
            known = values[pattern] = self.message(pattern.functor, parts)
        return known

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """Forgets the messages that the block makes, to save memory. None of them may be used afterwards."""
        made = len(self._made)
        yield
        for _ in range(len(self._made) - made):
            self._made.popitem()


class Substitution:
    """Applies `earlier`, and then replaces each variable that has `bindings` by its value, repeatedly."""

    __slots__ = ("_bindings", "_done", "_earlier", "_make", "_mask", "_results")

    def __init__(self, algebra: Algebra, bindings: Bindings, earlier: Substitution | None = None) -> None:
        self._make: Callable[[str, tuple[Message, ...]], Message] = algebra.message
        self._bindings = bindings
        self._earlier = earlier
        self._mask = 0
        for variable in bindings:
            self._mask |= variable.mask
        self._done: Bindings = {}
        self._results: Bindings = {}

    def of(self, message: Message) -> Message:
        if self._earlier is None or not message.mask:
            return self._walk(message) if message.mask & self._mask else message
        if (result := self._results.get(message)) is None:
            result = self._earlier.of(message)
            result = self._results[message] = self._walk(result) if result.mask & self._mask else result
        return result

    def all(self, messages: Iterable[Message]) -> tuple[Message, ...]:
        return tuple([self.of(message) for message in messages])

    def fact(self, fact: Fact) -> Fact:
        return self.of(fact[0]), self.of(fact[1]), fact[2]

    def _walk(self, message: Message) -> Message:
        if (result := self._done.get(message)) is None:
            mask = self._mask
            if message.functor:
                parts = [self._walk(part) if part.mask & mask else part for part in message.arguments]
                result = self._make(message.functor, tuple(parts))
            elif (result := self._bindings.get(message, message)) is not message and result.mask & mask:
                result = self._walk(result)
            self._done[message] = result
        return result


def parts(messages: Iterable[Message]) -> list[Message]:
    """The distinct subterms of `messages`."""
    found = list(dict.fromkeys(messages))
    seen = set(found)
    for message in found:  # The loop appends the arguments to this list.
        for argument in message.arguments:
            if argument not in seen:
                seen.add(argument)
                found.append(argument)
    return found


def variables(messages: Iterable[Message]) -> list[Message]:
    return [part for part in parts(messages) if not part.functor]
