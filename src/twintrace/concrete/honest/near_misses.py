"""Tells a message that was probably meant for a test, and just fails it, from one that has nothing to do with it.

Many models leave it to the attacker to play a role's partner, so a thread that does not finish need not be a mistake. A
*near miss* is better evidence of one: a message of another role that passes the outer checks, or has the right shape
under the wrong key.
"""

from __future__ import annotations

from twintrace.algebra.rewriting import Mismatch
from twintrace.algebra.sums import factors, sum_of
from twintrace.analysis.budget import Budget
from twintrace.concrete.honest.attempts import Attempt, Attempts, Test
from twintrace.model.processes import Get, Input, Let
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Xor


class NearMiss:
    """A near miss: `test` fails in `attempt` because the two terms of `difference` differ.

    `sent` is the step that sent the message. `delivery` is the step that received it: `attempt` itself, or an earlier
    step of the same thread.
    """

    def __init__(self, attempt: Attempt, test: Test, delivery: Attempt, difference: Mismatch) -> None:
        assert delivery.source
        self.attempt = attempt
        self.test = test
        self.delivery = delivery
        self.sent = delivery.source
        self.difference = difference

    def is_unresolved(self, attempts: Attempts) -> bool:
        """Whether no attempt so far has passed the test, and no other input has understood the message."""
        origin, earlier = self.attempt.origin, None if self.delivery is self.attempt else self.delivery.origin
        is_passed = (origin, self.test.process.origin) in attempts.passed
        return not is_passed and not attempts.has_a_reader(self.sent, origin.role, apart_from=earlier)


def near_miss(attempts: Attempts, attempt: Attempt) -> NearMiss | None:
    """The unresolved near miss in `attempt` that comes after the most checks, if there is one."""
    process = attempt.thread.process
    if attempt.accepted or (isinstance(process, Get) and attempts.goes_on_in_else(process)):
        return None
    xor = attempts.theory.xor
    for test in sorted(attempt.tests, key=lambda test: -test.checks):
        is_inequality = isinstance(test.process, Let) and test.process.negated
        if test.passed or is_inequality or (attempt.origin, test.process.origin) in attempts.passed:
            continue
        for mismatch in test.mismatches:
            if test.checks or _has_the_shape(xor, mismatch) or _takes_the_wrong_part(mismatch, attempt.message):
                found = _examined(attempt, test, mismatch, xor, attempts.budget)
                if found and found.is_unresolved(attempts):
                    return found
    return None


def _uncancelled(xor: Xor | None, mismatch: Mismatch) -> Mismatch:
    """If the two terms are sums that differ in just two factors, those factors. Otherwise the terms as they are."""
    if not (xor and any(_is_sum(xor, side) for side in mismatch)):
        return mismatch
    left = factors(xor, sum_of(xor, mismatch))
    left.sort(key=lambda factor: factor not in factors(xor, mismatch[0]))
    return (left[0], left[1]) if len(left) == 2 else mismatch


def _is_sum(xor: Xor | None, term: Term) -> bool:
    return xor is not None and term.symbol == xor.plus


def _has_the_shape(xor: Xor | None, mismatch: Mismatch) -> bool:
    """Whether the term is built as the pattern expects, at least at the top. Being a sum is no shape."""
    pattern, term = _uncancelled(xor, mismatch)
    if pattern.symbol != term.symbol or not term.arguments or _is_sum(xor, term):
        return False
    pairs = list(zip(pattern.arguments, term.arguments, strict=True))
    if term.symbol.kind is Kind.TUPLE:
        return any(_has_the_shape(xor, pair) for pair in pairs)
    if any(part.symbol.kind is Kind.VARIABLE for part in subterms(pattern)):
        # A pattern with variables is the left side of a rule. Its widest argument is the message that the rule opens.
        opened = max(pattern.arguments, key=lambda part: len(part.arguments))
        return bool(opened.arguments) and any(part.symbol == opened.symbol for part in term.arguments)
    return True


def _takes_the_wrong_part(mismatch: Mismatch, message: Term) -> bool:
    """Whether `message` is a tuple, and the test is given one part of it where another has the right shape."""
    parts = message.arguments if message.symbol.kind is Kind.TUPLE else ()
    pattern, term = mismatch
    pairs = [mismatch, (term, pattern)]
    pairs += zip(pattern.arguments, term.arguments, strict=True) if pattern.symbol == term.symbol else ()
    heads = {part.symbol for part in parts if part.arguments}
    return any(given in parts and given.symbol != wanted.symbol and wanted.symbol in heads for wanted, given in pairs)


