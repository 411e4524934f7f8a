"""Decides whether rules and commutation equations meet the conditions of `Theory`.

Commutation equations are checked first. Once none overlaps another one or a left side, they can apply in a left side
only below its variables. Left sides that unify modulo these equations then also unify syntactically, even if they
repeat a variable. So only right sides and results need to be compared modulo the equations.

Rules terminate if no right side needs rewriting: there is then no chain of dependency pairs. They are confluent exactly
if the two results of each overlap have one normal form (the critical pair lemma). A destructor counts as any other
symbol here. So it is a disagreement too if an equation can rewrite an argument so that the destructor's rule no longer
matches.

No left side holds a sum, so the laws of exclusive or apply only below variables too. But a sum that a right side builds
may cancel down to any term.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from twintrace.algebra.overlaps import Law, Overlaps, SpentError, is_variable, positions
from twintrace.algebra.sums import sum_of
from twintrace.clock import check_deadline
from twintrace.model.terms import Kind, Symbol, Term, subterms, variable
from twintrace.model.theory import Commutation, Rule, Xor

_ANY = variable("any")


class RuleInCommutation(NamedTuple):
    """The head of `rule` occurs in `commutation`."""

    commutation: Commutation
    rule: Rule


class Overlap(NamedTuple):
    """A forbidden overlap: the left side of `other` unifies with `part`, a subterm of the left side of `law`."""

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
    """The check used up its budget of steps while it looked at `law`."""

    law: Law


Fault = RuleInCommutation | Overlap | Reducible | Disagreement | TooHard


def blamed(fault: Fault) -> list[Law]:
    """The rules and equations that `fault` names."""
    return [part for part in fault if isinstance(part, Law)]


def find_fault(rules: Sequence[Rule], commutations: Sequence[Commutation] = (), xor: Xor | None = None) -> Fault | None:
    """The first condition of `Theory` that these laws break, or None. No two laws may share a variable."""
    system = _System(rules, commutations, xor)
    laws: list[Law] = [*rules, *commutations]
    return (
        _first(system.rule_in_commutation, commutations)
        or _first(system.commutation_overlap, laws if commutations else [])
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
    """The checks of `find_fault`. Each assumes that those which `find_fault` runs before it have passed."""

    def __init__(self, rules: Sequence[Rule], commutations: Sequence[Commutation], xor: Xor | None) -> None:
        self._xor = xor
        self._overlaps = Overlaps([*rules, *commutations])
        self._by_head: dict[Symbol, Rule] = {rule.left.symbol: rule for rule in rules}
        self._ordered = {rule.left.symbol for rule in rules if rule.tier}
        self._building = {rule for rule in rules if rule.builds}
        self._commutation_heads = {commutation.left.symbol for commutation in commutations}
        self._chosen: dict[Term, Term] = {}

    def rule_in_commutation(self, commutation: Commutation) -> RuleInCommutation | None:
        for part, _ in positions(commutation.left, self._by_head):
            return RuleInCommutation(commutation, self._by_head[part.symbol])
        return None

    def commutation_overlap(self, law: Law) -> Overlap | None:
        """A commutation equation that unifies with a subterm of the left side of `law`, if there is one."""
        for part, _ in positions(law.left, self._commutation_heads):
            for other, _, _ in self._overlaps.unifiers(part, law):
                return Overlap(law, part, other)
        return None

    def reducible(self, rule: Rule) -> Reducible | None:
        if rule in self._building:
            return self._builds_redex(rule)
        if not any(map(is_variable, subterms(rule.right))):
            for part in subterms(self._representative(rule.right)):
                for other, _ in self._overlaps.matches(part):
                    if isinstance(other, Rule):
                        return Reducible(rule, other)
        return None

    def _builds_redex(self, rule: Rule) -> Reducible | None:
        """A rule that may rewrite a term that the right side of `rule` builds, if there is one.

        Subterms of the left side are in normal form already, so they are skipped. Syntactic unification would miss
        equalities modulo a commutation equation, so where one may apply, every rule that the index offers counts.

        An equation must also terminate where its arguments are not yet in normal form, since they may be rewritten
        later, inside the term that it has built. So for an equation, repeated variables count as distinct, and an inner
        term whose head has rules counts as any term. A destructor needs no such care, since no right side holds one.
        """
        given = set(subterms(rule.left))
        for part in self._overlaps.parts(rule.right):
            if part not in given and part.symbol in self._by_head:
                if rule.left.symbol.kind is Kind.CONSTRUCTOR or any(map(self._is_sum, self._overlaps.parts(part))):
                    others = self._overlaps.candidates(self._capped(part))
                elif any(inner.symbol in self._commutation_heads for inner in self._overlaps.parts(part)):
                    others = self._overlaps.candidates(part)
                else:
                    others = (other for other, _, _ in self._overlaps.unifiers(part, rule))
                for other in others:
                    if isinstance(other, Rule):
                        return Reducible(rule, other)
        return None

    def _capped(self, term: Term) -> Term:
        """`term` with a variable in place of each strict subterm that is a sum, or whose head has rules."""
        capped: dict[Term, Term] = {}
        for part in self._overlaps.parts(term):
            is_open = part is not term and (part.symbol in self._by_head or self._is_sum(part))
            capped[part] = _ANY if is_open else Term(part.symbol, tuple([capped[old] for old in part.arguments]))
        return capped[term]

    def _is_sum(self, term: Term) -> bool:
        return self._xor is not None and term.symbol == self._xor.plus

    def disagreement(self, rule: Rule) -> Disagreement | Overlap | None:
        """A critical pair of `rule` whose two results differ, if there is one.

        Two rules of one destructor with an `otherwise` between them form no critical pair, since only one applies.
        """
        for part, path in positions(rule.left, self._by_head):
            for other, result, solved in self._overlaps.unifiers(part, rule):
                if isinstance(other, Commutation) or (path is None and other.tier != rule.tier):
                    continue
                if path is not None and rule.left.symbol in self._ordered:
                    # Which of the ordered rules applies to the rewritten term would depend on the instance.
                    return Overlap(rule, part, other)
                rewritten = self._overlaps.replace(path, result)
                term, one, two = self._overlaps.instances(solved, rule.left, rule.right, rewritten)
                results = self._normal_form(one), self._normal_form(two)
                if results[0] is not results[1]:
                    return Disagreement(rule, other, term, results)
        return None

    def _normal_form(self, term: Term) -> Term:
        """Rewrite bottom-up. Right sides need no rewriting, so one step at each position is enough."""
        normal: dict[Term, Term] = {}
        for part in self._overlaps.parts(term):
            built = Term(part.symbol, tuple([normal[old] for old in part.arguments]))
            normal[part] = self._representative(self._rewrite(built))
        return normal[term]

    def _rewrite(self, term: Term) -> Term:
        for law, values in self._overlaps.matches(term):
            if law in self._building:
                return self._overlaps.instances(values, law.right)[0]
            if isinstance(law, Rule):
                return values.get(law.right, law.right)
        return term

    def _representative(self, term: Term) -> Term:
        """The representative of `term` modulo the commutation equations and the laws of exclusive or.

        At each position, it has whichever of the two equal forms was met first.
        """
        if not (self._commutation_heads or self._xor):
            return term
        chosen = self._chosen
        for part in self._overlaps.parts(term, skip=chosen):
            built = Term(part.symbol, tuple([chosen[old] for old in part.arguments]))
            if self._xor and self._is_sum(built):
                built = sum_of(self._xor, built.arguments)
            if built not in chosen:
                chosen[built] = built
                if built.symbol in self._commutation_heads:
                    for commutation, values in self._overlaps.matches(built):
                        chosen[self._overlaps.instances(values, commutation.right)[0]] = built
            chosen[part] = chosen[built]
        return chosen[term]
