"""Unification and matching modulo the commutation equations. All the messages must come from one algebra."""

from collections.abc import Iterator, Sequence

from twintrace.algebra.horn.messages import Algebra, Bindings, Substitution
from twintrace.clock import check_deadline, tick
from twintrace.model.horn import Message

_Pair = tuple[Message, Message]


def unifiers(algebra: Algebra, ones: Sequence[Message], others: Sequence[Message]) -> Iterator[Bindings]:
    """A complete set of unifiers of the two lists. A value may contain bound variables, so use a `Substitution`.

    Two messages with one functor are equal if their arguments are, either as they stand or after one commutation. Such
    pairs are put off until all the others are solved, and then each gives two cases.
    """
    # A case has the pairs to solve, those put off, the bindings so far, and the pairs for which it has commuted.
    cases: list[tuple[list[_Pair], list[_Pair], Bindings, list[_Pair]]]
    cases = [(list(zip(ones, others, strict=True)), [], {}, [])]
    while cases:
        pairs, put_off, bindings, commuted = cases.pop()
        if not _solve(algebra, pairs, put_off, bindings):
            continue
        if not (put_off or commuted):
            yield bindings
            continue
        check_deadline()
        applied = Substitution(algebra, bindings)
        if any(applied.all(one.arguments) == applied.all(other.arguments) for one, other in commuted):
            continue  # The case that did not commute has a more general unifier.
        put_off = [pair for one, other in put_off if (pair := (applied.of(one), applied.of(other)))[0] is not pair[1]]
        if not put_off:
            yield bindings
            continue
        one, other = put_off.pop()
        for equation in algebra.commutations[one.functor]:
            if arguments := algebra.commuted(equation, one, narrowed := dict(bindings)):
                pairs = list(zip(arguments, other.arguments, strict=True))
                cases.append((pairs, put_off.copy(), narrowed, [*commuted, (one, other)]))
        cases.append((list(zip(one.arguments, other.arguments, strict=True)), put_off, bindings, commuted))


def _solve(algebra: Algebra, pairs: list[_Pair], put_off: list[_Pair], bindings: Bindings) -> bool:
    """Extends `bindings` to unify `pairs`, except for the pairs that it appends to `put_off`. False if none can."""
    done: set[_Pair] = set()
    bound = 0
    for variable in bindings:
        bound |= variable.mask
    for one, other in pairs:  # The loop appends the arguments to this list, so a clash near the top is met first.
        while one in bindings:
            one = bindings[one]
        while other in bindings:
            other = bindings[other]
        if one is other:
            continue
        if not one.functor or not other.functor:
            variable, value = (other, one) if one.functor else (one, other)
            bound |= variable.mask
            if value.functor and value.mask & bound and _occurs(variable, value, bindings, bound):
                return False
            bindings[variable] = value
        elif one.functor != other.functor or not (one.mask or other.mask):
            return False
        elif (pair := (one, other)) not in done:
            done.add(pair)
            if one.functor in algebra.commutations:
                put_off.append(pair)
            else:
                pairs += zip(one.arguments, other.arguments, strict=True)
    return True


def _occurs(variable: Message, message: Message, bindings: Bindings, mask: int) -> bool:
    """Whether `variable` occurs in `message` under `bindings`. `mask` covers it and all the bound variables."""
    found, seen = [message], set()
    for part in found:  # The loop appends arguments, and the values of variables, to this list.
        if part is variable:
            return True
        if part.mask & mask and part not in seen:
            seen.add(part)
            found += (bindings[part],) if part in bindings else part.arguments
    return False


def matchers(patterns: Sequence[Message], messages: Sequence[Message], values: Bindings) -> Iterator[Bindings]:
    """The extensions of `values` under which `patterns` equal `messages`, whose variables count as constants.

    As in `Algebra.instance`, the result also has the value of each subterm of `patterns`.
    """
    cases = [(list(zip(patterns, messages, strict=True)), dict(values))]
    while cases:
        tick()
        pairs, values = cases.pop()
        while pairs:
            pattern, message = pairs.pop()
            if (known := values.get(pattern) if pattern.mask else pattern) is not None:
                if known is not message:
                    break
                continue
            values[pattern] = message
            if pattern.functor:
                if pattern.functor != message.functor:
                    break
                if message.commuted:
                    cases.append(([*pairs, *zip(pattern.arguments, message.commuted, strict=True)], dict(values)))
                pairs += zip(pattern.arguments, message.arguments, strict=True)
        else:
            yield values


def matches(patterns: Sequence[Message], messages: Sequence[Message]) -> bool:
    """Whether `messages` are an instance of `patterns`."""
    return next(matchers(patterns, messages, {}), None) is not None