def _examined(attempt: Attempt, test: Test, mismatch: Mismatch, xor: Xor | None, budget: Budget) -> NearMiss | None:
    """The near miss that `mismatch` shows, if it shows one.

    It shows none if the message comes from the same role, or if a value that was accepted without a check may be to
    blame: see `_guesses`.
    """
    parts = set(subterms(*mismatch))
    budget.spend(5 + len(parts))
    received = [step for step in attempt.history() if step.source]
    budget.spend(3 * len(received))
    delivery = max(received, key=lambda step: _bearing(step, parts), default=None)
    if delivery is None or delivery.source is None or not delivery.is_from_other_role():
        return None
    sent = delivery.source
    if delivery.thread.channel.symbol.private and not any(part.symbol.private for part in parts):
        return None  # Public values in a table or on a private channel are state, such as a counter.
    suspects = _with_factors(xor, _guesses(sent, attempt, budget)) & set(subterms(sent.message))
    suspects |= _with_factors(xor, _guesses(attempt.before, sent, budget) - set(_components(sent.message)))
    differences = _differences(xor, mismatch, suspects)
    # This is no near miss if a whole message has the wrong shape: the checks may have passed on an earlier input.
    if not _has_the_shape(xor, mismatch) and any(step.message in pair for step in received for pair in differences):
        return None
    # If an earlier input had no check, two names from the same `new` may differ only because the search has mixed up
    # two sessions.
    if not all(step.checks for step in received if step is not attempt) and any(map(_are_twins, differences)):
        return None
    return NearMiss(attempt, test, delivery, differences[0]) if differences else None


def _bearing(delivery: Attempt, tested: set[Term]) -> tuple[bool, int]:
    """How much the message of `delivery` has to do with a test whose subterms are `tested`, as a sort key.

    The key counts shared subterms, but a row of a table always ranks below a message.
    """
    return not delivery.thread.is_at_table, len(tested.intersection(subterms(delivery.message)))


def _are_twins(pair: Mismatch) -> bool:
    one, other = pair[0].symbol, pair[1].symbol
    return one.kind is Kind.FRESH and other.kind is Kind.FRESH and one.name == other.name


def _components(message: Term) -> list[Term]:
    """`message`, and what splitting tuples gives of it."""
    found = [message]
    for part in found:
        found += [each for each in part.arguments if each not in found] if part.symbol.kind is Kind.TUPLE else []
    return found


def _guesses(step: Attempt | None, partner: Attempt, budget: Budget) -> set[Term]:
    """The *guesses* that lead up to `step`: the values that inputs have taken from the attacker without a check.

    A guess may be wrong through no fault of the model. The search may have forwarded the wrong message, or the model
    may expect one that only the attacker can make. A message that the thread of `partner` has sent does not count as a
    guess, since it belongs to the exchange between the two threads.
    """
    own = {each for each in partner.history() if each.origin.role == partner.origin.role}
    guesses: set[Term] = set()
    seen: set[Attempt] = set()
    pending = [step]
    while pending:
        if (top := pending.pop()) and top not in seen:
            budget.spend(1)
            seen.add(top)
            pending += top.before, top.source
            is_forwarded = isinstance(top.thread.process, Input) and not top.thread.channel.symbol.private
            if is_forwarded and not top.checks and top.source not in own:
                guesses.update(_components(top.message))
    return guesses


def _with_factors(xor: Xor | None, values: set[Term]) -> set[Term]:
    """`values` and their factors. A sum that is added to something is no subterm of the result."""
    return values.union(*[factors(xor, value) for value in values]) if xor else values


def _differences(xor: Xor | None, mismatch: Mismatch, suspects: set[Term]) -> list[Mismatch]:
    """The innermost pairs of terms that keep the match from succeeding. Empty if one of the `suspects` is involved."""
    binding: dict[Term, Term] = {}
    found: list[Mismatch] = []
    seen: set[Mismatch] = set()
    pairs = [mismatch]
    while pairs:
        expected, actual = pairs.pop()
        if expected.symbol.kind is Kind.VARIABLE:
            expected = binding.setdefault(expected, actual)
        if expected is actual or (expected, actual) in seen:
            continue
        seen.add((expected, actual))
        if xor and (_is_sum(xor, expected) or _is_sum(xor, actual)):
            expected, actual = _uncancelled(xor, (expected, actual))
            if _is_sum(xor, expected) or _is_sum(xor, actual):
                # The factors cannot be paired off, so a suspect anywhere in them may be to blame.
                if not suspects.isdisjoint(subterms(sum_of(xor, (expected, actual)))):
                    return []
                found.append((expected, actual))
                continue
        is_alike = expected.symbol == actual.symbol
        if is_alike and set(expected.arguments) == set(actual.arguments):
            found.append((expected, actual))  # The arguments are in another order, which no guess explains.
        elif expected in suspects or actual in suspects:
            return []
        elif is_alike:
            pairs += zip(reversed(expected.arguments), reversed(actual.arguments), strict=True)
        else:
            found.append((expected, actual))
    return found
