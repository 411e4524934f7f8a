"""Writes the rewrite rules and equations of a theory as Prolog facts."""

from twintrace.backend.clauses import Tree
from twintrace.backend.symbols import Functors
from twintrace.model.terms import subterms, variable
from twintrace.model.theory import Theory

_SAME = variable("same")


def theory_facts(theory: Theory, functors: Functors, growth_bound: int) -> list[Tree]:
    rules = [rule for rules in theory.rules.values() for rule in rules]
    facts: list[Tree] = [("rule", rule.left, rule.right) for rule in rules]
    facts += [("ranked", one.left, one.right, str(one.tier)) for one in rules if theory.is_ordered(one.left.symbol)]
    commutations = [equation for commutations in theory.commutations.values() for equation in commutations]
    facts += [("equality:commutation", equation.left, equation.right) for equation in commutations]
    facts += [("compared", equation.left, equation.right) for equation in commutations if equation.buried]
    facts += ["sums:has_sums"] * bool(theory.xor)
    if theory.has_forms:
        facts.append(("rule", ("same", _SAME, _SAME), ("any", "0", "0")))
    builders = {rule.left.symbol: None for rule in rules if rule.builds and not rule.left.symbol.private}
    facts += [("builds", functors.name(symbol)) for symbol in builders]
    facts += [("growth_bound", str(growth_bound))] * bool(builders)
    parts = subterms(*[side for rule in rules for side in (rule.left, rule.right)])
    facts += ["public_theory"] * (theory.is_subterm and not any(part.symbol.private for part in parts))
    return facts + ["subterm_theory"] * theory.is_subterm
