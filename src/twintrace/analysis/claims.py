"""Facts about the claim of a secrecy, reachability or correspondence query."""

from twintrace.algebra.rewriting import rule_for
from twintrace.model.properties import AllOf, Compares, Happens, Knows, Nested, Property, atoms
from twintrace.model.terms import Kind, Term, subterms
from twintrace.model.theory import Theory


def premise_facts(claim: Property) -> list[Knows | Happens]:
    return [fact for premise in claim.premises for fact in premise]


def facts_of(claim: Property) -> list[Knows | Happens | Compares]:
    """The facts and comparisons of the premises and the conclusion."""
    return [*premise_facts(claim), *atoms(claim.conclusion)]


def terms_in(*facts: Knows | Happens | Compares) -> list[Term]:
    """The messages and events that `facts` speak of."""
    terms = []
    for fact in facts:
        if isinstance(fact, Compares):
            terms += [] if fact.on_times else [fact.left, fact.right]
        else:
            terms.append(fact.message if isinstance(fact, Knows) else fact.event)
    return terms


def variables_in(*terms: Term) -> set[Term]:
    return {part for part in subterms(*terms) if part.symbol.kind is Kind.VARIABLE}


def rewriting_gap(theory: Theory, claim: Property) -> str | None:
    """Describes a term of `claim` that may rewrite or cancel. Matching it as it is written would miss instances."""
    for part in subterms(*terms_in(*facts_of(claim))):
        if part.symbol in theory.rules and (variables_in(part) or theory.has_forms or rule_for(theory, part)):
            return f"an equation may rewrite {part}, in the query"
        if theory.may_rewrite(part.symbol) and variables_in(part):
            return f"the factors of {part} may cancel, in the query"
    return None


def is_injective(claim: Property) -> bool:
    return any(isinstance(fact, Happens) and fact.injective for fact in atoms(claim.conclusion))


def matches_in_one_way(theory: Theory, claim: Property) -> bool:
    """Whether the steps at which a premise holds settle the values of its variables."""
    for premise in claim.premises:
        events = terms_in(*[fact for fact in premise if isinstance(fact, Happens)])
        commutes = any(_has_forms(theory, part) and variables_in(part) for part in subterms(*events))
        if commutes or not variables_in(*terms_in(*premise)) <= variables_in(*events):
            return False
    return True


def _has_forms(theory: Theory, term: Term) -> bool:
    """Whether `term` may match one message in several ways, by commutation or as a sum."""
    return term.symbol in theory.commutations or bool(theory.xor and term.symbol == theory.xor.plus)


def tells_when_known(claim: Property) -> bool:
    """Whether a run may violate `claim`, and not do so once an output has been moved."""
    known = [fact for fact in premise_facts(claim) if isinstance(fact, Knows)]
    in_conclusion = any(isinstance(fact, Knows) for fact in atoms(claim.conclusion))
    return in_conclusion or any(fact.time or is_injective(claim) for fact in known)


def tells_order(theory: Theory, claim: Property) -> bool:
    """Whether a violation of `claim` may be lost if the events of its run come in another order."""
    if tells_when_known(claim) or any(isinstance(fact, Happens) and fact.time for fact in facts_of(claim)):
        return True
    if is_injective(claim):
        return not _only_counts(theory, claim)
    return _is_nested(claim.conclusion)


def _is_nested(formula: object) -> bool:
    return isinstance(formula, Nested) or any(map(_is_nested, getattr(formula, "parts", ())))


def _only_counts(theory: Theory, claim: Property) -> bool:
    """Whether `claim` says that one event never happens more often than each of some others, with like arguments.

    Two occurrences of the premise can then use the same witnesses, or have none in common.
    """
    parts = claim.conclusion.parts if isinstance(claim.conclusion, AllOf) else (claim.conclusion,)
    events = [part.event for part in parts if isinstance(part, Happens)]
    premise = terms_in(*premise_facts(claim))
    own = [variable for event in events for variable in variables_in(event) - variables_in(*premise)]
    commutes = any(_has_forms(theory, part) for part in subterms(*events, *premise))
    return len(premise) == 1 and len(events) == len(parts) and len(own) == len(set(own)) and not commutes
