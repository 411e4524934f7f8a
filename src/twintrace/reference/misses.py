"""Finds near misses: pairs of terms that differ in a trace as it is, but may be equal once its holes are filled."""

from collections.abc import Iterable, Iterator
from itertools import combinations, product

from twintrace.algebra.commutation import other_form, parts_in_any_form
from twintrace.algebra.rewriting import Mismatch
from twintrace.algebra.sums import factors
from twintrace.clock import check_deadline
from twintrace.concrete.attacker.covers import patterns_of
from twintrace.concrete.attacker.frames import Frame
from twintrace.concrete.semantics.runs import Run
from twintrace.model.properties import is_event
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Rule, Theory
from twintrace.model.traces import Action
from twintrace.reference.unification import Unifier, binds_hole, is_unknown, opened, unifiers


def against_action(run: Run, action: Action) -> Iterator[Mismatch]:
    """The channel of `action`, paired with each other channel on which a thread of `run` waits."""
    channel = None if action.phase else run.frame.evaluate(action.channel)
    waiting = {thread.channel: None for thread in run.active_threads()}
    return ((channel, other) for other in waiting if channel and _may_meet(run.frame.theory, channel, other))


def among_channels(run: Run) -> Iterator[Mismatch]:
    """The pairs that, if equal, would let two threads communicate, or let the attacker deduce a thread's channel."""
    ready = run.active_threads()
    sending = {thread.channel: None for thread in ready if thread.message}
    receiving = {thread.channel: None for thread in ready if not thread.message}
    yield from ((one, other) for one, other in product(sending, receiving) if _may_meet(run.frame.theory, one, other))
    yield from against_entries(run.frame, sending | receiving)


def _may_meet(theory: Theory, one: Term, other: Term) -> bool:
    """A quick filter: the terms differ, but their head symbols do not rule out that they unify."""
    if theory.xor and theory.xor.plus in (one.symbol, other.symbol):
        return one is not other
    return one is not other and (one.symbol == other.symbol or is_unknown(one) or is_unknown(other))


def among_entries(frame: Frame) -> Iterator[Mismatch]:
    """The pairs that, if equal, would give the attacker a first or a second recipe for a subterm of what it has."""
    usable = [entry.message for head, entries in frame.entries.items() if not is_event(head) for entry in entries]
    lacking = frame.span.lacking() if frame.span else []
    yield from against_entries(frame, usable + lacking)
    yield from (pair for pair in combinations(lacking, 2) if pair[0].symbol == pair[1].symbol)


def against_entries(frame: Frame, terms: Iterable[Term]) -> Iterator[Mismatch]:
    """Pair each subterm of `terms` that the attacker cannot build with each entry that has the same head symbol.

    The commuted forms of subterms count too. A subterm that does not commute yet is also paired with the left side of
    each commutation equation. The pairs of `_within_sums` follow.
    """
    theory, terms = frame.theory, list(terms)
    for part in parts_in_any_form(theory, *terms):
        others = [opened(entry)[0] for entry in frame.entries.get(part.symbol, ()) if entry.message is not part]
        if part.symbol in theory.commutations and not other_form(theory, part):
            others += [equation.left for equation in theory.commutations[part.symbol]]
        if others and (part.symbol.private or not all(map(frame.deduce, part.arguments))):
            yield from ((part, other) for other in others)
    yield from _within_sums(frame, terms)


def _within_sums(frame: Frame, terms: list[Term]) -> Iterator[Mismatch]:
    """In each sum below `terms` that the attacker lacks, pair each missing factor with the others and those of rows."""
    if (span := frame.span) is None:
        return
    pairs: dict[Mismatch, None] = {}
    for part in subterms(*terms):
        if part.symbol == span.xor.plus and not frame.deduce(part):
            missing = [factor for factor in factors(span.xor, part) if not frame.deduce(factor)]
            pairs |= dict.fromkeys([*combinations(missing, 2), *product(missing, span.lacking())])
    yield from ((one, other) for one, other in pairs if one is not other and one.symbol == other.symbol)


def rule_covers(frame: Frame) -> Iterator[tuple[Unifier, Rule | None]]:
    """The values of holes that let the attacker apply a public rule, or a commutation equation, to entries of `frame`.

    If one of those entries came from a rule that builds a new term, that rule is returned with the unifier.
    """
    theory = frame.theory
    stack: list[tuple[tuple[Term, ...], Unifier, Rule | None]] = [
        (left.arguments, {}, None) for left in patterns_of(theory)
    ]
    while stack:
        check_deadline()
        patterns, unifier, rule = stack.pop()
        if not patterns:
            if binds_hole(unifier):
                yield unifier, rule
            continue
        first, rest = patterns[0], patterns[1:]
        if first.symbol.kind is Kind.VARIABLE or not first.symbol.private:
            stack.append((first.arguments + rest, unifier, rule))
        for entry in frame.entries.get(first.symbol, ()):
            for extended in unifiers(theory, first, opened(entry)[0], unifier):
                stack.append((rest, extended, rule or entry.rule))
