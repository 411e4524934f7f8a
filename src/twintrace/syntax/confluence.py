"""Decides whether rules and swaps meet the conditions of `Theory`.

Swaps come first. Once none overlaps a swap or a left side, a swap can only happen below a variable of a left side. So
left sides that unify up to swaps also unify as they are written, even if they repeat a variable, and only right sides
and results need to be read up to swaps.

Rules terminate if no right side needs rewriting. They are then confluent exactly if the two results of each overlap
have one normal form (the critical pair lemma). A destructor counts as any other symbol here, so a rule that an equation
can take the match away from is a disagreement too.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from twintrace.algebra.overlaps import Law, Overlaps, SpentError, is_variable, positions
from twintrace.clock import check_deadline
from twintrace.model.terms import Symbol, Term, subterms
from twintrace.model.theory import Commutation, Rule


class Rewritten(NamedTuple):
    """`swap` holds the head of `rule`."""

    swap: Commutation
    rule: Rule


class Overlap(NamedTuple):
    """`other` applies to some instance of `part`, which is in the left side of `law`, and must not."""

    law: Law
    part: Term
    other: Law


class Reducible(NamedTuple):
    """`other` may rewrite what the right side of `rule` makes."""

    rule: Rule
    other: Rule


class Disagreement(NamedTuple):
    """`term` has two normal forms, through `rule` and through `other`."""

    rule: Rule
    other: Rule
    term: Term
    results: tuple[Term, Term]


class TooHard(NamedTuple):
    """The budget ran out at `law`."""

    law: Law


Fault = Rewritten | Overlap | Reducible | Disagreement | TooHard


def find_fault(rules: Sequence[Rule], commutations: Sequence[Commutation] = ()) -> Fault | None:
    """Why these are not known to make a `Theory`, if they are not. No two of them may share a variable."""
    system = _System(rules, commutations)
    laws: list[Law] = [*rules, *commutations]
    return (
        _first(system.rewritten, commutations)
        or _first(system.swapped, laws if commutations else [])
        or _first(system.reducible, rules)
        or _first(system.disagreement, rules)
    )


_Checked = TypeVar("_Checked", bound=Law)


def _first(check: Callable[[_Checked], Fault | None], laws: Sequence[_Checked]) -> Fault | None:
    for law in reversed(laws):
        check_deadline()
        try:
            fault = check(law)
        except SpentError:
            return TooHard(law)
        if fault:
            return fault
    return None


class _System:
    """Each check relies on those before it, in the order of `find_fault`."""

    def __init__(self, rules: Sequence[Rule], commutations: Sequence[Commutation]) -> None:
        self._overlaps = Overlaps([*rules, *commutations])
        self._by_head: dict[Symbol, Rule] = {rule.left.symbol: rule for rule in rules}
        self._ordered = {rule.left.symbol for rule in rules if rule.tier}
        self._building = {rule for rule in rules if rule.builds}
        self._swapping = {swap.left.symbol for swap in commutations}
        self._chosen: dict[Term, Term] = {}

    def rewritten(self, swap: Commutation) -> Rewritten | None:
        for part, _ in positions(swap.left, self._by_head):
            return Rewritten(swap, self._by_head[part.symbol])
        return None

    def swapped(self, law: Law) -> Overlap | None:
        """Try every swap at every position of the left side of `law`."""
        for part, _ in positions(law.left, self._swapping):
            for other, _, _ in self._overlaps.unifiers(part, law):
                return Overlap(law, part, other)
        return None

    def reducible(self, rule: Rule) -> Reducible | None:
        if rule in self._building:
            return self._builds_redex(rule)
        if not any(map(is_variable, subterms(rule.right))):
            for part in subterms(self._one_form(rule.right)):
                for other, _ in self._overlaps.matches(part):
                    if isinstance(other, Rule):
                        return Reducible(rule, other)
        return None

    def _builds_redex(self, rule: Rule) -> Reducible | None:
        """What the left side holds is a message already. Two parts with a swap in them may turn out equal."""
        given = set(subterms(rule.left))
        for part in self._overlaps.parts(rule.right):
            if part not in given and part.symbol in self._by_head:
                if any(inner.symbol in self._swapping for inner in self._overlaps.parts(part)):
                    others = self._overlaps.candidates(part)
                else:
                    others = (other for other, _, _ in self._overlaps.unifiers(part, rule))
                for other in others:
                    if isinstance(other, Rule):
                        return Reducible(rule, other)
        return None

    def disagreement(self, rule: Rule) -> Disagreement | Overlap | None:
        """Try every rule at every position of the left side of `rule`, but for those of other tiers at its top."""
        for part, path in positions(rule.left, self._by_head):
            for other, result, solved in self._overlaps.unifiers(part, rule):
                if isinstance(other, Commutation) or (path is None and other.tier != rule.tier):
                    continue
                if path is not None and rule.left.symbol in self._ordered:
                    return Overlap(rule, part, other)  # which tier takes the rewritten term depends on the instance
                rewritten = self._overlaps.replace(path, result)
                term, one, two = self._overlaps.instances(solved, rule.left, rule.right, rewritten)
                results = self._normal_form(one), self._normal_form(two)
                if results[0] is not results[1]:
                    return Disagreement(rule, other, term, results)
        return None

    def _normal_form(self, term: Term) -> Term:
        """One rewrite above normal arguments gives a normal form, up to swaps."""
        normal: dict[Term, Term] = {}
        for part in self._overlaps.parts(term):
            built = Term(part.symbol, tuple([normal[old] for old in part.arguments]))
            normal[part] = self._one_form(self._rewrite(built))
        return normal[term]

    def _rewrite(self, term: Term) -> Term:
        for law, values in self._overlaps.matches(term):
            if law in self._building:
                return self._overlaps.instances(values, law.right)[0]
            if isinstance(law, Rule):
                return values.get(law.right, law.right)
        return term

    def _one_form(self, term: Term) -> Term:
        """The same term for all that are equal up to swaps: at each position, the form that was met first."""
        if not self._swapping:
            return term
        chosen = self._chosen
        for part in self._overlaps.parts(term, skip=chosen):
            built = Term(part.symbol, tuple([chosen[old] for old in part.arguments]))
            if built not in chosen:
                chosen[built] = built
                if built.symbol in self._swapping:
                    for swap, values in self._overlaps.matches(built):
                        chosen[self._overlaps.instances(values, swap.right)[0]] = built
            chosen[part] = chosen[built]
        return chosen[term]
